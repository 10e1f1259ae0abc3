"""net_direction, and the direction of the papers' measures."""

import mne
import mne_connectivity
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, signal

import mne_tensorconn as mtc
from mne_tensorconn.numerics.autoregression import direction_test
from mne_tensorconn.numerics.autoregression.pair_granger import net_granger, whittle
from mne_tensorconn.recordings.signals import trials
from mne_tensorconn.recordings.signals.opening import open_recording
from tests.helpers import as_epochs, dense
from tests.validation import couplings
from tests.validation import direction as study
from tests.validation.couplings import as_raw


def detail(con, key):
    return np.array(mtc.get_details(con)[key], float)


def led(rng, n_times=8000):
    """Give three channels, of which the first leads the second by three samples."""
    data = signal.lfilter([1], [1, -0.6], rng.standard_normal((3, n_times)))
    data[1] += 0.7 * np.roll(data[0], 3)
    return data


ONE_EDGE = np.arange(9).reshape(3, 3) == 1


def test_whittle_solves_the_yule_walker_equations_both_ways(rng):
    x = led(rng, 500)[:2]
    lags = np.array([x[:, k:] @ x[:, : 500 - k].T for k in range(6)])
    filters, noises = whittle(lags[..., None].copy())
    for model, own in enumerate([lags, lags.mT]):
        gram = np.block(
            [
                [own[j - i] if j >= i else own[i - j].T for j in range(5)]
                for i in range(5)
            ]
        )
        coefs = linalg.solve(gram, np.hstack(own[1:]).T).T
        assert_allclose(-np.hstack(filters[1:, model, ..., 0]), coefs, atol=1e-10)
        assert_allclose(
            noises[-1, model, ..., 0], own[0] - coefs @ np.hstack(own[1:]).T
        )


def test_the_statistic_of_a_plain_delay_is_twice_its_granger_causality():
    """With y(t) = 2 x(t - 2) + e(t), x explains 4 of 5 parts of y at each frequency."""
    lags = np.zeros((4, 2, 2, 1))
    lags[0, ..., 0], lags[2, 1, 0] = np.diag([1, 5]), 2
    assert_allclose(net_granger(lags, np.array([0.1, 0.3])), 2 * np.log(5))


def test_the_statistic_is_that_of_gc_and_gc_tr(rng):
    data = led(rng, 24000)
    data[2] += 0.4 * np.roll(data[1], 1) + 0.5 * data[0]
    epochs = as_epochs(as_raw(data, 100), 125)
    seeds, targets = np.nonzero(~np.eye(3, dtype=bool))
    forward, backward = mne_connectivity.spectral_connectivity_epochs(
        epochs.get_data(),
        sfreq=100,
        method=["gc", "gc_tr"],
        indices=(seeds[:, None], targets[:, None]),
        mode="fourier",
        gc_n_lags=8,
    )
    theirs, in_band = np.zeros((3, 3)), np.abs(np.array(forward.freqs) - 20) <= 10
    theirs[seeds, targets] = (forward.get_data() - backward.get_data())[
        :, in_band
    ].mean(1)
    ours = mtc.net_direction(epochs, band=(10, 30), order=8, remove_evoked=False)
    assert_allclose(detail(ours, "statistic"), theirs - theirs.T, rtol=0.05, atol=0.01)


def test_the_container_and_its_details(rng):
    con = mtc.net_direction(as_raw(led(rng)), band=(5, 25))
    statistic, p_values = detail(con, "statistic"), detail(con, "p_values")
    assert type(con) is mne_connectivity.Connectivity
    assert_allclose(dense(con), statistic * ONE_EDGE)
    assert dense(con)[0, 1] > 0
    assert np.array_equal(statistic, -statistic.T)
    assert np.array_equal(p_values < 0.05, ONE_EDGE | ONE_EDGE.T)
    assert mtc.get_details(con)["parameters"]["decim"] == 4


def test_reversing_time_reverses_it_and_gains_change_nothing(rng):
    data = led(rng, 4800)
    forward, backward = (
        mtc.net_direction(as_raw(x), order=6)
        for x in (data, data[:, ::-1] * [[1e-6], [-3], [1e4]] + 7)
    )
    assert_allclose(dense(backward), dense(forward).T, rtol=0.01)


