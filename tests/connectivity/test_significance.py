import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal
from statsmodels.api import OLS
from statsmodels.stats.multitest import multipletests

import mne_tensorconn as mtc
from mne_tensorconn.simulation.networks import as_raw
from tests.helpers import dense
from tests.validation.onset import edge_tests, independent_oscillators

OFF_DIAGONAL = ~np.eye(5, dtype=bool)


def when_mixed(raw, **options):
    with pytest.warns(mtc.TensorConnWarning, match="are mixed.*use net_direction"):
        return dense(mtc.edge_significance(raw, **options))


def test_leakage_between_two_of_many_channels_is_warned_of(rng):
    data = signal.lfilter([1], [1, -0.9], rng.standard_normal((12, 4096)))
    mtc.edge_significance(as_raw(data))
    data[:2] += 0.3 * data[1::-1]
    assert when_mixed(as_raw(data)).shape[:2] == (12, 12)


def test_p_value_is_that_of_the_f_test(raw):
    x = raw.get_data()[:, :500]
    past = np.vstack([x[:, 2 - lag : -lag] for lag in (1, 2)] + [np.ones(498)]).T
    expected = OLS(x[4, 2:], past).fit().f_test(np.eye(11)[[0, 5]]).pvalue
    con = mtc.edge_significance(
        raw, window=None, tmax=499 / 256, order=2, ridge=0, correction=None
    )
    assert dense(con)[0, 4, 0] == pytest.approx(expected)


@pytest.mark.parametrize("test", ["analytic", "surrogate"])
def test_level_on_independent_oscillators(test, rng):
    raw = independent_oscillators(10, 10240, rng)
    con = mtc.edge_significance(
        raw, step=4, correction=None, test=test, n_surrogates=20
    )
    assert 0.02 <= np.mean(dense(con)[~np.eye(10, dtype=bool)] < 0.05) <= 0.08


@pytest.mark.parametrize("test", ["analytic", "surrogate"])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_an_average_reference_passes_no_own_past_to_other_seeds(test, dtype, rng):
    data = signal.lfilter([1], [1, -0.9], rng.standard_normal((12, 10240)))
    data[1, 1:] += 0.3 * data[0, :-1]
    raw = as_raw((data - data.mean(axis=0)).astype(dtype).astype(float))
    p_values = when_mixed(
        raw, step=4, order=2, correction=None, test=test, n_surrogates=20
    )
    assert np.median(p_values[0, 1]) < 0.001
    assert 0.02 <= np.mean(p_values[2:, 2:][~np.eye(10, dtype=bool)] < 0.05) <= 0.08


@pytest.mark.parametrize("unit", [1e-3, 1, 1e3])
def test_a_strong_edge_survives_a_long_window_of_low_rank(unit, rng):
    data = signal.lfilter([1], [1, -0.9], rng.standard_normal((8, 30000)))
    data[1] += signal.lfilter([0, 0.4], [1, -0.9], data[0])
    raw = as_raw(unit * (data - data.mean(axis=0)))
    assert when_mixed(raw, window=None, max_order=5)[0, 1] < 1e-300


def test_channels_and_the_mirror_of_their_sum_have_no_edge(rng):
    courses = signal.lfilter([1], [1, -0.9], rng.standard_normal((2, 4096)))
    raw = as_raw(np.vstack([courses, -courses.sum(axis=0)]))
    assert when_mixed(raw, order=2).min() > 0.05


def test_power_on_the_four_sequences():
    scores = edge_tests("analytic", 0)
    assert scores["Power, with FDR"] > 0.95
    assert scores["False discoveries"] < 0.15


@pytest.mark.parametrize(
    ("ours", "theirs"), [("fdr", "fdr_bh"), ("bonferroni", "bonferroni")]
)
def test_corrections(raw, ours, theirs):
    plain, corrected = (
        dense(mtc.edge_significance(raw, correction=c))[OFF_DIAGONAL].ravel()
        for c in (None, ours)
    )
    assert_allclose(corrected, multipletests(plain, method=theirs)[1])


def test_masking_zeroes_a_copy(raw):
    con, p_values = mtc.partial_directed_coherence(raw), mtc.edge_significance(raw)
    before, masked = dense(con).copy(), mtc.mask_edges(con, p_values, alpha=0.01)
    assert_allclose(dense(masked), before * (dense(p_values) < 0.01)[:, :, None])
    assert np.array_equal(dense(con), before)
    assert "alpha" not in mtc.get_details(con)["parameters"]
    assert mtc.constrained_cpd(masked, rank=1).explained_variance > 0.7
    with pytest.raises(ValueError, match="same window"):
        mtc.mask_edges(con, mtc.edge_significance(raw, step=2))
    with pytest.raises(ValueError, match="Pass the measure as con"):
        mtc.mask_edges(p_values, con)
