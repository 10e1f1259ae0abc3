"""What a sidecar states outranks the header and the names, on both paths."""

import json

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_tensorconn as mtc
from mne_tensorconn.recordings.channels.positions import locate
from tests.clinic import NAMES, ictal, write_edf
from tests.validation import sidecars


@pytest.fixture
def read(tmp_path):
    """Read a run with some sidecars: dicts as JSON, and tables with "|" for a tab."""

    def read(files, data=None, names=NAMES, header=(), **options):
        for name, content in files.items():
            is_json = isinstance(content, dict)
            text = json.dumps(content) if is_json else content.replace("|", "\t")
            (tmp_path / f"sub-1_{name}.{'json' if is_json else 'tsv'}").write_text(text)
        data = ictal(len(names)) if data is None else data
        path = write_edf(tmp_path / "sub-1_ieeg.edf", data, names, **dict(header))
        return mtc.read_seizures(path, **options)

    return read


def table(names=NAMES, **columns):
    cells = [np.broadcast_to(x, len(names)) for x in (names, *columns.values())]
    rows = [["name", *columns], *zip(*cells, strict=True)]
    return "\n".join("|".join(map(str, row)) for row in rows)


def test_a_stated_contact_stays_in_the_ranking_whatever_its_name(read):
    names = ["DC01", "PR1", "CO2", "STI1", "STI2", "LOC1", "RESP1", "EKG1"]
    with pytest.warns(mtc.TensorConnWarning, match="types EKG1 as brain"):
        seizures = read({"channels": table(names, type="SEEG")}, names=names)
    ranking = mtc.rank_onset_channels(seizures)
    assert (ranking.index[0], set(ranking.index)) == ("CO2", set(names[:-1]))


@pytest.mark.parametrize(
    "files",
    [
        {"ieeg": {"iEEGReference": "Bipolar montage"}},
        {"channels": table(reference="bipolar")},
        {"channels": table(reference=[f"A{k}" for k in range(2, 10)])},
    ],
)
def test_channels_stated_to_be_bipolar(files, read):
    seizures = read(files, bipolar=True)
    assert seizures[0].ch_names == NAMES
    assert mtc.seizure_networks(seizures).details["networks"][0]["leader"] is None


def test_no_pair_joins_two_references_and_a_stated_pair_lies_between(read):
    files = {
        "ieeg": {"iEEGReference": "a screw, not bipolar"},
        "eeg": {"PowerLineFrequency": 50},  # of another recording
        "channels": table(reference=["G1"] * 4 + ["G2"] * 4),
        "electrodes": table(x=np.arange(30, 70, 5), y=1, z=2),
    }
    assert "A4-A5" not in (names := read(files, bipolar=True)[0].ch_names)
    assert len(names) == 6
    (raw,) = read({"channels": table(reference=[*NAMES[1:], "A9"])})
    assert raw.info["line_freq"] is None
    assert_allclose(locate(raw.info, ["A1"]).positions, [(0.0325, 0.001, 0.002)], 1e-4)


def test_mains_by_the_argument_then_the_sidecar_unless_it_cannot_be(read):
    def hum(raw, hertz):
        return np.abs(raw.get_data(0) @ np.exp(2j * np.pi * hertz * raw.times))[0]

    files, times = {"ieeg": {"PowerLineFrequency": "50 Hz"}}, np.arange(7680) / 256
    data = ictal() + np.sin(100 * np.pi * times)  # too weak to be detected
    data[:2] += 40 * np.sin(120 * np.pi * times)  # a rhythm, on two contacts alone
    (raw,), (plain,) = read(files, data), read(files, data, line_freq=0)
    assert hum(raw, 50) < hum(plain, 50) / 20
    assert hum(raw, 60) == pytest.approx(hum(plain, 60), rel=0.01)
    with pytest.warns(mtc.TensorConnWarning, match="line noise at 60 Hz"):
        (raw,) = read(files, data + 40 * np.sin(120 * np.pi * times))
    assert raw.info["line_freq"] == 60


@pytest.mark.parametrize(
    ("files", "header", "expected"),
    [
        ({"channels": table(low_cutoff=0.5, high_cutoff=70)}, "LP:15Hz", (0.5, 70)),
        ({"channels": table(low_cutoff=70, high_cutoff=0.5)}, "", (0.5, 70)),
        ({"channels": table(low_cutoff="n/a", high_cutoff=70)}, "HP:1Hz", (1, 70)),
        ({"ieeg": {"HardwareFilters": {"LowPass": {"CutoffHz": 90}}}}, "", (0, 90)),
        ({"channels": table(low_cutoff=80, high_cutoff="n/a")}, "", (0, 128)),
        ({}, "HP:0 LP:-1", (0, 128)),
        ({}, "HP:Off LP:70Hz (off) N:50Hz", (0, 128)),
        ({}, "HP-0.5Hz LP-70Hz", (0.5, 70)),
    ],
)
def test_filters(files, header, expected, read):
    (raw,) = read(files, header={"filters": dict.fromkeys(NAMES, header)})
    assert (raw.info["highpass"], raw.info["lowpass"]) == expected