def test_pairs_do_not_depend_on_the_other_channels(rng):
    data = np.vstack([led(rng, 2000) for _ in range(7)])[rng.permutation(21)]
    whole = mtc.net_direction(as_raw(data), correction=None)
    part = mtc.net_direction(as_raw(data[::-4]), correction=None)
    for key in ("statistic", "p_values", "orders"):
        assert_allclose(detail(part, key), detail(whole, key)[::-4, ::-4], atol=1e-8)


def test_its_level_on_mixtures_of_unequal_sources(rng):
    sources = [
        signal.lfilter([1], [1, -pole, 0.3], rng.standard_normal(4000))
        for pole in np.linspace(-0.5, 1.2, 30)
    ]
    raw = as_raw(rng.standard_normal((24, 30)) @ sources)
    p_values = detail(mtc.net_direction(raw, correction=None), "p_values")
    assert 0.002 < np.mean(p_values < 0.05) < 0.07
    assert not dense(mtc.net_direction(raw)).any()


@pytest.mark.parametrize("confound", [*study.FIVE, "A band-pass filter"])
def test_it_withstands(confound, rng):
    rest = couplings.falling_noise(rng, 3)
    calls = np.array(
        [
            study.twice(mtc.net_direction(raw, band=band))
            for is_coupled in [True, False] * 10
            for raw, band in [couplings.pair(rest, rng, is_coupled, confound)]
        ]
    )
    assert calls[::2].sum() >= 8
    assert np.count_nonzero(calls[1::2]) <= 2


def test_twenty_leaky_contacts_in_an_average_reference(rng):
    raw, band, true = couplings.implant(couplings.falling_noise(rng), rng)
    found = dense(mtc.net_direction(raw, band=band)) > 0
    assert found[true].sum() >= 3
    assert found[~true].sum() <= 1


def test_a_longer_model_withdraws_what_too_few_lags_reverse(rng, monkeypatch):
    """A rhythm that comes 0.9 of a cycle late seems to come 0.1 of one early."""
    rhythm = signal.lfilter(*signal.iirpeak(10, 5, 100), rng.standard_normal(6000))
    raw = as_raw([rhythm, np.roll(rhythm, 9)] + rng.normal(0, 0.1, (2, 6000)), 100)
    assert study.twice(mtc.net_direction(raw, band=(5, 15))) == 1
    assert study.twice(mtc.net_direction(raw, band=(5, 15), order=2)) == 0
    monkeypatch.setattr(direction_test, "_is_reversed", lambda *_: False)
    assert study.twice(mtc.net_direction(raw, band=(5, 15), order=2)) == -1


@pytest.mark.filterwarnings("ignore:The (MVAR )?model may give false edges")
@pytest.mark.parametrize("name", study.MEASURES)
def test_sharp_beats_lead_a_smooth_wave_far_behind(name, rng):
    raw = couplings.beats(rng, 15)
    assert study.twice(study.MEASURES[name](raw, (1, 10))) == 1
    assert study.twice(study.PLAIN_PDC(raw, (1, 10))) == -1


def test_two_bands_may_run_opposite_ways(rng):
    slow, fast = (
        signal.lfilter(
            *signal.iirpeak(hertz, hertz / 6, 400), rng.standard_normal(12000)
        )
        for hertz in (10, 60)
    )
    data = np.array([slow + np.roll(fast, 4), np.roll(slow, 8) + fast])
    raw = as_raw(data + 0.2 * rng.standard_normal(data.shape))
    calls = [study.twice(mtc.net_direction(raw, band=x)) for x in ((5, 15), (50, 70))]
    assert calls == [1, -1]


def test_bad_spans_are_skipped_and_seizures_pooled(rng):
    data = led(rng)
    data[:, 2000:6000] = 50 * data[[1, 0, 2], 2000:6000]
    data[2, 3000] = np.nan
    raw = as_raw(data).set_annotations(mne.Annotations(5, 10, "BAD_noise"))
    con = mtc.net_direction(raw)
    assert np.array_equal(dense(con) > 0, ONE_EDGE)
    mark = mne.Annotations(0, 0, "onset")
    parts = [as_raw(x).set_annotations(mark) for x in (data[:, :2000], data[:, 6000:])]
    assert_allclose(dense(mtc.net_direction(parts)), dense(con), rtol=0.02)
    with pytest.warns(mtc.TensorConnWarning, match="2 of 4 windows"):
        windowed = mtc.net_direction(raw, window=5, step=5)
    assert np.isnan(dense(windowed)).all(axis=(0, 1)).tolist() == [0, 1, 1, 0]


