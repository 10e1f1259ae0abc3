"""The joint fit of all patches, with the probability of each vertex."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..anatomy.mesh import Mesh
from ..containers.details import Details
from ..numerics.joint.cortex import Cortex
from ..numerics.joint.count import MIN_EVIDENCE, field_evidence, is_pair
from ..numerics.joint.lattice import make_lattice
from ..numerics.joint.noise import Fields, Patterns
from ..numerics.joint.prior import PatchPrior
from ..numerics.joint.sampler import PLACE_RADIUS, Posterior, sample_patches
from ..numerics.sources.extent import flood
from ..numerics.sources.subspace import MAX_SOURCES
from ..support.checks import Rng, check_count, draw_seed, is_auto
from ..support.messages import counted, warn
from ..support.workers import one_blas_thread
from .assembly import Assembler, Found
from .choices import Choices
from .focus import Focus, announce, focus_on
from .patches import Patches
from .source_model import SourceModel, Spikes

N_ROUNDS = 192
_MIN_SAMPLES = 8  # to tell a weak field from the background
_LEAST_AREA = 0.5e-4  # m²
#: A dipole only approximates a patch, so dipole scans allow at least this error.
_LEAST_ERROR = 0.03


@dataclass(frozen=True)
class _Head:
    """A source model, and its cortex on the lead field's leading singular vectors."""

    model: SourceModel
    patterns: Patterns
    cortex: Cortex

    def fields(self, spikes: Spikes, focus: Focus, count: int) -> Fields:
        """Extract the principal topographies, using the covariance of ``spikes``."""
        # Flattening the spectrum would attenuate a rhythm's own band, and broadband
        # background would then dominate. With no covariance, the same can happen to any
        # narrow-band signal.
        flatten = spikes.shrinkage is not None and not focus.is_rhythm
        data, counts = spikes.sensors @ focus.data, (count, focus.n_significant)
        return self.patterns.principal_fields(
            data, spikes.covariance, focus.span, counts, flatten
        )

    def topographies(
        self, members: list[np.ndarray], posterior: Posterior
    ) -> np.ndarray:
        """Replace the leading components of each label's lead field by fitted ones."""
        spikes, basis = self.model.spikes, self.patterns.basis
        own = self.model.topographies(members)
        leading = basis @ spikes.sensors @ own
        signs = np.where(np.vecdot(leading.T, posterior.fields) < 0, -1, 1)
        return own + (basis * spikes.scales).T @ (signs * posterior.fields.T - leading)


def joint_patches(
    model: SourceModel, choices: Choices, *, n_rounds: int = N_ROUNDS, rng: Rng = 0
) -> Patches | list[Patches]:
    """Run the joint fit on a prepared model."""
    n_rounds = check_count("n_rounds", n_rounds, minimum=32)
    free = model.free_gain()
    assemble = Assembler(model, choices, free, "joint")
    head = _prepare(assemble.model, free, choices.wall)
    # Every spike uses the same seed, so its result does not depend on the other epochs.
    return model.spikes.each(
        partial(_localize, head, assemble, n_rounds, draw_seed(rng))
    )


def _prepare(model: SourceModel, free: np.ndarray, wall: np.ndarray) -> _Head:
    mesh, spikes, used = model.mesh, model.spikes, slice(model.mesh.n_sources)
    patterns = Patterns(model.gram, spikes.kinds)
    reduction = patterns.basis @ spikes.sensors
    normal = model.sensor_gain.T @ reduction.T
    free = np.tensordot(free, reduction, (0, 1))
    lattice = make_lattice(mesh.edges, mesh.triangles, mesh.areas[used])
    return _Head(
        model, patterns, Cortex(lattice, mesh.points[used], normal, free, wall)
    )


def _localize(
    head: _Head, assemble: Assembler, n_rounds: int, seed: int, data: np.ndarray
) -> Patches:
    rng, choices = np.random.default_rng(seed), assemble.choices
    details: Details = {"n_rounds": n_rounds}
    with one_blas_thread():  # the matrices are small
        focus = focus_on(head.model, choices, data)
        count, error = focus.count, max(focus.details["head_error"], _LEAST_ERROR)
        if is_auto(choices.n_sources):
            count, details["log_bayes_factors"] = _count(head, focus, error, rng)
        if not count:
            return assemble(focus, Found([], [], details, np.empty((0, 2))))
        largest = choices.max_patch_area
        prior = PatchPrior(min(_LEAST_AREA, largest / 2), largest, focus.max_density)
        fields = head.fields(focus.loaded, focus, count)
        cortex = head.cortex.without(assemble.barred(focus))
        posterior = sample_patches(cortex, fields, prior, error, n_rounds, rng)
    return assemble(focus, _summarise(head, posterior, details))


