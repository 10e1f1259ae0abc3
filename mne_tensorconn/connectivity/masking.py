"""Keeping the edges of a measure that a test supports."""

import numpy as np

from ..containers.details import encode_details, get_details
from ..containers.kinds import Container
from ..support.checks import check_alpha, check_memory


def mask_edges(
    con: Container, p_values: Container, *, alpha: float = 0.05
) -> Container:
    """Set to zero the edges that are not significant, window by window.

    Parameters
    ----------
    con : mne-connectivity container
        A directed measure.
    p_values : mne-connectivity container
        From :func:`edge_significance` or :func:`net_direction`, with the same channels,
        window and step. The latter keeps only its own edges, also outside its band. A
        test that pools the epochs applies to each, and :func:`net_direction` with no
        window to all times.
    alpha : float
        An edge stays, at all frequencies, where its p-value is below this.

    Returns
    -------
    masked : mne-connectivity container
        A copy of ``con``. NaN stays NaN.
    """
    details, tests = get_details(con), _read_p_values(p_values)
    if tests is None or details.get("kind") == "p-value":
        raise ValueError(
            "Pass the measure as con, and the result of edge_significance or "
            "net_direction as p_values."
        )
    alpha = check_alpha(alpha)
    if not details.get("directed", True):
        raise ValueError(
            "con is undirected, and the p-values test directed edges. Use PDC, DTF "
            "or ERR."
        )
    _check_same_grid(con, p_values)
    check_memory(con.shape, "Mask a shorter span.")
    lacking = [k for k, dim in enumerate(con.dims) if dim not in p_values.dims]
    masked = con.copy()
    masked.xarray.data = con.get_data("raveled") * np.expand_dims(
        tests < alpha, lacking
    )
    parameters = {**details.get("parameters", {}), "alpha": alpha}
    masked.attrs.update(encode_details({**details, "parameters": parameters}))
    return masked


def _read_p_values(con: Container) -> np.ndarray | None:
    """Give each directed edge's p-value, raveled; None if ``con`` holds no test."""
    details = get_details(con)
    if details.get("kind") == "p-value":
        return con.get_data("raveled")
    if "p_values" not in details:
        return None
    p_values = np.array(details["p_values"], float).reshape(con.shape)
    return np.where(con.get_data("raveled") > 0, p_values, 1)


def _check_same_grid(con: Container, p_values: Container) -> None:
    if list(con.names) != list(p_values.names) or con.indices != "all":
        raise ValueError(
            "con and p_values must hold all pairs of the same channels, in one "
            "order. Compute both with the same picks."
        )
    sizes = dict(zip(con.dims, con.shape, strict=True))
    if tuple(sizes.get(dim) for dim in p_values.dims) != p_values.shape or (
        "times" in p_values.dims and not np.allclose(con.times, p_values.times, 0, 1e-6)
    ):
        raise ValueError(
            "con and p_values have different windows or epochs. Compute both on the "
            "same data, with the same window, step, tmin and tmax."
        )