def test_decimating_in_blocks_is_decimating_at_once(rng, monkeypatch):
    data = led(rng, 3001)
    monkeypatch.setattr(trials, "BLOCK_SIZE", 1000)
    read = trials.read_trials(open_recording(as_raw(data), None, None, None), 4)
    assert_allclose(read[0, :, 10:-10], trials.decimate(data, 4)[:, 10:-10], atol=1e-12)


def test_an_evoked_wave_is_not_taken_for_a_drive(rng):
    epochs = couplings.trials(rng)
    edges = np.argwhere(dense(mtc.net_direction(epochs))).tolist()
    assert edges == [[0, 1], [2, 3]]
    assert np.count_nonzero(dense(mtc.net_direction(epochs, remove_evoked=False))) > 4


def test_offsets_and_bad_spans_leave_no_step_in_the_evoked_mean(rng):
    raws = [as_raw(led(rng, 800) + rng.normal(0, 100, (3, 1))) for _ in range(12)]
    for k, raw in enumerate(raws):
        raw.set_annotations(mne.Annotations([0, 0.15 * k], [0, 0.1], ["onset", "BAD"]))
    removed, kept = (mtc.net_direction(raws, remove_evoked=x) for x in (True, False))
    assert_allclose(dense(removed), dense(kept), rtol=0.05)


def test_identical_epochs_leave_nothing_to_test(rng):
    epochs = as_epochs(as_raw(np.tile(led(rng, 250), 12)), 12)
    assert not dense(mtc.net_direction(epochs)).any()


def test_a_channel_that_dies_is_not_a_coupling_that_stops(rng):
    data = led(rng)
    data[1, 4000:] = 3
    with pytest.warns(mtc.TensorConnWarning, match="2 of 4 windows.*flat"):
        con = mtc.net_direction(as_raw(data), window=5, step=5)
    assert np.isnan(dense(con)[0, 1]).tolist() == [0, 0, 1, 1]


def test_the_default_windows_do_not_depend_on_the_order(rng):
    raw = as_raw(rng.standard_normal((40, 3072)), 2048)
    pdc = mtc.partial_directed_coherence(raw, freqs=[10])
    assert mtc.edge_significance(raw, order=2).times == pdc.times


def test_windows_give_a_tensor_for_the_cpd_and_a_mask(rng):
    raw = as_raw(np.hstack([led(rng, 4000), led(rng, 4000)[[2, 1, 0]]]))
    con = mtc.net_direction(raw, window=5, step=5)
    assert np.argwhere(dense(con)).tolist() == [
        [0, 1, 0],
        [0, 1, 1],
        [2, 1, 2],
        [2, 1, 3],
    ]
    result = mtc.constrained_cpd(con, rank=2)
    assert {dense(x).argmax() for x in result.networks} == {1, 7}
    assert "p_values" not in result.details
    pdc = mtc.partial_directed_coherence(raw, window=5, step=5)
    for test in (con, mtc.net_direction(raw)):
        kept = (dense(test) > 0).reshape(3, 3, 1, -1)
        assert_allclose(dense(mtc.mask_edges(pdc, test)), dense(pdc) * kept)
    with pytest.raises(ValueError, match="same window"):
        mtc.mask_edges(pdc, mtc.net_direction(raw, window=4))


def test_a_pooled_test_masks_each_epoch(rng):
    epochs = as_epochs(as_raw(led(rng)), 4)
    pdc = mtc.partial_directed_coherence(epochs)
    masked = mtc.mask_edges(pdc, mtc.net_direction(epochs))
    assert_allclose(dense(masked), dense(pdc) * ONE_EDGE[..., None, None])


