"""Sorting marked spikes into foci by their topographies.

A spike stays in the most active focus unless the data say otherwise: either it shares a
different topography with a few other spikes, or it clearly exceeds the background with
a topography of its own.
"""

from typing import NamedTuple

import numpy as np
from scipy.cluster import hierarchy

from .alignment import (
    RARE,
    Template,
    align,
    fields_at,
    matched_peaks,
    own_peaks,
    unit,
)

#: A focus needs this many spikes that reach this multiple of the chance amplitude.
MIN_SPIKES, _LEAST_HEIGHT = 3, 1.5
#: Whitened topographies belong to one focus if their cosine is at least this.
_ALIKE = 0.5
#: Whitening exaggerates the variation between one focus's spikes, which cannot be
#: judged from one or two of them. So such spikes are excluded only if their cosines are
#: under both of these limits: whitened, and as recorded.
_STRAY = (0.3, 0.6)
#: A clear spike has this multiple of the lower-quartile power of its own epoch.
_CLEAR = 4.0


class Sorting(NamedTuple):
    """Each spike's focus (-1 for none), peak sample, and similarity to that focus."""

    foci: np.ndarray
    peaks: np.ndarray
    similarities: np.ndarray
    templates: list[Template]


def sort_spikes(
    epochs: np.ndarray, rest: np.ndarray, whitener: np.ndarray, window: slice
) -> Sorting:
    """Find the foci, the most active first, and align the spikes of each.

    ``epochs`` (n_spikes, n_channels, n_times) and their background ``rest``
    (n_channels, n_samples) are band-passed, with their channels on one scale.
    ``window`` is where the peaks may lie, with the markers at its middle.
    """
    white, rest = whitener @ epochs, whitener @ rest
    spikes = white[..., window]
    groups = _groups(spikes, rest)
    foci = _assign(spikes, rest, groups)
    clear = np.flatnonzero(_is_clear(white, window, rest))
    foci[_strays([spikes, epochs[..., window]], groups, clear)] = -1
    # Renumber the foci by their numbers of spikes; -1 stays -1.
    order = np.argsort(-np.bincount(foci[foci >= 0]), kind="stable")
    foci = np.append(np.argsort(order), -1)[foci]
    peaks, templates = own_peaks(spikes), []
    for k in range(len(order)):
        template, peaks[foci == k] = align(spikes[foci == k], rest)
        templates.append(template)
    similarities = _similarities(fields_at(spikes, peaks), foci)
    return Sorting(foci, peaks + window.start, similarities, templates)


def _is_clear(epochs: np.ndarray, window: slice, rest: np.ndarray) -> np.ndarray:
    powers, spikes = np.sum(epochs**2, axis=1), epochs[..., window]
    least = np.maximum(
        np.quantile(np.sum(rest**2, axis=0), 1 - 2 * RARE),
        _CLEAR * np.quantile(powers, 0.25, axis=1),  # which a noisy epoch raises
    )
    return np.sum(fields_at(spikes, own_peaks(spikes)) ** 2, axis=1) > least


def _groups(spikes: np.ndarray, rest: np.ndarray) -> list[np.ndarray]:
    """Find the spikes that establish each focus."""
    if len(spikes) < MIN_SPIKES:
        return []
    peaks = own_peaks(spikes)
    labels = _cluster(fields_at(spikes, peaks), np.median(np.sum(rest**2, axis=0)))
    groups: list[np.ndarray] = []
    for label in np.argsort(-np.bincount(labels), kind="stable"):
        members = np.flatnonzero(labels == label)
        if (
            len(members) >= MIN_SPIKES
            and all(_overlap(spikes, peaks, members, x) < _ALIKE for x in groups)
            and _n_seen(spikes[members], rest) >= MIN_SPIKES
        ):
            groups.append(members)
    return groups


def _cluster(fields: np.ndarray, noise: float) -> np.ndarray:
    """Cluster topographies by their cosines, corrected for the energy ``noise``."""
    # Noise lowers a cosine by the root of each spike's signal fraction. Undo that, with
    # a floor so that pure noise is not inflated.
    shares = np.maximum(1 - noise / np.sum(fields**2, axis=1, keepdims=True), 0.5)
    scaled = unit(fields) / np.sqrt(shares)
    # A spike's largest peak may be either of its phases, so polarity is ignored.
    cosines = np.abs(scaled @ scaled.T)[np.triu_indices(len(fields), 1)]
    tree = hierarchy.linkage(np.maximum(1 - cosines, 0), "average")
    return hierarchy.fcluster(tree, 1 - _ALIKE, "distance")


def _n_seen(spikes: np.ndarray, rest: np.ndarray) -> int:
    """Count the spikes that clearly show the other spikes' topography."""
    template, peaks = align(spikes, rest)
    fields = fields_at(spikes, peaks)
    heights = np.vecdot(fields, unit(fields.sum(axis=0) - fields))
    return int(np.sum(heights > _LEAST_HEIGHT * template.chance))


def _strays(
    views: list[np.ndarray], groups: list[np.ndarray], clear: np.ndarray
) -> list[int]:
    """List the clear spikes that are unlike every focus, whitened and as recorded."""
    peaks = own_peaks(views[0])
    return [
        k
        for k in (np.setdiff1d(clear, np.concatenate(groups)) if groups else ())
        if all(
            _overlap(spikes, peaks, np.array([k]), group) < limit
            for spikes, limit in zip(views, _STRAY, strict=True)
            for group in groups
        )
    ]


def _overlap(spikes: np.ndarray, peaks: np.ndarray, *groups: np.ndarray) -> float:
    """Measure how strongly either group shows the other's topography, at any time.

    For topographies that do not change in time, this is their cosine. It is also high
    between a spike and its own slow wave or propagation.
    """
    fields = [fields_at(spikes[each], peaks[each]) for each in groups]
    axes = [np.linalg.svd(unit(x), full_matrices=False)[2][0] for x in fields]
    heights = [np.abs(np.array(axes) @ spikes[each]).max(axis=2) for each in groups]
    return float(max(np.median(x[:, 1 - k] / x[:, k]) for k, x in enumerate(heights)))


def _assign(
    spikes: np.ndarray, rest: np.ndarray, groups: list[np.ndarray]
) -> np.ndarray:
    """Assign each spike to the focus that it shows most, or else to the most active."""
    if len(groups) < 2:
        return np.zeros(len(spikes), int)
    templates = [align(spikes[members], rest)[0] for members in groups]
    heights = np.array(
        [fields_at(spikes, matched_peaks(spikes, x)) @ x.field for x in templates]
    )
    is_seen = heights > [[each.chance] for each in templates]
    foci = np.argmax(heights * is_seen, axis=0)
    for k, members in enumerate(groups):
        foci[members], is_seen[k, members] = k, True
    is_known = is_seen.any(axis=0)
    return np.where(is_known, foci, np.argmax(np.bincount(foci[is_known])))


def _similarities(fields: np.ndarray, foci: np.ndarray) -> np.ndarray:
    """Give each spike's cosine with the rest of its focus, or with the first focus."""
    totals = np.array([fields[foci == k].sum(axis=0) for k in range(foci.max() + 1)])
    others = totals[np.maximum(foci, 0)] - fields * (foci >= 0)[:, None]
    return np.vecdot(unit(fields), unit(others)) if len(fields) > 1 else np.ones(1)
