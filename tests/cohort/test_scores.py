from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import roc_auc_score

from mne_tensorconn.cohort import scores


@pytest.mark.parametrize("seed", range(5))
def test_ties_are_the_mean_over_all_orders(seed):
    values = np.random.default_rng(seed).integers(3, size=6)
    inside = np.arange(6) < 2
    orders = map(list, permutations(range(6)))
    shares = [inside[x][np.argsort(-values[x], stable=True)[:2]].mean() for x in orders]
    assert scores.precision(values, inside) == pytest.approx(np.mean(shares))
    assert scores.auc(values, inside) == pytest.approx(roc_auc_score(inside, values))


def test_an_early_start_is_best_and_none_is_worst():
    ranking = pd.DataFrame({"start": [-1, 0, 5, np.nan, -9], "rise": np.nan})
    found = scores.score_markers(ranking, np.array([1, 1, 0, 0, np.nan]), True)
    assert found == {"auc_start": 1, "precision_start": 1}
    assert not scores.score_markers(ranking, np.array([1, 1, 1, 1, np.nan]), True)


def test_to_find_no_start_is_to_guess():
    ranking, zone = pd.DataFrame({"start": [np.nan] * 4}), np.array([1, 0, 0, 0])
    found = scores.score_markers(ranking, zone, True)
    assert found == {"auc_start": 0.5, "precision_start": 0.25}
    assert not scores.score_markers(ranking, zone, False)


@pytest.mark.parametrize("count", [6, 9, 17, 36])
def test_interval_of_the_median_is_scipys(count, rng):
    values = rng.exponential(size=count)
    found = scores.median_interval(pd.Series(values))
    expected = stats.quantile_test(values).confidence_interval()
    assert (found["low"], found["high"]) == tuple(expected)
    assert found["confidence"] >= 0.95


def test_few_values_give_their_range_and_its_confidence():
    found = scores.median_interval(pd.Series([3, 1, 2]))
    assert found == pytest.approx(
        {"median": 2, "low": 1, "high": 3, "confidence": 0.75}
    )


def test_differences_are_paired_and_zones_and_outcomes_stay_apart():
    columns = [f"{x}_{y}" for x in scores.MEASURES for y in scores.MARKERS]
    table = pd.DataFrame(
        {
            "zone": ["onset zone"] * 3 + ["resection"],
            "outcome": ["S", "S", None, None],
            "auc_score": [0.6, 0.9, 0.7, 0.0],
            "auc_power": [0.5, 0.6, 0.8, 1.0],
        }
    ).reindex(columns=["zone", "outcome", *columns])
    rows = scores.summarise(table).query("marker == 'score'")
    assert list(rows["n_patients"]) == [3, 2, 1]
    assert list(rows["median"]) == pytest.approx([0.7, 0.75, 0])
    assert list(rows["difference_median"]) == pytest.approx([0.1, 0.2, -1])
    assert (list(rows["n_better"]), list(rows["n_worse"])) == ([2, 2, 0], [1, 0, 1])
