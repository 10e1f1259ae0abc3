from functools import partial

import mne
import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

import mne_tensorconn as mtc
from mne_tensorconn import viz
from tests.helpers import as_epochs, graph, temporal


def test_arrows_run_from_seed_to_target():
    axes = viz.plot_graph(graph([[0, 0, 1], [0, 0, 0], [0, 0, 0]]), show=False).axes[0]
    (arrow,), nodes = axes.patches, axes.collections[0].get_offsets()
    shaft = arrow.get_path().vertices
    assert [
        np.linalg.norm(nodes - point, axis=1).argmin() for point in shaft[[0, -2]]
    ] == [0, 2]


def test_grid_has_seeds_in_rows_and_time_to_the_right():
    values = np.zeros((3, 3, 4))
    values[0, 2] = [1, 2, np.nan, 4]
    image = (
        viz.plot_connectivity_grid(temporal(values), show=False)
        .axes[0]
        .images[0]
        .get_array()
    )
    assert_allclose(image.filled(-1)[0], [-1] * 4 + [0] * 4 + [1, 2, -1, 4])


def test_names_at_100_positions_do_not_overlap(rng):
    info = mne.create_info([f"$Contact{k}$" for k in range(100)], 100, "ecog")
    info.set_montage(
        mne.channels.make_dig_montage(
            dict(zip(info.ch_names, rng.random((100, 3)) / 10, strict=True)),
            coord_frame="head",
        )
    )
    figure = viz.plot_graph(
        graph(np.eye(100, k=1), names=info.ch_names),
        layout="positions",
        max_edges=99,
        info=info,
        show=False,
    )
    figure.canvas.draw()
    boxes = [text.get_window_extent().padded(-1) for text in figure.axes[0].texts]
    assert len(boxes) > 40
    assert max(box.count_overlaps(boxes) for box in boxes) == 1


def test_signatures_mark_the_annotations(sequences):
    figure = sequences[3].plot(show=False)
    assert [text.get_text() for text in figure.axes[1].texts] == [
        f"sequence {k}" for k in (2, 3, 4)
    ]
    assert_allclose(figure.axes[4].lines[0].get_ydata(), sequences[3].temporal[1])


def test_each_figure_draws_in_the_axes_that_it_is_given(sequences, raw, found, spike):
    _, _, con, networks = sequences
    for plot, count in (
        (partial(viz.plot_graph, con), 0),
        (partial(viz.plot_connectivity_grid, con, picks=["x1", "x3"]), 0),
        (partial(viz.plot_roc, {"a": ([0, 1] * np.ones(2), np.ones(2))}), 0),
        (
            partial(viz.plot_onset_ranking, mtc.rank_onset_channels(as_epochs(raw, 2))),
            3,
        ),
        (networks.plot, 12),
        (mtc.multiplex_network(networks, n_layers=3).plot, 3),
        (mtc.fit_cp_var(raw).plot, 2),
        (found.plot_time_courses, 0),
        (mtc.separate_sources(*spike[:2], method="stf").plot, 2),
    ):
        figure, axes = pyplot.subplots(1, count or 1)
        assert plot(axes=axes, show=False) is figure
        assert all(each.has_data() for each in np.ravel(axes))
    with pytest.raises(ValueError, match="12 axes"):
        networks.plot(axes=axes)
