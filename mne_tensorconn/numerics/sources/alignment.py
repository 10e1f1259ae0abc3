"""Aligning marked spikes, and telling those of one field from the others.

``spikes`` are whitened and in a spike's band, (n_spikes, n_dimensions, n_times), with
each mark in the middle.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

#: The least cosine, less what noise explains, between two fields of one focus.
MIN_SIMILARITY = 0.7
#: A spike is this many times smaller or larger than the median one, at the most.
_SIZE_RANGE = 4.0
#: A spike this many times the background counts in full towards its group.
_SURE_SIZE = 10.0
_MAX_SEEDS = 24
_N_ROUNDS = 3


class Group(NamedTuple):
    """For one template: each spike's best sample, its field there, and who belongs."""

    peaks: np.ndarray
    fields: np.ndarray
    similarities: np.ndarray
    members: np.ndarray

    @property
    def field(self) -> np.ndarray:
        """The members' field, of unit norm."""
        total = self.fields[self.members].sum(axis=0)
        return total / np.linalg.norm(total)

    @property
    def sizes(self) -> np.ndarray:
        """Each spike's size along the field of the other members."""
        others = (
            self.fields[self.members].sum(axis=0) - self.members[:, None] * self.fields
        )
        return np.vecdot(self.fields, others) / np.maximum(
            np.linalg.norm(others, axis=1), 1e-300
        )


def largest_group(spikes: np.ndarray, quiet: np.ndarray) -> Group:
    """Find the most spikes that share a field, and the sample at which each has it.

    ``quiet`` is background, (n_pieces, n_dimensions, n_times), in pieces of an odd
    length, which is that of the templates.
    """
    half = quiet.shape[2] // 2
    snippets = sliding_window_view(spikes, 2 * half + 1, axis=2)
    power = np.sum(snippets[..., half] ** 2, axis=1)
    strongest = np.argsort(-power.max(axis=1), kind="stable")
    seeds = strongest[
        np.unique(np.linspace(0, len(spikes) - 1, _MAX_SEEDS).astype(int))
    ]
    groups = [_grow(snippets, quiet, snippets[k, :, power[k].argmax()]) for k in seeds]
    best = max(
        groups,
        key=lambda x: np.sum(np.minimum(x.sizes, _SURE_SIZE * quiet.std())[x.members]),
    )
    members = best.members.copy()
    # A weak spike may pass for one of any focus, and goes to the one that it fits best.
    for rival in groups:
        if abs(rival.field @ best.field) < MIN_SIMILARITY and rival.members.sum() > 1:
            members &= best.sizes > rival.sizes
    return best._replace(
        peaks=best.peaks + half, members=members if members.any() else best.members
    )


def _grow(snippets: np.ndarray, quiet: np.ndarray, template: np.ndarray) -> Group:
    """Match a template in time, and replace it by the mean of those like it."""
    for round_ in range(_N_ROUNDS):
        left, _, right = np.linalg.svd(template, full_matrices=False)
        field, course = left[:, 0], right[0]
        peaks = np.argmax(np.einsum("d,ndst->nst", field, snippets) @ course, axis=1)
        matched = snippets[np.arange(len(snippets)), :, peaks]
        sizes, cosines = _compare(matched @ course, field, quiet @ course)
        # A single spike is a noisy template, so the first round is lenient.
        members = cosines >= min(MIN_SIMILARITY - 0.15 * (not round_), cosines.max())
        typical = np.median(sizes[members])
        usual = (
            members & (sizes * _SIZE_RANGE > typical) & (sizes < _SIZE_RANGE * typical)
        )
        members = usual if usual.any() else members
        template = matched[members].mean(axis=0)
    return Group(peaks, matched @ course, cosines, members)


def _compare(
    fields: np.ndarray, unit: np.ndarray, noise: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Measure fields along one, and their cosines with it had they no noise."""
    sizes = fields @ unit
    rest = np.sum(fields**2, axis=1) - sizes**2
    usual = np.quantile(np.sum(noise**2, axis=1) - (noise @ unit) ** 2, 0.75)
    # The best of many shifts finds some of any field in noise alone.
    floor = (2 * np.std(noise @ unit)) ** 2
    return sizes, sizes / np.sqrt(sizes**2 + np.maximum(rest - usual, 0) + floor)


def quiet_pieces(pieces: np.ndarray) -> np.ndarray:
    """Mark the pieces (n, n_dimensions, n_times) with no discharge and no artefact."""
    kept = np.ones(len(pieces), bool)
    for _ in range(2):
        joined = np.hstack(list(pieces[kept]))
        values, axes = np.linalg.eigh(joined @ joined.T)
        # A discharge that recurs is a leading component, and is rare along it.
        courses = np.abs(axes[:, values > 1e-10 * values[-1]].T @ pieces)
        levels = np.median(courses, axis=(0, 2))[:, None] / 0.6745
        peaks = np.max(courses / levels, axis=(1, 2))
        kept = peaks <= max(5.0, np.quantile(peaks, 0.4))
    return kept
