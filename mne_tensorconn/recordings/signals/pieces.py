"""Seizures on one time axis: a Raw, each of some Epochs, or each Raw of a list."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias

import mne
import numpy as np
import pandas as pd

from ...support.checks import check_type
from ...support.messages import listing, warn
from ...support.scratch import turn_to
from ..channels.info import pending_projector
from ..marks.annotations import Mark, read_marks
from ..marks.edf_gaps import raw_marks
from ..marks.onsets import own_onset

Instance: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs | Sequence[mne.io.BaseRaw]


@dataclass(frozen=True, eq=False)
class Piece:
    """One seizure, whose samples are ``first`` to ``stop`` of the common axis."""

    inst: mne.io.BaseRaw | mne.BaseEpochs
    epoch: int | None
    first: int
    stop: int
    projector: np.ndarray | None

    def needs(self, names: list[str]) -> list[str]:
        """Name the channels that projecting these takes."""
        if self.projector is None:
            return names
        used = self.projector[self._rows(names)].any(axis=0)
        return [self.inst.ch_names[row] for row in np.flatnonzero(used)]

    def read(self, names: list[str], start: int, stop: int) -> np.ndarray:
        """Read samples as they are stored."""
        rows, start, stop = self._rows(names), start - self.first, stop - self.first
        if self.epoch is None:
            turn_to(self.inst)
            return self.inst.get_data(rows, start, stop)
        return self.inst.get_data(rows, item=self.epoch, verbose="error")[
            0, :, start:stop
        ]

    def project(self, data: np.ndarray, names: list[str]) -> np.ndarray:
        """Apply any pending projector to the channels that `needs` names."""
        if self.projector is None:
            return data
        return (
            self.projector[np.ix_(self._rows(names), self._rows(self.needs(names)))]
            @ data
        )

    def _rows(self, names: list[str]) -> list[int]:
        index = {name: row for row, name in enumerate(self.inst.ch_names)}
        return [index[name] for name in names]


@dataclass(frozen=True, eq=False)
class Aligned:
    """The pieces of an input. Sample 0 is at ``origin`` s; a Raw has no ``events``.

    ``memo`` keeps what several steps would each compute from the samples, and
    ``windows`` the measures of windows, by their epoch and their distance from its end.
    """

    info: mne.Info
    pieces: list[Piece]
    origin: float
    events: np.ndarray | None = None
    event_id: dict[str, int] = field(default_factory=dict)
    metadata: pd.DataFrame | None = None
    memo: dict = field(default_factory=dict)
    windows: dict = field(default_factory=dict)

    @property
    def n_times(self) -> int:
        """The length of the common axis."""
        return max(piece.stop for piece in self.pieces)

    def marks(self, names: list[str]) -> list[Mark]:
        """List the annotations that bear on some channels, on the common axis."""
        if self.pieces[0].epoch is not None:
            return read_marks(self.pieces[0].inst, names)
        starts = [
            self.origin + piece.first / self.info["sfreq"] for piece in self.pieces
        ]
        return [
            mark._replace(onset=mark.onset + starts[k], epoch=k)
            for k, piece in enumerate(self.pieces)
            for mark in raw_marks(piece.inst, names)
        ]


class Screened(list[mne.io.BaseRaw]):
    """Seizures that were just read: they need no screening, and never change."""

    @cached_property
    def aligned(self) -> Aligned:
        """Their one axis, whose memo all steps of a report then share."""
        return _align_onsets(self)

    def shortened(self, raws: list[mne.io.BaseRaw]) -> "Screened":
        """Wrap these seizures less their beginnings, and keep what was measured."""
        tails = Screened(raws)
        tails.aligned = replace(tails.aligned, windows=self.aligned.windows)
        return tails


def align(inst: Instance) -> Aligned:
    """Check an input, and lay its seizures on one axis."""
    if isinstance(inst, Screened):
        return inst.aligned
    if isinstance(inst, list | tuple) and inst:
        return _align_onsets(inst)
    expected = "a list of Raw from read_seizures, an mne.io.Raw or mne.Epochs"
    check_type("inst", inst, mne.io.BaseRaw | mne.BaseEpochs, expected)
    if isinstance(inst, mne.io.BaseRaw):
        return Aligned(inst.info, [_piece(inst, 0)], 0.0)
    epochs = settle_epochs(inst)
    whole = Piece(epochs, 0, 0, len(epochs.times), pending_projector(epochs.info))
    pieces = [replace(whole, epoch=k) for k in range(len(epochs.events))]
    return Aligned(
        epochs.info,
        pieces,
        float(epochs.tmin),
        epochs.events,
        epochs.event_id,
        epochs.metadata,
    )


def settle_epochs(inst: Any) -> Any:
    """Fix the number of lazy Epochs, on a copy: reading them would drop bad ones."""
    if not isinstance(inst, mne.BaseEpochs):
        return inst
    if not inst.preload:
        inst = inst.copy().drop_bad(verbose="error")
    if not len(inst.events):
        raise ValueError("inst holds no epochs. See inst.drop_log for the reasons.")
    return inst


def _piece(raw: mne.io.BaseRaw, first: int) -> Piece:
    return Piece(
        raw, None, first, first + int(raw.n_times), pending_projector(raw.info)
    )


def _align_onsets(raws: Sequence[mne.io.BaseRaw]) -> Aligned:
    for raw in raws:
        check_type("Each item of inst", raw, mne.io.BaseRaw, "an mne.io.Raw")
    rates = [raw.info["sfreq"] for raw in raws]
    if not np.allclose(rates, rates[0], rtol=1e-6):
        raise ValueError(
            f"The recordings are sampled at {listing(sorted(set(rates)))} Hz. Resample "
            "them to one rate, as read_seizures does."
        )
    onsets = [own_onset(raw_marks(raw, raw.ch_names)) for raw in raws]
    if None in onsets and any(onset is not None for onset in onsets):
        raise ValueError(
            f"Recording {onsets.index(None) + 1} has no onset, so the seizures cannot "
            "be aligned. Give it an annotation named 'onset'."
        )
    leads = [round((onset or 0) * rates[0]) for onset in onsets]
    pieces = [
        _piece(raw, max(leads) - lead) for raw, lead in zip(raws, leads, strict=True)
    ]
    length = max(piece.stop for piece in pieces)
    events = np.array([[k * length + max(leads), 0, 1] for k in range(len(raws))])
    return Aligned(
        _shared_info(raws), pieces, -max(leads) / rates[0], events, {"onset": 1}
    )


def _shared_info(raws: Sequence[mne.io.BaseRaw]) -> mne.Info:
    """Keep the channels that all have; one that is bad in any is bad in all."""
    first, sets = raws[0].info, [set(raw.ch_names) for raw in raws]
    if len(shared := set.intersection(*sets)) < 2:
        raise ValueError(
            "The recordings share fewer than two channels. Are they of one patient?"
        )
    if lone := sorted(set.union(*sets) - shared):
        warn(f"Leaving out {listing(lone, len(lone))}, which some recordings lack.")
    rows = [row for row, name in enumerate(first.ch_names) if name in shared]
    info = mne.pick_info(first, rows, verbose="error")
    info["bads"] = sorted({name for raw in raws for name in raw.info["bads"]} & shared)
    return info