def _summarise(head: _Head, posterior: Posterior, details: Details) -> Found:
    mesh = head.model.mesh
    members = [_likeliest(mesh, posterior, k) for k in range(len(posterior.maps))]
    low, median, high = np.quantile(posterior.models.areas, (0.05, 0.5, 0.95), axis=0)
    grain = mesh.areas.mean() / 2  # an area is known to one vertex at best
    ends = np.clip(median - grain, 0, low), np.maximum(high, median + grain)
    evidence = [_certainty(mesh, posterior, k, x) for k, x in enumerate(members)]
    tilt, _, rough, smooth = posterior.models.levels.mean(axis=0)
    details |= {"fold_error": tilt, "head_error": rough, "smooth_error": smooth}
    for name in ("chain_agreement", "side_probability"):
        details[name] = min(each[name] for each in evidence)
    return Found(
        members,
        list(posterior.maps),
        details,
        1e4 * np.transpose(ends),
        head.topographies(members, posterior),
        evidence,
    )


def _count(
    head: _Head, focus: Focus, error: float, rng: np.random.Generator
) -> tuple[int, list[float]]:
    """Count the sources, adding those too weak or synchronous to show in a PCA."""
    spikes, cortex = focus.background, head.cortex
    limit = min(
        spikes.max_sources(focus.span),
        MAX_SOURCES,
        max(len(head.patterns.basis) // 4, 1),
    )
    count = focus.count
    factors: list[float] = []
    # Background resembles a cortical source unless a well-estimated covariance has
    # whitened it, so only then is a weak further source tested.
    is_white = spikes.shrinkage == 0 and focus.n_significant == count
    while len(factors) < min(count + (is_white or not count), focus.n_fields, limit):
        fields = head.fields(spikes, focus, len(factors) + 1)
        factors.append(field_evidence(cortex, fields, _LEAST_ERROR))
        if factors[-1] >= MIN_EVIDENCE:
            count = max(count, len(factors))
    count = count or _doubtful_count(focus, factors[0])
    if 1 == count < limit:
        count += is_pair(cortex, head.fields(focus.loaded, focus, 1), error, rng)
    announce(spikes, count, focus.n_significant)
    return count, factors


def _doubtful_count(focus: Focus, evidence: float) -> int:
    """Decide between one patch and none, when no component stands out."""
    if (n_times := len(focus.background.times[focus.span])) >= _MIN_SAMPLES:
        return int(evidence > MIN_EVIDENCE / 2)
    if focus.peak is None:
        warn(
            f"No patch was found, but in {counted(n_times, 'sample')} one cannot be "
            "ruled out. Fit a longer span, or pass n_sources=1."
        )
    return 0


def _likeliest(mesh: Mesh, posterior: Posterior, k: int) -> np.ndarray:
    """Grow a patch to its median area by falling probability, at the posterior mode."""
    scores = posterior.maps[k]
    gaps = np.linalg.norm(mesh.points[: len(scores)] - posterior.places[k], axis=1)
    start = int(np.argmax(np.where(gaps < PLACE_RADIUS, scores, 1e-9 * scores)))
    order = flood(scores, mesh.adjacency, start, scores > 0, len(scores))
    excess = np.cumsum(mesh.areas[order]) - np.median(posterior.models.areas[:, k])
    return np.sort(order[: np.argmin(np.abs(excess)) + 1])


def _certainty(
    mesh: Mesh, posterior: Posterior, k: int, members: np.ndarray
) -> Details:
    """Compute the posterior probability of a label's location and hemisphere."""
    centres = posterior.models.centres[:, k]
    gaps = mesh.points[centres] - mesh.points[members].mean(axis=0)
    return {
        "chain_agreement": posterior.agreements[k],
        "place_probability": np.mean(np.linalg.norm(gaps, axis=1) < PLACE_RADIUS),
        "side_probability": np.mean(mesh.hemis[centres] == mesh.hemis[members[0]]),
    }
