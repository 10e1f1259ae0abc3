"""The joint fit of all patches, with the probability of each vertex."""

from functools import partial

import numpy as np

from ..io.checks import Rng, check_count, check_number, draw_seed, is_auto
from ..io.messages import counted, warn
from ..io.parallel import one_blas_thread
from ..numerics.extent import flood
from ..numerics.field_noise import HeadError
from ..numerics.patch_count import MIN_EVIDENCE, count_patches
from ..numerics.patch_sampler import PatchSampler, Posterior
from ..numerics.subspace import count_sources
from .disk_search import joint_tables
from .patches import Patches, assemble_patches
from .scoring import MAX_DISKS_IN_PATCH, NSources
from .source_model import SourceModel

#: The samples' own 90% holds three true areas in four: chains are short, and patches
#: are not drawn from the prior. Widened this much on a log scale, it holds nearly nine
#: in ten, for patches of up to about the usual size.
_WIDENING = 1.35
_MIN_AGREEMENT = 0.5
_MIN_SAMPLES = 8  # to tell a weak field from the background


def joint_patches(
    model: SourceModel,
    n_sources: NSources,
    max_area_cm2: float,
    *,
    n_rounds: int = 192,
    rng: Rng = 0,
) -> Patches | list[Patches]:
    """Run the joint fit on a prepared model."""
    mesh, spikes = model.mesh, model.spikes
    n_rounds = check_count("n_rounds", n_rounds, minimum=32)
    largest = MAX_DISKS_IN_PATCH * check_number("max_area_cm2", max_area_cm2)
    sampler = PatchSampler(model.gain, *joint_tables(mesh, largest), largest * 1e-4)
    kinds = np.array(spikes.info.get_channel_types())
    error = HeadError(spikes.projector @ model.sensor_gain, spikes.whitener, kinds)
    choices = {"max_area_cm2": max_area_cm2, "n_rounds": n_rounds}
    # Each spike starts from one seed, so that it does not depend on its companions.
    return spikes.each(
        partial(_localize, model, sampler, error, n_sources, choices, draw_seed(rng))
    )


def _localize(
    model: SourceModel,
    sampler: PatchSampler,
    error: HeadError,
    n_sources: NSources,
    choices: dict,
    seed: int,
    data: np.ndarray,
) -> Patches:
    rng, details = np.random.default_rng(seed), dict(choices)
    # The sampler magnifies rounding, so it always adds in the same order.
    with one_blas_thread():
        if is_auto(n_sources):
            count, details["log_bayes_factors"] = _count(
                model, sampler, error, data, rng
            )
        else:
            count = model.spikes.n_sources(data, n_sources)
        if not count:
            return assemble_patches(
                model, data, [], [], "joint", details, np.empty((0, 2))
            )
        fields = error.principal_fields(data, count)
        posterior = sampler.sample(fields, choices["n_rounds"], rng)
    details.update(head_error=posterior.level, chain_agreement=_agreement(posterior))
    scores = [
        samples.sum(axis=0)[:-1].astype(float) / samples.shape[0]
        for samples in posterior.samples
    ]
    areas = np.array([samples @ sampler.lattice.areas for samples in posterior.samples])
    members = [
        _likeliest(model, *each)
        for each in zip(scores, np.median(areas, axis=1), strict=True)
    ]
    intervals = 1e4 * _intervals(areas, model.mesh.areas.mean())
    return assemble_patches(model, data, members, scores, "joint", details, intervals)


def _count(
    model: SourceModel,
    sampler: PatchSampler,
    error: HeadError,
    data: np.ndarray,
    rng: np.random.Generator,
) -> tuple[int, list[float]]:
    """Count the patches, with the log Bayes factors; warn if a zero is unsure."""
    sums = sampler.disks[:, :-1] @ model.mesh.points[: model.mesh.n_sources]
    count, factors = count_patches(
        sampler.disk_fields,
        sums / sampler.disks.sum(axis=1)[:, None],
        partial(error.principal_fields, data),
        count_sources(model.whiten(data)),
        model.spikes.max_sources,
        rng,
    )
    model.spikes.announce(count)
    if not count and (max(factors) > MIN_EVIDENCE / 2 or data.shape[1] < _MIN_SAMPLES):
        warn(
            "No patch was found, but one cannot be ruled out (log Bayes factor "
            f"{max(factors):.1f}, from {counted(data.shape[1], 'sample')}). Widen the "
            "span, or pass n_sources=1."
        )
    return count, factors


def _intervals(areas: np.ndarray, grain: float) -> np.ndarray:
    """Give each source's 90% interval, from areas of shape (n_sources, n_samples).

    None is narrower than ``grain``, the area of one vertex.
    """
    low, median, high = np.quantile(areas, (0.05, 0.5, 0.95), axis=1)
    low, high = (median * (end / median) ** _WIDENING for end in (low, high))
    ends = np.minimum(low, median - grain / 2), np.maximum(high, median + grain / 2)
    return np.maximum(np.transpose(ends), 0)


def _likeliest(model: SourceModel, scores: np.ndarray, area: float) -> np.ndarray:
    """Grow one connected patch along the probabilities, to the median area."""
    mesh = model.mesh
    order = flood(
        scores, mesh.adjacency, int(np.argmax(scores)), scores > 0, len(scores)
    )
    return np.sort(order[: np.argmin(np.abs(np.cumsum(mesh.areas[order]) - area)) + 1])


def _agreement(posterior: Posterior) -> float:
    """Find the least mean cosine between the chains' maps of a patch; warn if low."""
    chains, cosines = np.unique(posterior.chains), []
    for samples in posterior.samples:
        maps = np.array([samples[posterior.chains == k].sum(axis=0) for k in chains])
        maps /= np.linalg.norm(maps, axis=1, keepdims=True)
        cosines.append((maps @ maps.T)[np.triu_indices(len(chains), 1)].mean())
    if (least := float(min(cosines))) < _MIN_AGREEMENT:
        warn(
            f"The chains disagree on where a patch lies (agreement {least:.2f}), so "
            "its label is one of several places. Look at scores; lower n_sources, or "
            "average more spikes."
        )
    return least