def test_a_unit_that_the_header_lacks_and_a_cell_with_a_line_break(read):
    files = {
        "channels": table(
            units="nV", note='"two\nlines"', status=["bad", *["good"] * 7]
        )
    }
    (raw,) = read(
        files, header={"units": dict.fromkeys(NAMES, "")}, tmin=None, tmax=None
    )
    assert_allclose(1e9 * raw.get_data(), ictal()[1:], atol=0.051)


def test_an_artefact_on_one_channel_does_not_blank_the_others(read):
    events = "onset|duration|trial_type|channel\n0|29|artefact|a8\n15|2|artefact|all"
    with pytest.warns(mtc.TensorConnWarning, match=r"A8 \(BAD most"):
        (raw,) = read({"events": events})
    (bad,) = (x for x in raw.annotations if x["description"].startswith("BAD"))
    assert (raw.ch_names, bad["onset"], bad["duration"]) == (NAMES[:-1], 13, 2)


def test_a_seizure_that_has_ended_is_no_part_of_the_next(read):
    events = "onset|duration|eventType\n3|12|sz_foc_a_nm_behavior\n21|8|sz_gen_m"
    first, second = read({"events": events}, all_seizures=True)
    assert "onset at 3.00 s" in first.info["description"]
    assert "Span: -6 to 9 s" in second.info["description"]


def test_a_file_that_is_cut_short_warns(read, tmp_path):
    with pytest.warns(mtc.TensorConnWarning, match="lasts 30 s.* says 90"):
        (raw,) = read({"ieeg": {"RecordingDuration": 90}})
    raw.save(tmp_path / "a_raw.fif")
    for path in (write_edf(tmp_path / "a.edf", ictal()), tmp_path / "a_raw.fif"):
        path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
        with pytest.warns(mtc.TensorConnWarning, match="cut short"):
            assert mtc.read_seizures(path)[0].times[-1] > 15


def test_a_brainvision_file_that_is_cut_short(tmp_path):
    (tmp_path / "a.eeg").write_bytes(ictal().T.astype("<f4").tobytes())
    header = (
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\n"
        "DataFile=a.eeg\nMarkerFile=a.vmrk\nDataFormat=BINARY\nDataOrientation={}\n"
        "NumberOfChannels=8\nDataPoints=9000\nSamplingInterval=3906.25\n"
        "[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n"
    ) + "".join(f"Ch{k + 1}={name},,1\n" for k, name in enumerate(NAMES))
    (tmp_path / "a.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n"
    )
    (path := tmp_path / "a.vhdr").write_text(header.format("MULTIPLEXED"))
    with pytest.warns(mtc.TensorConnWarning, match="cut short"):
        mtc.read_seizures(path, onset=12)
    path.write_text(header.format("VECTORIZED"))
    with pytest.raises(ValueError, match="cut short"):
        mtc.read_seizures(path, onset=12)


def test_events_outrank_only_the_files_seizures_and_not_the_argument(read):
    files = {"events": "onset|trial_type|value\n14|seizure|onset\n25|seizure|offset"}
    header = {"marks": [(12, b"sz onset"), (16, b"Spike")]}
    (raw,) = read(files, header=header, all_seizures=True, tmax=None)
    assert "Span: -10 to 11 s" in raw.info["description"]
    assert "Spike" in raw.annotations.description
    (raw,) = read(files, header=header, onset="sz")
    assert "onset at 12.00 s" in raw.info["description"]


def test_a_sidecars_status_outranks_the_headers(read, tmp_path):
    (raw,) = read({"channels": table(status="good")})
    raw.info["bads"] = ["A2"]
    raw.save(path := tmp_path / "sub-1_ieeg.fif")
    assert mtc.read_seizures(path)[0].ch_names == NAMES
    assert "A2" not in mtc.read_seizures(mne.io.read_raw(path))[0].ch_names


@pytest.mark.filterwarnings("ignore:.*(does not fit a head|cut short)")
@pytest.mark.parametrize("subject", ["HUP116", "HUP140"])
def test_real_sidecars_however_they_are_saved(subject, real_data, tmp_path):
    path, good = sidecars.read_run(sidecars.unpack(tmp_path, subject)[0])
    regions = sidecars.summary(path)
    assert list(regions.index) == good
    assert np.mean(sidecars.tips(regions)) >= 0.5
    how = "An old Mac" if subject == "HUP116" else "Semicolons, and decimal commas"
    assert sidecars.resaved(path, *sidecars.SAVED[how]).equals(regions)
