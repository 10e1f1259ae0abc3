"""One view of a Raw or Epochs for every measure, read in pieces."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import mne
import numpy as np
import pandas as pd

from ..support.checks import check_memory, check_span, check_type
from ..support.messages import listing, warn
from .annotations import Mark, clean_stretches, read_marks
from .channels import Picks, pending_projector, pick_channels

Instance: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs

#: Values read at once (16 MB), so that memory does not follow the recording's length.
BLOCK_SIZE = 2**21
#: In Hz. Above it, a few lags of a model span too little time.
MAX_RATE = 1100.0
_MIN_SEGMENT = 64  # samples; a shorter stretch would cap the order of a pooled model


@dataclass(frozen=True)
class Recording:
    """The usable channels of a Raw or Epochs, over a span. A Raw is one epoch."""

    inst: Instance
    names: list[str]
    span: slice
    marks: list[Mark]
    projector: np.ndarray | None
    digest: str = ""  # of the clean samples, to tell one recording from another

    @property
    def sfreq(self) -> float:
        """Sampling rate in Hz."""
        return float(self.inst.info["sfreq"])

    @property
    def is_epoched(self) -> bool:
        """Whether the data are Epochs."""
        return isinstance(self.inst, mne.BaseEpochs)

    @property
    def n_epochs(self) -> int:
        """Number of epochs."""
        return len(self.inst.events) if self.is_epoched else 1

    @property
    def n_times(self) -> int:
        """Number of samples in the span."""
        return self.span.stop - self.span.start

    @property
    def first_time(self) -> float:
        """Time of the span's first sample, on the input's own axis."""
        origin = float(self.inst.tmin) if self.is_epoched else 0.0
        return origin + self.span.start / self.sfreq

    @property
    def metadata(self) -> pd.DataFrame | None:
        """The table that Epochs may carry."""
        return getattr(self.inst, "metadata", None)

    @property
    def is_on_disk(self) -> bool:
        """Whether the samples stay in a file, from which a worker can read its own."""
        return not self.is_epoched and not self.inst.preload

    def stretches(self) -> Iterator[tuple[int, int, int]]:
        """Yield the epoch, start and stop of each stretch between BAD spans."""
        for epoch in range(self.n_epochs):
            marks = [mark for mark in self.marks if mark.epoch == epoch]
            clean = clean_stretches(marks, self.first_time, self.n_times, self.sfreq)
            for start, stop in clean:
                yield epoch, start, stop

    def read(self, epoch: int, start: int, stop: int) -> np.ndarray:
        """Read (n_channels, stop - start) samples, counted from the span's start."""
        rows = [self.inst.ch_names.index(name) for name in self.names]
        if self.projector is None:
            return self._read_rows(rows, epoch, start, stop)
        needed = np.flatnonzero(self.projector[rows].any(axis=0)).tolist()
        data = self._read_rows(needed, epoch, start, stop)
        return self.projector[np.ix_(rows, needed)] @ data

    def _read_rows(self, rows: list[int], epoch: int, start: int, stop: int) -> Any:
        first, last = self.span.start + start, self.span.start + stop
        if self.is_epoched:
            whole = self.inst.get_data(rows, item=epoch, verbose="error")
            data = whole[0, :, first:last]
        else:
            data = self.inst.get_data(rows, first, last)
        check_finite(
            data,
            [self.inst.ch_names[row] for row in rows],
            self.first_time + start / self.sfreq,
            self.sfreq,
            f" of epoch {epoch}" if self.is_epoched else "",
        )
        return np.asarray(data, dtype=float)


def open_recording(
    inst: Instance, picks: Picks, tmin: float | None, tmax: float | None
) -> Recording:
    """Check a Raw or Epochs, and leave out its bad, flat and duplicated channels."""
    check_type("inst", inst, Instance, "an mne.io.Raw or mne.Epochs")
    inst = settle_epochs(inst)
    is_epoched = isinstance(inst, mne.BaseEpochs)
    origin, n_times = (inst.tmin, len(inst.times)) if is_epoched else (0, inst.n_times)
    span = check_span(origin, int(n_times), inst.info["sfreq"], tmin, tmax)
    names = pick_channels(inst.info, picks)
    _check_enough(names)
    recording = Recording(
        inst, names, span, read_marks(inst, names), pending_projector(inst.info)
    )
    names, digest = _informative_channels(recording)
    _check_enough(names)
    return replace(recording, names=names, digest=digest)


