"""Small things that many tests need."""

import dataclasses

import mne
import mne_connectivity
import numpy as np
import pandas as pd
from scipy.spatial import ConvexHull

from mne_tensorconn.anatomy.decimation import edge_lengths


def dense(con):
    return con.get_data("dense")


def with_data(raw, data):
    return mne.io.RawArray(data, raw.info.copy())


def as_epochs(raw, count, **options):
    return mne.EpochsArray(
        np.array(np.split(raw.get_data(), count, axis=1)), raw.info, **options
    )


def graph(matrix, **options):
    return mne_connectivity.Connectivity(
        np.ravel(matrix).astype(float), len(matrix), **options
    )


def temporal(values, **options):
    """Wrap (n_nodes, n_nodes, n_times) values."""
    n_nodes, _, n_times = values.shape
    return mne_connectivity.TemporalConnectivity(
        values.reshape(-1, n_times), np.arange(n_times), n_nodes, **options
    )


def sphere(count):
    """Return the edges and the triangles of a small closed mesh."""
    heights, angles = np.linspace(-1, 1, count + 2)[1:-1], 2.39996 * np.arange(count)
    points = 0.01 * np.transpose(
        [
            np.sqrt(1 - heights**2) * np.cos(angles),
            np.sqrt(1 - heights**2) * np.sin(angles),
            heights,
        ]
    )
    triangles = ConvexHull(points).simplices
    return edge_lengths(points, triangles), triangles


def assert_same(first, second):
    """Compare two results, field by field."""
    if dataclasses.is_dataclass(first):
        assert type(first) is type(second)
        for field in dataclasses.fields(first):
            assert_same(getattr(first, field.name), getattr(second, field.name))
    elif isinstance(first, list | tuple):
        for pair in zip(first, second, strict=True):
            assert_same(*pair)
    elif isinstance(first, pd.DataFrame):
        pd.testing.assert_frame_equal(first, second)
    elif isinstance(first, mne.SourceEstimate | mne.Label):
        for name in (
            "data",
            "vertices",
            "tmin",
            "tstep",
            "subject",
            "hemi",
            "pos",
            "name",
        ):
            assert_same(getattr(first, name, None), getattr(second, name, None))
    elif hasattr(first, "xarray"):
        assert (first.dims, list(first.names), first.method) == (
            second.dims,
            list(second.names),
            second.method,
        )
        for axis in {"times", "freqs"} & set(first.dims):
            assert getattr(first, axis) == getattr(second, axis)
        assert first.attrs["mne_tensorconn"] == second.attrs["mne_tensorconn"]
        np.testing.assert_array_equal(dense(first), dense(second))
    else:
        np.testing.assert_equal(first, second)
