"""How far a decomposition can be trusted."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..containers.details import Details
from ..containers.edges import EdgeTensor, read_edges
from ..containers.kinds import Container
from ..io.results import Result
from ..numerics.tensors.consistency import (
    balanced,
    collinearity,
    core_consistency,
    matched_cosines,
)
from ..support.checks import Rng, check_count, check_option, check_type
from ..support.messages import Verbose, counted, progress_bar, with_verbose
from ..viz.checks import plot_assessment
from .cpd import refit_cpd
from .decomposition import NetworkDecomposition
from .hosmr import refit_hosmr

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: For each method, from a tensor, its recorded parameters and a generator to edges.
_REFITS = {"constrained_cpd": refit_cpd, "hosmr": refit_hosmr}
#: Consecutive windows that go to the same half, because they overlap fourfold.
_WINDOWS_IN_RUN = 4
#: Above this cosine between two networks, core consistency is dominated by noise.
_MAX_COLLINEARITY = 0.95


@dataclass(frozen=True, eq=False, repr=False)
class DecompositionAssessment(Result):
    """Checks of a decomposition, from :func:`assess_decomposition`.

    Attributes
    ----------
    similarities : ndarray, shape (n_refits, rank)
        The cosine between each network and its match in each refit.
    core_consistency : float
        CORCONDIA in percent: near 100 where a CP model suits the tensor, and below 50
        where it has too many components. NaN for a matrix and for other models.
    collinearity : float
        The largest cosine between two networks along any one axis. Above 0.95, as when
        spectra are similar, core consistency is dominated by noise; use ``stability``
        instead.
    rank_path : dict | None
        For each ``"rank"``, the ``"group_penalty"`` that led to it and the share of
        the energy above the floor that it ``"explained"``. None if the rank was given.
    resampling : str
        ``"restarts"`` or ``"halves"``.
    """

    similarities: np.ndarray
    core_consistency: float
    collinearity: float
    rank_path: Details | None
    resampling: str

    @property
    def stability(self) -> np.ndarray:
        """Each network's mean cosine over the refits; below 0.9 is unreliable."""
        return self.similarities.mean(axis=0)

    @property
    def _verdict(self) -> str:
        if np.isnan(self.core_consistency) or self.collinearity > _MAX_COLLINEARITY:
            return "core consistency uninformative"
        return f"core consistency {self.core_consistency:.0f}%"

    def __repr__(self) -> str:
        """Summarise the checks."""
        return (
            f"<DecompositionAssessment | {counted(len(self.stability), 'network')}, "
            f"stability over {self.resampling} from {self.stability.min():.2f}, "
            f"{self._verdict}>"
        )

    def plot(
        self, *, axes: "Sequence[Axes] | None" = None, show: bool = True
    ) -> "Figure":
        """Draw each network's stability, and the rank path.

        Parameters
        ----------
        axes : list of matplotlib.axes.Axes | None
            Where to draw the panels; by default a new figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.
        """
        return plot_assessment(
            self.similarities, self.rank_path, self._verdict, axes, show
        )


@with_verbose
def assess_decomposition(
    con: Container,
    decomposition: NetworkDecomposition,
    *,
    resampling: str = "halves",
    n_repeats: int = 3,
    rng: Rng = 0,
    verbose: Verbose = None,
) -> DecompositionAssessment:
    r"""Check a decomposition by refitting it, and by its core consistency.

    Each refit has the same rank and settings, and its networks are paired one to one
    with the decomposition's. For the least-squares Tucker core :math:`G` of :math:`R`
    components, the core consistency is :math:`100 (1 - \|G - I\|^2 / R)`.

    Parameters
    ----------
    con : mne-connectivity container
        The tensor that was decomposed.
    decomposition : NetworkDecomposition
        Its decomposition.
    resampling : "halves" | "restarts"
        ``"halves"`` refits both halves of the seizures or, with fewer than four, of
        alternating runs of windows. ``"restarts"`` refits all the data from random
        starts, which tests the solver alone: noise can be stable over restarts.
    n_repeats : int
        Number of splits or of restarts.
    rng : int | numpy.random.Generator | None
        The random seed or generator. The default is fixed, so results are reproducible.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    assessment : DecompositionAssessment
        Stability, core consistency and the rank path.

    References
    ----------
    Bro and Kiers (2003), J. Chemometrics 17, 274-286.
    """
    check_type(
        "decomposition", decomposition, NetworkDecomposition, "a NetworkDecomposition"
    )
    if decomposition.method not in _REFITS:
        raise ValueError(
            "This decomposition is from seizure_networks, which tests its own "
            "networks: see details['networks']. To check the underlying tensor, "
            "assess the constrained_cpd of coherent_rise."
        )
    check_option("resampling", resampling, ("halves", "restarts"))
    edges, rng = read_edges(con), np.random.default_rng(rng)
    factors = _factors(edges, decomposition)
    parameters = decomposition.details["parameters"]
    count = check_count("n_repeats", n_repeats)
    parts = (
        _halves(edges, count, rng)
        if resampling == "halves"
        else (edges for _ in range(count))
    )
    similarities = []
    with progress_bar("Refits", count * (1 + (resampling == "halves")), "fit") as bar:
        for part in parts:
            refitted = _REFITS[decomposition.method](part, parameters, rng)
            similarities.append(matched_cosines(factors[0], refitted))
            bar.update()
    consistency = np.nan
    if decomposition.method == "constrained_cpd" and len(factors) > 2:
        consistency = core_consistency(edges.copy(), balanced(factors))
    return DecompositionAssessment(
        np.array(similarities),
        consistency,
        collinearity(factors),
        parameters.get("path"),
        resampling,
    )


def _factors(
    edges: EdgeTensor, decomposition: NetworkDecomposition
) -> list[np.ndarray]:
    """Lay a decomposition's factors along the tensor's axes, with zero if unknown."""
    signatures = (
        decomposition.epoch_weights,
        decomposition.spectral,
        decomposition.temporal,
    )
    factors = [rows.T for rows in signatures if rows is not None]
    sizes = edges.sizes
    same_names = list(decomposition.networks[0].names) == edges.names
    if not same_names or list(sizes.values()) != [len(f) for f in factors]:
        raise ValueError(
            "decomposition has other channels, windows or frequencies than con. Pass "
            "the container that it was made from."
        )
    graphs = np.array([network.get_data("dense") for network in decomposition.networks])
    return [
        np.nan_to_num(f) for f in (graphs[:, edges.seeds, edges.targets].T, *factors)
    ]


def _halves(
    edges: EdgeTensor, count: int, rng: np.random.Generator
) -> Iterator[EdgeTensor]:
    sizes = edges.sizes
    axis = "epochs" if sizes.get("epochs", 0) >= 4 or "times" not in sizes else "times"
    if (size := sizes.get(axis, 0)) < 4:
        raise ValueError(
            "resampling='halves' needs at least four windows or seizures. Use "
            "resampling='restarts'."
        )
    # Neighbouring windows overlap, so runs of them keep the halves more independent.
    run = int(np.clip(size // 8, 1, _WINDOWS_IN_RUN))
    for shift in rng.permutation(max(count, run))[:count]:
        first = (
            rng.permutation(size) < size // 2
            if axis == "epochs"
            else (np.arange(size) + shift) // run % 2 == 0
        )
        yield edges.select(axis, first)
        yield edges.select(axis, ~first)
