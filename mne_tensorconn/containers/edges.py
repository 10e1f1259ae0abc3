"""Reading the edges of any container, from memory or in blocks from a file."""

import math
import os
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path

import numpy as np
from scipy import sparse

from ..support.checks import check_disk, check_memory
from ..support.messages import warn
from .details import Details, get_details
from .kinds import Container

_TILE_SIZE = 2**18
_TILE = 512  # windows, which fill a page of memory
_DIRECTED_METHODS = ("gc", "gc_tr", "dpli", "phase-slope-index")
_UNDIRECTED_METHODS = (
    *("coh", "cohy", "imcoh", "cacoh", "mic", "mim", "plv", "ciplv", "ppc", "pli"),
    *("pli2_unbiased", "wpli", "wpli2_debiased", "envelope correlation", "smi", "wsmi"),
)


@dataclass(frozen=True)
class EdgeTensor:
    """A container's measured edges, without the diagonal.

    They are the ``rows`` of ``source``, a view of shape (n, [n_epochs,] [n_freqs,]
    [n_times]) whose later axes are named by ``axes``. An undirected pair appears once.
    ``limits`` are the least and the greatest value. ``is_complete`` vouches that no
    value is NaN.
    """

    source: np.ndarray
    rows: np.ndarray
    axes: tuple[str, ...]
    seeds: np.ndarray
    targets: np.ndarray
    names: list[str]
    times: np.ndarray | None
    freqs: np.ndarray | None
    limits: tuple[float, float]
    method: str | None
    details: Details
    kept: dict[str, np.ndarray] = field(default_factory=dict)
    is_complete: bool = False

    @property
    def directed(self) -> bool:
        """Whether an edge and its reverse are separate values."""
        return self.details["directed"]

    @property
    def is_one_sided(self) -> bool:
        """Whether one of mne-connectivity's directed measures lacks reverse edges."""
        if self.method not in _DIRECTED_METHODS:
            return False
        pairs = set(zip(self.seeds, self.targets, strict=True))
        return pairs != {pair[::-1] for pair in pairs}

    @property
    def sizes(self) -> dict[str, int]:
        """The length of each axis but the edges'."""
        return {axis: len(index) for axis, index in self._indices().items()}

    def _indices(self) -> dict[str, np.ndarray]:
        return {
            **dict(zip(self.axes, map(np.arange, self.source.shape[1:]), strict=True)),
            **self.kept,
        }

    def select(self, axis: str, keep: np.ndarray) -> "EdgeTensor":
        """Keep some of the epochs, frequencies or times."""
        if keep.all():
            return self
        labels = {} if axis == "epochs" else {axis: getattr(self, axis)[keep]}
        return replace(
            self, kept={**self.kept, axis: self._indices()[axis][keep]}, **labels
        )

    def tiles(self) -> Iterator[tuple[tuple, np.ndarray]]:
        """Yield small copies that cover the edges, each with its index in `copy`."""
        *middle, last = self._indices().values()
        width = math.prod(map(len, middle)) * min(len(last), _TILE)
        height = max(_TILE_SIZE // width, 1)
        starts, tops = range(0, len(last), _TILE), range(0, len(self.rows), height)
        for start, top in product(starts, tops):
            rows, span = slice(top, top + height), slice(start, start + _TILE)
            index = (
                np.ix_(self.rows[rows], *middle, last[span])
                if self.kept
                else (self.rows[rows], ..., span)
            )
            yield (rows, ..., span), self.source[index]

    def allocate(self, shape: tuple[int, ...]) -> np.ndarray:
        """Make a working array, in a scratch file if the container is on disk."""
        mapped = self.source
        while isinstance(mapped.base, np.ndarray):
            mapped = mapped.base
        if getattr(mapped, "filename", None) is None:
            check_memory(shape, "Compute the measure with out=, so that it is on disk.")
            return np.empty(shape)
        folder = Path(mapped.filename).parent  # type: ignore[attr-defined]
        folder = folder if os.access(folder, os.W_OK) else Path(tempfile.gettempdir())
        check_disk(shape, folder)
        with tempfile.TemporaryFile(dir=folder) as file:
            return np.asarray(np.memmap(file, float, "w+", shape=shape))

    def copy(self) -> np.ndarray:
        """Copy the edges to a working array, (n_edges, *sizes)."""
        data = self.allocate((len(self.rows), *self.sizes.values()))
        for index, tile in self.tiles():
            data[index] = tile
        return data

    def count_unknown(self) -> np.ndarray:
        """Count the edges that are NaN in each cell of the later axes."""
        counts = np.zeros(tuple(self.sizes.values()), dtype=int)
        if self.is_complete:  # which spares a pass, perhaps over a file
            return counts
        for index, tile in self.tiles():
            counts[index[1:]] += np.isnan(tile).sum(axis=0)
        return counts

    def binned(self, n_freqs: int, n_times: int) -> np.ndarray:
        """Average into at most (n_edges, n_freqs, n_times) values, skipping NaN."""
        if not self.axes:
            return self.source[self.rows, None, None].astype(float)
        sizes = [self.sizes.get(axis, 1) for axis in ("epochs", "freqs", "times")]
        n_freqs, n_times = min(n_freqs, sizes[1]), min(n_times, sizes[2])
        _, freqs, times = np.indices(sizes)
        bins = freqs * n_freqs // sizes[1] * n_times + times * n_times // sizes[2]
        bins = bins.reshape(tuple(self.sizes.values()))
        sums, counts = np.zeros((2, len(self.rows), n_freqs * n_times))
        for (rows, *cells), tile in self.tiles():
            places, flat = bins[tuple(cells)].ravel(), tile.reshape(len(tile), -1)
            mixing = sparse.eye_array(sums.shape[1], format="csr")[places]
            sums[rows] += np.nan_to_num(flat) @ mixing
            counts[rows] += ~np.isnan(flat) @ mixing
        means = sums / np.where(counts > 0, counts, np.nan)
        return means.reshape(-1, n_freqs, n_times)

    def means(self) -> np.ndarray:
        """Average each edge over the other axes, skipping NaN."""
        return self.binned(1, 1).ravel()

    def to_matrix(self, values: np.ndarray, fill: float = np.nan) -> np.ndarray:
        """Spread one value an edge over [seed, target]; the diagonal is zero."""
        matrix = np.full((len(self.names),) * 2, fill)
        np.fill_diagonal(matrix, 0)
        matrix[self.seeds, self.targets] = values
        if not self.directed:
            matrix[self.targets, self.seeds] = values
        return matrix


def read_edges(con: Container) -> EdgeTensor:
    """Read any stock container, whatever its ``indices``."""
    details = get_details(con)
    data = np.moveaxis(con.get_data("raveled"), int(con.is_epoched), 0)
    _check_readable(con, data)
    seeds, targets = _pairs(con, len(data))
    axes = tuple(axis for axis in ("epochs", "freqs", "times") if axis in con.dims)
    if is_var(con.method):
        seeds, targets = targets, seeds  # these alone are stored [target, source]
        if "times" in axes:  # which holds the lags: an edge is its norm over them
            data, axes = np.linalg.norm(data, axis=-1), axes[:-1]
    keep = seeds != targets
    if con.indices is None:  # only the lower triangle is filled
        keep &= seeds > targets
    others = tuple(range(1, data.ndim))
    # fmax skips NaN, and min does not.
    lows, highs = data.min(others), np.fmax.reduce(data, others)
    keep &= ~np.isnan(highs)
    directed = details.get("directed")
    if directed is None:
        directed = _is_directed(con, data, seeds, targets, keep)
    rows = np.flatnonzero(keep)
    if not directed:
        pairs = np.sort([seeds[rows], targets[rows]], axis=0)
        rows = rows[np.unique(pairs, axis=1, return_index=True)[1]]
    if not rows.size:
        raise ValueError(
            "con has no edge between two different nodes that is not NaN. Check how it "
            "was computed."
        )
    is_complete = not np.isnan(lows[rows]).any()
    if not is_complete:
        lows = np.fmin.reduce(data, others)
    return EdgeTensor(
        source=data,
        rows=rows,
        limits=(float(lows[rows].min()), float(highs[rows].max())),
        axes=axes,
        seeds=seeds[rows],
        targets=targets[rows],
        names=[str(name) for name in con.names],
        times=np.array(con.times, dtype=float) if "times" in axes else None,
        freqs=np.array(con.freqs, dtype=float) if "freqs" in axes else None,
        method=None if con.method is None else str(con.method),
        details={"kind": "strength", **details, "directed": bool(directed)},
        is_complete=is_complete,
    )


def is_var(method: str | None) -> bool:
    """Tell the coefficients of mne-connectivity's VAR model by their method."""
    return str(method).partition("(")[0] in ("VAR", "Time-varying VAR")


def check_strengths(edges: EdgeTensor, caller: str, *, signed: bool = False) -> None:
    """Refuse values that do not measure the strength of a connection."""
    if edges.details["kind"] == "p-value":
        raise ValueError(
            f"{caller} needs connection strengths, and con holds p-values. Pass the "
            "measure itself, masked with mask_edges if you wish."
        )
    low, high = edges.limits
    if np.isinf([low, high]).any():
        raise ValueError(
            "con holds infinite values. Replace them, with NaN if unknown."
        )
    if low < 0 and not signed:
        raise ValueError(
            f"{caller} needs non-negative values, and con holds negative ones, down to "
            f"{low:.3g}. Take magnitudes, or clip at zero."
        )


def warn_if_one_sided(edges: EdgeTensor) -> None:
    """Warn that directions cannot be compared where only one was measured."""
    if edges.is_one_sided:
        warn(
            f"con holds {edges.method} for only one direction of some pairs, so what "
            "runs the other way is missed. Compute it with indices in both directions."
        )


def _check_readable(con: Container, data: np.ndarray) -> None:
    if "components" in con.dims:
        raise ValueError("con has a components axis. Pass one component at a time.")
    if np.iscomplexobj(data):
        raise ValueError("con holds complex values. Pass their magnitudes.")


def _pairs(con: Container, n_rows: int) -> tuple[np.ndarray, np.ndarray]:
    """Find the seed and the target of each raveled row."""
    if isinstance(con.indices, tuple):
        groups = (x for side in con.indices for x in side if not np.isscalar(x))
        if any(np.size(group) != 1 for group in groups):
            raise ValueError(
                "con is multivariate: its connections join groups of channels. Pass a "
                "measure between single channels."
            )
        seeds, targets = (np.array(side, dtype=int).ravel() for side in con.indices)
    elif con.indices == "symmetric":
        seeds, targets = np.triu_indices(con.n_nodes)
    elif con.indices in ("all", None):
        seeds, targets = np.divmod(np.arange(con.n_nodes**2), con.n_nodes)
    else:
        raise ValueError(f"con.indices={con.indices!r} is unknown. Use indices='all'.")
    if len(seeds) != n_rows and is_var(con.method):
        raise ValueError(
            "con holds a VAR's lags with no axis for them, as mne-connectivity 0.7 "
            "writes an average model. Upgrade it, or use model='dynamic'."
        )
    if len(seeds) != n_rows:
        raise ValueError(
            f"con holds {n_rows} connections, but its {con.n_nodes} nodes and its "
            f"indices call for {len(seeds)}. Ravel the data over all pairs of nodes."
        )
    return seeds, targets


def _is_directed(
    con: Container,
    data: np.ndarray,
    seeds: np.ndarray,
    targets: np.ndarray,
    keep: np.ndarray,
) -> bool:
    """Judge a foreign container by its method, or else by its values."""
    method = str(con.method).lower()
    if method in _DIRECTED_METHODS:
        return True
    if method in _UNDIRECTED_METHODS:
        # Some functions fill the lower triangle alone, and still say "all".
        if not isinstance(con.indices, tuple) and con.indices != "symmetric":
            upper = keep & (seeds < targets)
            keep[upper] = any(data[row].any() for row in np.flatnonzero(upper))
        return False
    if con.indices is None or con.indices == "symmetric":
        return False
    rows = {(seeds[row], targets[row]): row for row in np.flatnonzero(keep)}
    return not all(
        (target, seed) in rows
        and np.allclose(data[row], data[rows[target, seed]], 1e-9, 0, equal_nan=True)
        for (seed, target), row in rows.items()
    )
