"""Sensors outside the head: their names, their positions, and how they are saved."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

import mne_tensorconn as mtc
from mne_tensorconn.anatomy.placement import place_sensors
from mne_tensorconn.recordings.channels.info import FIFF
from mne_tensorconn.recordings.channels.positions import channel_positions
from mne_tensorconn.recordings.channels.standard import standard_places
from tests.anatomy.test_head import ctf_info
from tests.clinic import as_raw, ictal


def marked(info, rng):
    """Four spikes of one field in noise, on any sensors."""
    times, peaks = np.arange(20 * 256) / 256, np.arange(4, 20, 4)
    course = np.exp(-(((times[:, None] - peaks) / 0.015) ** 2)).sum(axis=1)
    data = rng.standard_normal((info["nchan"], len(times)))
    data += np.outer(np.linspace(-20, 20, len(data)), course)
    raw = mne.io.RawArray(1e-6 * data, info)
    return raw.set_annotations(mne.Annotations(peaks, 0, "spike"))


def places(inst):
    return channel_positions(inst.info, inst.ch_names)


def test_old_names_meet_the_forward_and_the_covariance(head, spike):
    old = {"T7": "T3", "T8": "T4", "P7": "T5", "FT9": "T1"}
    evoked = spike[0].copy().set_montage(None)
    evoked.rename_channels(lambda name: f"EEG {old.get(name, name).upper()}-LE")
    due, found = (mtc.stwv_da(x, head.forward, spike[1]) for x in (spike[0], evoked))
    assert_allclose(found.data, due.data)
    assert "T7" in head.forward.ch_names and "T7" in spike[1].ch_names


def test_t1_and_the_lowest_ring_get_their_places(real_data):
    path = real_data / "spikes" / "temporal-75ch-ave.fif"
    (evoked,) = mne.read_evokeds(path)
    usual = standard_places([*evoked.ch_names, "T1"])
    assert_allclose(usual["T1"], usual["FT9"])
    true = dict(zip(evoked.ch_names, places(evoked), strict=True))
    for low, high in (("TP11", "TP9"), ("TP12", "TP10")):
        assert_allclose(usual[low] - usual[high], true[low] - true[high], atol=0.012)


@pytest.mark.parametrize("fault", ["turned", "mirrored", "swapped"])
def test_positions_that_contradict_their_names(fault, head, rng):
    raw, true = (
        marked(head.info.copy(), rng),
        channel_positions(head.info, head.info.ch_names),
    )
    false = {
        "turned": true[:, [1, 0, 2]] * (1, -1, 1),
        "mirrored": true * (-1, 1, 1),
    }.get(fault, true.copy())
    rows = [raw.ch_names.index(name) for name in ("T7", "T8")]
    if fault == "swapped":
        false[rows] = true[rows[::-1]]
    for channel, place in zip(raw.info["chs"], false, strict=True):
        channel["loc"][:3] = place
    with pytest.warns(mtc.TensorConnWarning, match="contradict their names"):
        assert_allclose(places(mtc.average_spikes(raw)[0]), true, atol=0.012)
    with pytest.warns(mtc.TensorConnWarning, match="contradict their names"):
        moved = place_sensors(raw.info, head.subjects_dir)
    assert_allclose(channel_positions(moved, raw.ch_names), true, atol=0.012)


@pytest.mark.parametrize("given", ["sidecar", "landmarks", "name", "forward", None])
def test_a_geodesic_net(given, rng, tmp_path):
    net = "GSN-HydroCel-64_1.0"
    montage = mne.channels.make_standard_montage(net)
    raw = marked(mne.create_info(montage.ch_names, 256, "eeg"), rng)
    raw.save(path := tmp_path / "sub-1_eeg.fif")
    true = places(raw.set_montage(montage))
    own = montage.get_positions()
    rows = dict(zip(raw.ch_names, true, strict=True))
    if given == "landmarks":
        rows = own["ch_pos"] | {
            "NAS": own["nasion"],
            "LPA": own["lpa"],
            "RPA": own["rpa"],
        }
    if given in ("sidecar", "landmarks"):
        lines = [f"{name} {x} {y} {z}" for name, (x, y, z) in rows.items()]
        (tmp_path / "sub-1_electrodes.tsv").write_text(
            "\n".join(["name x y z", *lines])
        )
    electrodes = {"name": net, "forward": mne.Forward(info=raw.info)}.get(given)
    evoked, _ = mtc.average_spikes(path, electrodes=electrodes)
    assert_allclose(places(evoked), true if given else true * np.nan, atol=1e-6)


@pytest.mark.filterwarnings("ignore:.*(taken as cm|get the standard ones)")
@pytest.mark.parametrize("table", ["cm", "sphere", "three"])
def test_tables_that_are_loosely_written(table, head, rng, tmp_path):
    raw = marked(head.info, rng)
    true = places(raw)
    rays = true - (0, 0.015, 0.04)
    rows = {
        "cm": 100 * true,
        "sphere": rays / np.linalg.norm(rays, axis=1)[:, None],
        "three": true[:3],
    }[table]
    lines = [
        f"{name} {x} {y} {z}"
        for name, (x, y, z) in zip(raw.ch_names, rows, strict=False)
    ]
    (tmp_path / "a.tsv").write_text("\n".join(["name x y z", *lines]))
    evoked, _ = mtc.average_spikes(raw, electrodes=tmp_path / "a.tsv")
    assert np.median(np.linalg.norm(places(evoked) - true, axis=1)) < 0.025


def test_new_positions_keep_a_digitised_head(auditory, rng):
    info = mne.pick_info(auditory[0].info, range(300, 366))
    raw = marked(mne.Info({**info, "sfreq": 256.0, "projs": [], "bads": []}), rng)
    own = raw.get_montage().get_positions()
    montage = mne.channels.make_dig_montage(own["ch_pos"], coord_frame="head")
    found = mtc.average_spikes(raw, electrodes=montage)[0].get_montage().get_positions()
    assert_allclose(found["hsp"], own["hsp"])


def test_a_cap_with_f11_is_paired_along_its_chains():
    names = "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T7 T8 P7 P8 Fz Cz Pz F11 F12"
    raw = as_raw(ictal(21), names.split())
    with pytest.warns(mtc.TensorConnWarning, match="F11, F12, with no neighbour"):
        pairs = mtc.read_seizures(raw, bipolar=True)[0].ch_names
    assert (len(pairs), "F7-T7" in pairs) == (18, True)


def test_bipolar_spikes_are_refused_and_a_stimulus_can_be_averaged(head, rng, tmp_path):
    raw = marked(head.info, rng)
    raw.annotations.rename({"spike": "stimulation"})
    assert mtc.average_spikes(raw, marks="stimulation")[0].nave == 4
    raw.save(tmp_path / "sub-1_eeg.fif")
    (tmp_path / "sub-1_eeg.json").write_text('{"EEGReference": "double banana"}')
    with pytest.raises(ValueError, match="are bipolar"):
        mtc.average_spikes(tmp_path / "sub-1_eeg.fif", marks="stimulation")


@pytest.mark.parametrize("as_epochs", [False, True])
def test_an_average_keeps_ctfs_compensation(as_epochs, rng):
    raw, found = marked(ctf_info(), rng), []
    for grade in (0, 3):
        raw.apply_gradient_compensation(grade)
        inst = mne.Epochs(raw, tmin=-1, tmax=1, baseline=None) if as_epochs else raw
        found.append(mtc.average_spikes(inst)[0])
    plain, compensated = (each.data for each in found)
    weights = found[1].info["comps"][0]["data"]["data"]
    assert found[1].compensation_grade == 3
    assert_allclose(plain[:60] - weights @ plain[60:], compensated[:60], atol=1e-12)


def test_kits_references_and_opms_off_the_helmet_are_left_out(head, rng):
    info = ctf_info()
    info["comps"].clear()
    mne.rename_channels(info, {f"M{k}": f"G{k // 3}-{'XYZ'[k % 3]}" for k in range(60)})
    for channel in info["chs"][:60]:
        channel["coil_type"] = FIFF.FIFFV_COIL_QUSPIN_ZFOPM_MAG2
    info["chs"][0]["loc"][:] = np.nan
    evoked, _ = mtc.average_spikes(marked(info, rng))
    assert evoked.ch_names == info.ch_names[:60]
    with pytest.warns(mtc.TensorConnWarning, match="no position for G0-X"):
        assert place_sensors(info, head.subjects_dir).ch_names == info.ch_names[1:60]


def test_active_shielding_is_named(rng, tmp_path):
    raw = marked(mne.Info({**ctf_info(), "maxshield": True}), rng)
    raw.save(tmp_path / "a_raw.fif")
    with pytest.raises(ValueError, match="active shielding.*maxwell_filter"):
        mtc.average_spikes(tmp_path / "a_raw.fif")
    with pytest.warns(mtc.TensorConnWarning, match="active shielding"):
        mtc.average_spikes(raw)


def test_epochs_from_eeglab_or_under_any_name(head, rng, tmp_path):
    epochs = mne.Epochs(marked(head.info, rng), tmin=-1, tmax=1, baseline=None)
    data, due = epochs.get_data(), mtc.average_spikes(epochs)[0]
    count, n_channels, n_times = data.shape
    numbers = np.arange(1.0, count + 1)
    fields = {
        "data": 1e6 * data.transpose(1, 2, 0),
        **{"nbchan": n_channels, "pnts": n_times, "trials": count},
        **{"srate": 256.0, "xmin": -1.0, "xmax": 1.0},
        "chanlocs": np.array([(x,) for x in epochs.ch_names], [("labels", "O")]),
        "event": np.array(
            [("spike", k * n_times - 256, k) for k in numbers],
            [(x, "O") for x in ("type", "latency", "epoch")],
        ),
        "epoch": np.array(
            [(k, "spike", 0.0) for k in numbers],
            [(x, "O") for x in ("event", "eventtype", "eventlatency")],
        ),
    }
    savemat(tmp_path / "a.set", {"EEG": fields})
    epochs.save(tmp_path / "b.fif", verbose="error")
    for path in (tmp_path / "a.set", tmp_path / "b.fif"):
        assert_allclose(mtc.average_spikes(path)[0].data, due.data, atol=1e-10)
        with pytest.raises(ValueError, match="continuous recording"):
            mtc.read_seizures(path)
