import mne
import mne_connectivity
import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR

import mne_tensorconn as mtc
from mne_tensorconn import TensorConnWarning
from mne_tensorconn.simulation.networks import as_raw, run_var
from tests.helpers import as_epochs, dense, with_data
from tests.scoring import read_patient

FREQS = np.array([3.0, 20, 45, 100])


def closed_forms(fit):
    """Write each variant from statsmodels' fit, as [frequency, target, source]."""
    lags = np.arange(1, fit.k_ar + 1)[:, None, None]
    a = np.array(
        [
            np.eye(5) - np.sum(fit.coefs * np.exp(-2j * np.pi * f * lags / 256), axis=0)
            for f in FREQS
        ]
    )
    h = np.linalg.inv(a)
    cross = h @ fit.sigma_u @ h.conj().mT
    power = np.einsum("fii->fi", cross).real[:, None] * 2 / 256
    inverse = np.linalg.inv(cross)
    partial = abs(inverse) / np.sqrt(abs(np.einsum("fii,fjj->fij", inverse, inverse)))

    def normalised(values, axis):
        return abs(values) / np.sqrt(np.sum(abs(values) ** 2, axis=axis, keepdims=True))

    return {
        "pdc": normalised(a, 1),
        "gpdc": normalised(a / np.sqrt(np.diag(fit.sigma_u))[:, None], 1),
        "per-target": normalised(a, 2),
        "swpdc": normalised(a, 2) ** 2 * power,
        "dtf": normalised(h, 2),
        "ffdtf": normalised(h, (0, 2)),
        "ddtf": normalised(h, (0, 2)) * partial,
        "swdtf": normalised(h * np.sqrt(power), (0, 2)) ** 2,
    }


@pytest.mark.parametrize(
    "variant", ["pdc", "gpdc", "per-target", "swpdc", "dtf", "ffdtf", "ddtf", "swdtf"]
)
def test_variants_match_their_closed_forms(raw, variant):
    measure = (
        mtc.directed_transfer_function
        if "dtf" in variant
        else mtc.partial_directed_coherence
    )
    con = measure(
        raw,
        window=8,
        step=4,
        freqs=FREQS,
        order=4,
        ridge=0,
        standardize=False,
        variant=variant,
    )
    assert_allclose(con.times, [4, 8, 12])
    expected = closed_forms(VAR(raw.get_data()[:, 1024:3072].T).fit(4))[variant]
    assert_allclose(dense(con)[..., 1], expected.T, rtol=1e-7)


def test_direction_is_seed_to_target(rng):
    raw = as_raw(run_var(np.array([[[0, 0], [0.75, 0]]]), 20000, rng))
    pdc = dense(
        mtc.partial_directed_coherence(raw, window=None, order=1, standardize=False)
    )
    assert_allclose(pdc[0, 1], 0.6, atol=0.01)
    assert pdc[1, 0].max() < 0.02
    assert mtc.fit_mvar(raw).coefficients[0, 0, 1] == pytest.approx(0.75, abs=0.02)


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_fit_matches_statsmodels(raw, criterion):
    model = mtc.fit_mvar(raw, order=criterion, max_order=8, ridge=0)
    peer = VAR(raw.get_data().T)
    curve = np.array(peer.select_order(8).ics[criterion][1:])
    assert_allclose(model.criterion - model.criterion[0], curve - curve[0], atol=1e-9)
    fit = peer.fit(model.order)
    assert_allclose(model.coefficients.mT, fit.coefs, atol=1e-10)
    assert_allclose(model.noise_cov, fit.sigma_u)
    assert abs(model.roots).max() == pytest.approx(1 / abs(fit.roots).min())
    assert model.stable


def test_epochs_are_pooled_without_lags_across_them(raw):
    epochs = as_epochs(raw, 8)
    shuffled = mne.EpochsArray(
        epochs.get_data()[::-1] + 100 * np.arange(8)[:, None, None], raw.info
    )
    assert_allclose(
        mtc.fit_mvar(shuffled).coefficients,
        mtc.fit_mvar(epochs).coefficients,
        atol=1e-9,
    )
    assert_allclose(
        mtc.fit_mvar(epochs, order=4).coefficients,
        mtc.fit_mvar(raw, order=4).coefficients,
        atol=0.02,
    )


def test_epochs_give_the_sibling_container_on_their_own_time_axis(raw):
    con = mtc.partial_directed_coherence(as_epochs(raw, 2, tmin=-3), window=4, step=4)
    assert type(con) is mne_connectivity.EpochSpectroTemporalConnectivity
    assert_allclose(con.times, [-1, 3])
    assert_allclose(
        dense(con)[1],
        dense(mtc.partial_directed_coherence(raw, window=4, step=4, tmin=8)),
    )


def test_family_shares_a_grid_and_records_each_window(raw):
    family = (
        mtc.partial_directed_coherence,
        mtc.directed_transfer_function,
        mtc.edge_significance,
        mtc.error_reduction_ratio,
    )
    first, *others = (measure(raw) for measure in family)
    assert all(np.array_equal(first.times, con.times) for con in others)
    diagnostics = mtc.get_details(first)["diagnostics"]
    assert set(diagnostics) == {
        "order",
        "ridge",
        "samples_per_unknown",
        "stable",
        "whiteness",
    }
    assert diagnostics["order"][1] == mtc.fit_mvar(raw, tmin=1, tmax=1279 / 256).order


@pytest.mark.parametrize(
    ("spoil", "options", "cure"),
    [
        (lambda raw: raw, {"window": 0.25, "order": 5}, "longer window"),
        (lambda raw: raw.filter(8, 30), {}, "not band-passed"),
        (
            lambda raw: with_data(raw, raw.copy().filter(8, 30).get_data()),
            {},
            "not band-passed",
        ),
        (
            lambda raw: with_data(
                raw, raw.get_data() + 3 * np.sin(100 * np.pi * raw.times)
            ),
            {},
            "50 Hz.*notch_filter",
        ),
        (
            lambda raw: with_data(raw, raw.get_data() + np.exp(3 * raw.times) / 1e15),
            {"order": 1, "ridge": 1e-6},
            "unstable",
        ),
    ],
)
def test_doubts_give_one_warning_with_a_cure(raw, spoil, options, cure):
    with pytest.warns(TensorConnWarning, match=cure) as caught:
        mtc.partial_directed_coherence(spoil(raw), **options)
    assert len(caught) == 1


def test_84_average_referenced_channels_give_a_sound_fit(real_data):
    raw = read_patient(84)
    model = mtc.fit_mvar(raw)
    assert model.stable
    assert (
        abs(
            model.coefficients
            * raw.get_data().std(axis=1)[:, None]
            / raw.get_data().std(axis=1)
        ).max()
        < 2
    )
