"""Keeping mne-connectivity's undirected tools from misreading a directed graph.

Its circle plot reads the lower triangle alone, and its ``degree`` counts incoming edges
alone. A subclass could say so, but would not read back from a file, and stock
containers would refuse to append it. So the instance is given methods of its own.
"""

import inspect
from functools import partial
from typing import Any

import numpy as np
from mne_connectivity.viz import plot_connectivity_circle

from ..support.messages import warn
from .kinds import Container

#: These functions can only be intercepted when they call the container's ``get_data``.
_MISREADINGS = {
    "degree": "degree counts only the edges into each node of a directed graph. Use "
    "mne_tensorconn.node_roles for both directions.",
    "plot_connectivity_circle": "plot_connectivity_circle leaves out the edges from "
    "each node to the later ones. Use mne_tensorconn.viz.plot_graph for them all.",
}


def guard_graph(con: Container, directed: bool) -> Container:
    """Guard a container that holds one directed graph; those tools accept no other."""
    if directed and np.prod(con.shape) == con.n_nodes**2:
        con.get_data = partial(_get_data, con)
        con.plot_circle = partial(_plot_circle, con)
    return con


def _get_data(con: Container, *args: Any, **kwargs: Any) -> np.ndarray:
    frame = inspect.currentframe()
    caller = frame and frame.f_back
    if (
        caller
        and caller.f_globals.get("__name__", "").startswith("mne_connectivity.")
        and caller.f_code.co_name in _MISREADINGS
    ):
        warn(_MISREADINGS[caller.f_code.co_name])
    return type(con).get_data(con, *args, **kwargs)


def _plot_circle(con: Container, **options: Any) -> Any:
    warn(
        "A circle plot cannot show direction, so each pair is drawn with the stronger "
        "of its two edges. Use mne_tensorconn.viz.plot_graph for arrows."
    )
    matrix = con.get_data("raveled").reshape(con.n_nodes, con.n_nodes)
    reverse = np.isnan(matrix) | (np.abs(matrix.T) > np.abs(matrix))
    folded = np.where(reverse, matrix.T, matrix)
    return plot_connectivity_circle(folded, con.names, **options)
