"""A tensor with a time axis, made ready for HOSMR and the other reductions."""

from numbers import Real
from typing import Any

import numpy as np

from ..containers.details import Details
from ..containers.edges import EdgeTensor, check_strengths, is_var, read_edges
from ..containers.kinds import Container
from ..numerics.tensors import hosmr_tuning as tuning
from ..numerics.tensors.blocks import row_blocks
from ..numerics.tensors.hosmr import common_epoch, first_weights
from ..support.checks import check_count, check_number, is_auto
from ..support.messages import warn
from .decomposition import known_cells
from .persistence import warn_if_fleeting


def read_dynamic_edges(con: Container, caller: str) -> EdgeTensor:
    """Read a container that has a time axis."""
    edges = read_edges(con)
    if is_var(edges.method):
        raise ValueError(
            f"{caller} needs a time axis, but the times of con are a VAR model's "
            "lags. Use partial_directed_coherence in sliding windows."
        )
    if edges.times is None or len(edges.times) < 2:
        raise ValueError(
            f"{caller} needs a time axis of two windows or more. Compute connectivity "
            "in sliding windows."
        )
    check_strengths(edges, caller, signed=True)
    return edges


class Dynamics:
    """Values as (edges, seizures, frequencies, times), with every axis present.

    Windows that are NaN in all seizures are left out. Other ``unknown`` cells are
    imputed.
    """

    def __init__(self, edges: EdgeTensor, caller: str) -> None:
        self.edges, self.has_baseline = edges, False
        self.known = known_cells(edges, caller)
        shape = [edges.sizes.get(axis, 1) for axis in ("epochs", "freqs", "times")]
        self.seen = self.known.reshape(shape).sum(axis=(0, 1)) > 0
        if self.seen.sum() < 2:
            raise ValueError(
                f"{caller} needs two windows without NaN, and con has only one. Use "
                "shorter windows or a longer span."
            )
        self.unknown = ~self.known.reshape(shape)[..., self.seen]
        self.tensor = (
            edges.select("times", self.seen).copy().reshape(-1, *self.unknown.shape)
        )
        #: Room for one (edges, times) matrix, which is on disk if the tensor is.
        self.scratch = edges.allocate((len(self.tensor), self.tensor.shape[-1]))
        self.step, self.width = float(np.median(np.diff(np.asarray(edges.times)))), 0.0
        self.size = float(np.abs(edges.limits).max())
        for rows in row_blocks(self.tensor):
            self._fill(self.tensor[rows])
        self.weights = first_weights(self.tensor)
        self.noise = tuning.noise_level(self.epoch())

    @property
    def max_rank(self) -> int:
        """The highest rank that the common epoch can have."""
        return min(len(self.tensor), self.tensor.shape[-1])

    def epoch(self, weights: tuple[np.ndarray, np.ndarray] | None = None) -> np.ndarray:
        """Form the common epoch in ``scratch``, by default at the first weights."""
        return common_epoch(self.tensor, weights or self.weights, self.scratch)

    def mean(self, freq: int | None = None) -> np.ndarray:
        """Average the seizures in ``scratch``, at one frequency or over all."""
        n_seizures, n_freqs, _ = self.unknown.shape
        freqs = np.full(n_freqs, 1 / n_freqs) if freq is None else np.eye(n_freqs)[freq]
        return self.epoch((np.full(n_seizures, 1 / n_seizures), freqs))

    def prepare(self, baseline: Any, smoothing: Any) -> Details:
        """Smooth and take out the resting level, before any use; return the choices."""
        if is_auto(smoothing):
            self.width = tuning.choose_width(self.mean())
        elif smoothing is not None:
            self.width = (
                check_number(
                    "smoothing", smoothing, allow_zero=True, other="'auto' or None"
                )
                / self.step
            )
        for rows in row_blocks(self.tensor):
            self.tensor[rows] = tuning.smooth(self.tensor[rows], self.width)
        levels, self.has_baseline = self._levels(baseline), is_auto(baseline)
        if self.width or levels.any():
            self.tensor -= levels[:, None, :, None]
            self.weights = first_weights(self.tensor)
        if max(self.tensor.max(), -self.tensor.min()) <= 1e-12 * self.size:
            raise ValueError(
                "con is zero once its resting level is subtracted. Pass baseline=None."
            )
        return {
            "baseline": baseline,
            "resting_level": float(np.median(levels)),
            "smoothing": self.width * self.step,
            "n_cells": self.unknown.size,
        }

    def on_all_times(self, values: np.ndarray) -> np.ndarray:
        """Put back, as rows of NaN, the windows that were left out."""
        full = np.full((len(self.seen), values.shape[1]), np.nan)
        full[self.seen] = values
        return full

    def _levels(self, baseline: Any) -> np.ndarray:
        """Return the resting levels, (edges, frequencies)."""
        n_edges, n_seizures, n_freqs, n_times = self.tensor.shape
        if is_auto(baseline):
            noise = (
                self.noise
                * tuning.noise_gain(self.width, n_times)
                / np.sqrt(n_seizures)
            )
            return np.transpose(
                [tuning.resting_levels(self.mean(k), noise) for k in range(n_freqs)]
            )
        is_level = isinstance(baseline, Real) and np.isfinite(float(baseline))
        if baseline is True or not (is_level or baseline is None):
            raise ValueError(
                f"baseline must be a level, 'auto' or None; got {baseline!r}."
            )
        return np.full((n_edges, n_freqs), float(baseline or 0))

    def _fill(self, block: np.ndarray) -> None:
        """Impute unknown cells from the other seizures, or else from other times."""
        if not self.unknown.any():
            return
        counts = np.sum(~self.unknown, axis=0)
        means = np.sum(block, axis=1, where=~self.unknown) / np.maximum(counts, 1)
        steps = np.arange(counts.shape[1])
        for freq in np.flatnonzero(~counts.all(axis=1)):
            gaps, rows = counts[freq] == 0, means[:, freq]
            if gaps.all():
                rows[:] = block[:, ~self.unknown].mean(axis=1, keepdims=True)
            else:
                rows[:, gaps] = [
                    np.interp(steps[gaps], steps[~gaps], row[~gaps]) for row in rows
                ]
        np.copyto(block, means[:, None], where=self.unknown)


def resolve_rank(dynamics: Dynamics, rank: Any, max_rank: int) -> int:
    """Check a rank, or choose it from the common epoch's singular values."""
    if is_auto(rank):
        edge = tuning.noise_edge(dynamics.scratch.shape, dynamics.noise, dynamics.width)
        count = tuning.choose_rank(dynamics.epoch(), edge)
        if not count:
            warn(
                "No network stands out from the noise, so the one that is returned "
                "may be noise. Use longer windows, or more seizures."
            )
        else:
            warn_if_fleeting(dynamics.edges, changes=dynamics.has_baseline)
        return int(np.clip(count, 1, check_count("max_rank", max_rank)))
    if (count := check_count("rank", rank, other="'auto'")) > dynamics.max_rank:
        raise ValueError(
            f"rank={rank} exceeds the number of edges or of windows in con. Use at "
            f"most {dynamics.max_rank}."
        )
    return count