def named_recording(inst: Instance, names: list[str], sfreq: float) -> Recording:
    """Open new data on exactly the channels of a model, and at its rate."""
    check_type("inst", inst, Instance, "an mne.io.Raw or mne.Epochs")
    if missing := [name for name in names if name not in inst.ch_names]:
        raise ValueError(
            f"inst lacks the model's channels {listing(missing)}. Add or rename them."
        )
    if not np.isclose(inst.info["sfreq"], sfreq):
        raise ValueError(
            f"inst is sampled at {inst.info['sfreq']:g} Hz. Resample it to the "
            f"model's {sfreq:g} Hz."
        )
    inst = settle_epochs(inst)
    return Recording(
        inst,
        names,
        slice(0, len(inst.times)),
        read_marks(inst, names),
        pending_projector(inst.info),
    )


def read_segments(recording: Recording) -> list[np.ndarray]:
    """Read every clean stretch, for a model that pools them; scraps are left out."""
    check_memory(
        (3, recording.n_epochs, len(recording.names), recording.n_times),
        "Choose a span with tmin and tmax, or use a measure in sliding windows.",
    )
    stretches = list(recording.stretches())
    least = min(_MIN_SEGMENT, max(stop - start for _, start, stop in stretches))
    return [recording.read(*each) for each in stretches if each[2] - each[1] >= least]


def settle_epochs(inst: Any) -> Any:
    """Fix the number of lazy Epochs, on a copy: reading them would drop bad ones."""
    if not isinstance(inst, mne.BaseEpochs):
        return inst
    if not inst.preload:
        inst = inst.copy().drop_bad(verbose="error")
    if not len(inst.events):
        raise ValueError("inst holds no epochs. See inst.drop_log for the reasons.")
    return inst


def check_finite(
    data: np.ndarray, names: list[str], first_time: float, sfreq: float, where: str = ""
) -> None:
    """Refuse complex data, NaN and infinity, naming the first channel and time."""
    if np.iscomplexobj(data):
        raise ValueError(
            "inst holds complex data. Pass the signals before apply_hilbert."
        )
    if not np.isfinite(data).all():
        sample, channel = np.argwhere(~np.isfinite(data.T))[0]
        raise ValueError(
            f"Channel {names[channel]} holds NaN or infinity at "
            f"{first_time + sample / sfreq:.3f} s{where}. Cover the span with a BAD "
            "annotation, or add the channel to info['bads']."
        )


def is_flat(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Tell from channels' extremes which are constant but for rounding."""
    return high - low <= 1e-12 * np.maximum(np.abs(low), np.abs(high))


def _check_enough(names: list[str]) -> None:
    if len(names) < 2:
        raise ValueError(
            f"Connectivity needs at least two usable channels; got {len(names)} "
            f"({listing(names)}). Widen picks, or check info['bads']."
        )


def _blocks(recording: Recording) -> Iterator[np.ndarray]:
    length = max(BLOCK_SIZE // len(recording.names), 1)
    for epoch, start, stop in recording.stretches():
        for first in range(start, stop, length):
            yield recording.read(epoch, first, min(first + length, stop))


def _informative_channels(recording: Recording) -> tuple[list[str], str]:
    """Find in one pass the channels worth keeping, and a digest of the clean data."""
    names = recording.names
    low, high = np.full(len(names), np.inf), np.full(len(names), -np.inf)
    digests = [hashlib.sha1(usedforsecurity=False) for _ in names]
    for data in _blocks(recording):
        low = np.minimum(low, data.min(axis=1))
        high = np.maximum(high, data.max(axis=1))
        for digest, row in zip(digests, np.ascontiguousarray(data), strict=True):
            digest.update(row)
    if np.isinf(low).all():
        raise ValueError(
            "BAD annotations cover all the data. Choose another span with tmin and "
            "tmax."
        )
    flat = [name for name, no in zip(names, is_flat(low, high), strict=True) if no]
    # Of two copies the first by name is kept, whatever the channels' order.
    originals: dict[bytes, str] = {}
    copies = {}
    for name, digest in sorted(zip(names, digests, strict=True), key=lambda x: x[0]):
        if name not in flat and originals.setdefault(digest.digest(), name) != name:
            copies[name] = f"{name} (a duplicate of {originals[digest.digest()]})"
    if flat or copies:
        reasons = [f"{name} (flat)" for name in flat] + list(copies.values())
        warn(
            f"Leaving out {listing(reasons, len(reasons))}. Add such channels to "
            "info['bads'] to do so silently."
        )
    kept = [name for name in names if name not in flat and name not in copies]
    return kept, hashlib.sha256(b"".join(originals)).hexdigest()
