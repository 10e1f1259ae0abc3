"""Sorting marked spikes into foci by their fields.

A spike leaves the busiest focus only on evidence: it shares another field with a few
others, or it stands clear of the background with a field of its own.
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

#: So many spikes make a focus, if they have its field this many times above chance.
MIN_SPIKES, _LEAST_HEIGHT = 3, 1.5
#: Whitened fields are of one focus from this cosine.
_ALIKE = 0.5
#: Whitening makes much of a patch that varies, which one or two spikes cannot show. So
#: those are set aside only under these cosines, whitened and as recorded.
_STRAY = (0.3, 0.6)
#: A clear spike has this many times the power of the quieter part of its own epoch.
_CLEAR = 4.0


class Sorting(NamedTuple):
    """Each spike's focus, -1 for none, its peak and its likeness to that focus."""

    foci: np.ndarray
    peaks: np.ndarray
    similarities: np.ndarray
    templates: list[Template]


def sort_spikes(
    epochs: np.ndarray, rest: np.ndarray, whitener: np.ndarray, window: slice
) -> Sorting:
    """Find the foci, the busiest first, and align the spikes of each.

    ``epochs`` (n_spikes, n_channels, n_times) and their background ``rest``
    (n_channels, n_samples) are in a spike's band, with their channels on one scale.
    ``window`` is where the peaks may lie, with the marks in its middle.
    """
    white, rest = whitener @ epochs, whitener @ rest
    spikes = white[..., window]
    groups = _groups(spikes, rest)
    foci = _assign(spikes, rest, groups)
    clear = np.flatnonzero(_is_clear(white, window, rest))
    foci[_strays([spikes, epochs[..., window]], groups, clear)] = -1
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
    """Label fields by their cosines, allowing for the energy that is ``noise``."""
    shares = np.maximum(1 - noise / np.sum(fields**2, axis=1, keepdims=True), 0.5)
    scaled = unit(fields) / np.sqrt(shares)
    # A spike's own peak may be either of its phases, so the sign says nothing.
    cosines = np.abs(scaled @ scaled.T)[np.triu_indices(len(fields), 1)]
    tree = hierarchy.linkage(np.maximum(1 - cosines, 0), "average")
    return hierarchy.fcluster(tree, 1 - _ALIKE, "distance")


def _n_seen(spikes: np.ndarray, rest: np.ndarray) -> int:
    """Count the spikes that plainly have the others' field, as blinks would not."""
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
    """Measure how much of one group's field the other has, at any time near its marks.

    Where fields do not change it is their cosine. It is also high between a spike and
    its own slow wave, or its spread.
    """
    fields = [fields_at(spikes[each], peaks[each]) for each in groups]
    axes = [np.linalg.svd(unit(x), full_matrices=False)[2][0] for x in fields]
    heights = [np.abs(np.array(axes) @ spikes[each]).max(axis=2) for each in groups]
    return float(max(np.median(x[:, 1 - k] / x[:, k]) for k, x in enumerate(heights)))


def _assign(
    spikes: np.ndarray, rest: np.ndarray, groups: list[np.ndarray]
) -> np.ndarray:
    """Give each spike to the focus that it shows most, or with none to the busiest."""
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
    """Take each field's cosine with the others of its focus, or else of the first."""
    totals = np.array([fields[foci == k].sum(axis=0) for k in range(foci.max() + 1)])
    others = totals[np.maximum(foci, 0)] - fields * (foci >= 0)[:, None]
    return np.vecdot(unit(fields), unit(others)) if len(fields) > 1 else np.ones(1)
