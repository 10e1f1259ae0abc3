"""Our containers in the hands of mne-connectivity's own tools."""

import pickle

import mne
import mne_connectivity
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_tensorconn as mtc
from mne_tensorconn.containers.building import graph_container
from mne_tensorconn.containers.edges import read_edges
from tests.helpers import as_epochs, dense

EDGES = np.array([[0, 5, 1, 0], [2, 0, 0, 0], [0, 0, 0, 3], [4, 0, 0, 0]], float)


def network(matrix=EDGES, directed=True):
    return graph_container(matrix, list("abcd"), "pdc", {"directed": directed})


@pytest.mark.parametrize(
    "keep", [lambda x: x.copy(), lambda x: pickle.loads(pickle.dumps(x))]
)
def test_circle_draws_every_pair_and_says_that_direction_is_lost(keep):
    con = keep(network())
    assert type(con) is mne_connectivity.Connectivity
    with pytest.warns(mtc.TensorConnWarning, match="cannot show direction"):
        _, axes = con.plot_circle(show=False, vmin=0, vmax=5, colormap="gray")
    chords = [x for x in axes.patches if type(x).__name__ == "PathPatch"]
    strengths = sorted(5 * chord.get_edgecolor()[0] for chord in chords)
    assert_allclose(strengths[-4:], [1, 3, 4, 5], atol=0.05)


def test_functions_that_read_one_direction_warn():
    with pytest.warns(mtc.TensorConnWarning, match="only the edges into"):
        assert mne_connectivity.degree(network(), 1).tolist() == [2, 1, 1, 1]
    with pytest.warns(mtc.TensorConnWarning, match="leaves out the edges"):
        mne_connectivity.viz.plot_connectivity_circle(network(), "abcd", show=False)
    undirected = network(EDGES + EDGES.T, directed=False)
    assert mne_connectivity.degree(undirected, 1).tolist() == [3, 1, 2, 2]


@pytest.mark.parametrize("counts", [(1, 1), (1, 2), (2, 1), (2, 2)])
def test_details_follow_append(counts, raw):
    first, second = (
        mtc.partial_directed_coherence(as_epochs(raw, 2)[:count]) for count in counts
    )
    own, expected = mtc.get_details(first), np.vstack([dense(first), dense(second)])
    details = mtc.get_details(first.append(second))
    assert_allclose(dense(first), expected)
    assert details["events"] == own["events"] + mtc.get_details(second)["events"]
    orders = details["diagnostics"]["order"]
    assert orders[: counts[0]] == own["diagnostics"]["order"]
    assert orders[counts[0] :] == [[None] * len(first.times)] * counts[1]


@pytest.mark.filterwarnings("ignore:The inplace keyword")  # in combine
def test_details_follow_combine(raw):
    raw.set_annotations(mne.Annotations([1, 2, 9], 0, ["onset", "blink", "onset"]))
    epochs = mne.make_fixed_length_epochs(raw, 8, preload=True)
    con = mtc.partial_directed_coherence(epochs, window=None, freqs=[10, 20])
    details = mtc.get_details(con.combine())
    assert "events" not in details
    assert details["diagnostics"] == {}
    assert [mark["description"] for mark in details["annotations"]] == ["onset"]


@pytest.mark.filterwarnings("ignore:There were no Annotations")
@pytest.mark.parametrize("model", ["avg-epochs", "dynamic"])
def test_lags_of_a_var_model_are_no_times(model, raw):
    var = mne_connectivity.vector_auto_regression(
        as_epochs(raw, 4), lags=3, model=model
    )
    with pytest.raises(ValueError, match="lags"):
        mtc.hosmr(var)
    if "times" not in var.dims:
        pytest.skip("This mne-connectivity gives an average model's lags no axis")
    assert read_edges(var).times is None
    assert mtc.node_roles(var)["outflow"].argmax() == 2