def test_line_noise_is_warned_of_only_in_the_band(rng):
    hum = np.sin(2 * np.pi * 60 * np.arange(8000) / 400 + rng.uniform(0, 6, (3, 1)))
    raw = as_raw(led(rng) + hum)
    assert np.array_equal(dense(mtc.net_direction(raw, band=(4, 40))) > 0, ONE_EDGE)
    with pytest.warns(mtc.TensorConnWarning, match="false directions.*60 Hz"):
        mtc.net_direction(raw)


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"band": (10, 300)}, "Nyquist"),
        ({"band": 10}, "pair in Hz"),
        ({"alpha": 5}, "probability"),
        ({"window": 0.05}, "too few samples"),
        ({"window": "auto"}, "length in seconds"),
        ({"order": 900}, "order=900"),
        ({"order": "bic"}, "'auto'"),
        ({"decim": 8, "band": (5, 40)}, "Lower decim"),
        ({"remove_evoked": True}, "10 epochs"),
    ],
)
def test_bad_arguments(options, text, rng):
    with pytest.raises(ValueError, match=text):
        mtc.net_direction(as_raw(led(rng)), **options)


def test_the_defaults_are_the_plain_measures_in_units_of_the_innovations(rng):
    data = led(rng)
    data[1] = signal.lfilter([1], [1, -0.95], data[1])
    options = {"order": 5, "ridge": 0}
    sizes = np.sqrt(np.diag(mtc.fit_mvar(as_raw(data), **options).noise_cov))
    for measure in (mtc.partial_directed_coherence, mtc.directed_transfer_function):
        default = measure(as_raw(data), window=None, **options)
        scaled = as_raw(data / sizes[:, None])
        plain = measure(scaled, window=None, standardize=False, **options)
        assert_allclose(dense(default), dense(plain), atol=1e-9)


@pytest.mark.parametrize(
    "measure",
    [
        lambda raw, **x: mtc.error_reduction_ratio(raw, window=None, **x),
        lambda raw, **x: mtc.fit_narx(raw, **x).connectivity,
        lambda raw, **x: mtc.fit_cp_var(raw, **x).connectivity,
    ],
)
def test_an_edge_weighs_the_same_into_a_smooth_target(measure, rng):
    seed, noise = rng.standard_normal((2, 8000))
    rough, smooth = (
        as_raw([seed, signal.lfilter([1], [1, -pole], np.roll(seed, 1) + noise)])
        for pole in (0, 0.98)
    )
    weight = dense(measure(rough))[0, 1]
    assert_allclose(dense(measure(smooth))[0, 1], weight, rtol=0.05)
    assert dense(measure(smooth, scale="variance"))[0, 1] < 0.3 * weight


@pytest.mark.filterwarnings("ignore:The (MVAR )?model may give false edges")
@pytest.mark.parametrize("name", study.MEASURES)
@pytest.mark.parametrize("pair", study.PAIRS)
@pytest.mark.slow
def test_real_pairs_of_known_direction(name, pair, real_data):
    pieces = study.real_pieces(pair)[:: 1 if name == "`net_direction`" else 2]
    calls = [study.twice(study.MEASURES[name](*piece)) for piece in pieces]
    assert calls.count(-1) < len(calls) / (10 if name == "`net_direction`" else 5)
    assert calls.count(1) >= 0.4 * len(calls)


@pytest.mark.slow
def test_real_seizures_have_directions_and_their_background_none(real_data):
    assert study.seizure_edges().sum() >= 150
    assert study.seizure_edges(tmax=-0.01).sum() <= 3


@pytest.mark.slow
def test_the_added_lags_do_not_drown_a_real_network(real_data):
    assert study.ictal_network_auc(study.seizures()[0]) > 0.75


@pytest.mark.parametrize("n_channels", [14, 84])
@pytest.mark.slow
def test_the_default_order_resolves_a_real_seizure(n_channels, real_data):
    raw = mne.io.read_raw(real_data / "ecog-onset" / f"pt01-{n_channels}ch_ieeg.fif")
    con = mtc.partial_directed_coherence(raw)  # with no warning
    assert min(mtc.get_details(con)["diagnostics"]["order"]) >= 6
    with pytest.warns(mtc.TensorConnWarning, match="too low"):
        mtc.partial_directed_coherence(raw, tmax=2.9, order="aic")
