"""Applying a measure to every window, block by block."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..containers.building import read_notes, windowed_container
from ..containers.details import Details, plain
from ..containers.kinds import Container
from ..io.tensor_store import Entry, FileStore, MemoryStore
from ..numerics.signals.soundness import is_flat
from ..recordings.signals.description import describe, describe_pooled
from ..recordings.signals.recording import BLOCK_SIZE
from ..support.messages import listing, logger, progress_bar, warn
from ..support.workers import Sealed, count_workers, run_tasks
from .pooling import pooled_windows
from .windows import Windows

Out = str | Path | None
#: One window's values, (n_seeds, n_targets[, n_freqs]), and its diagnostics.
Estimate = tuple[np.ndarray, dict[str, Any]]
_Task = Callable[[], list[Entry]]
_MAX_WINDOWS_IN_BLOCK = 16


@dataclass(frozen=True)
class Measure:
    """What to compute, and what its container should say of it.

    ``estimate`` goes from a block of clean data and the windows in it to an estimate
    for each. Blocks hold ``margin`` more samples on each side where the clean stretch
    has them, so that a filter gives what it would on the whole stretch. It is given
    first its epoch's item of ``by_epoch``, if there is one. A seed has a value for each
    channel, unless ``n_targets`` says otherwise. Where windows are pooled, a block is
    one window's trials, (n_trials, n_channels, n_times).
    """

    estimate: Callable[..., Iterable[Estimate]]
    method: str
    parameters: Details
    freqs: np.ndarray | None = None
    directed: bool = True
    kind: str = "strength"
    margin: int = 0
    by_epoch: np.ndarray | None = None
    n_targets: int | None = None


@dataclass(frozen=True)
class Run:
    """How to compute it: the user's ``n_jobs``, ``out`` and ``overwrite``."""

    n_jobs: int | None
    out: Out = None
    overwrite: bool = False


@dataclass(frozen=True)
class Windowed:
    """A measure's values, (n_epochs, n_windows, n_seeds * n_targets, [n_freqs])."""

    windows: Windows
    values: np.ndarray
    notes: np.ndarray
    header: Details

    def measured(self, name: str) -> np.ndarray:
        """Return a diagnostic of the windows that were not skipped."""
        return np.array(
            [x for row in read_notes(self.notes)[name] for x in row if x is not None]
        )

    def to_container(self) -> Container:
        """Wrap the values in the stock container."""
        metadata = self.windows.recording.source.metadata
        return windowed_container(self.values, self.notes, self.header, metadata)


@dataclass(frozen=True)
class _Block:
    """Neighbouring windows of one clean stretch, and the samples to read for them."""

    samples: tuple[int, int, int]
    numbers: np.ndarray
    spans: list[slice]


def map_windows(windows: Windows, measure: Measure, run: Run) -> Windowed:
    """Apply a measure to each clean window, leaving NaN in the others."""
    count_workers(run.n_jobs)
    header = _header(windows, measure)
    store = _open_store(windows, measure, header, run)
    plan = _pooled_tasks if windows.pool else _block_tasks
    tasks, count = plan(windows, measure, store.notes)
    with progress_bar("Windows", count, "window") as bar:
        for entries in run_tasks(tasks, run.n_jobs, small=True):
            store.write(entries)
            bar.update(len(entries))
    store.write([(int(k), np.nan, None) for k in np.flatnonzero(store.notes == b"")])
    _report_skipped(store.notes != b"null", windows)
    return Windowed(windows, store.values, store.notes, header)


def _block_tasks(
    windows: Windows, measure: Measure, notes: np.ndarray
) -> tuple[Iterator[_Task], int]:
    """Pack the blocks that hold a window with no note yet, and count their windows."""
    blocks = [x for x in _blocks(windows, measure) if not all(notes.flat[x.numbers])]
    tasks = (_task(windows, measure, block) for block in blocks)
    return tasks, sum(len(block.spans) for block in blocks)


def _pooled_tasks(
    windows: Windows, measure: Measure, notes: np.ndarray
) -> tuple[Iterator[_Task], int]:
    """Pack each window that has no note yet, with its trials."""
    numbers = np.flatnonzero(notes == b"").tolist()
    tasks = (
        partial(
            _measure_block,
            measure,
            _Block((0, 0, 0), np.array([number]), [slice(None)]),
            partial(np.asarray, trials),
        )
        for number, trials in pooled_windows(windows, numbers)
    )
    return tasks, len(numbers)


def _header(windows: Windows, measure: Measure) -> Details:
    """Collect all that a container holds but its values and diagnostics."""
    recording = windows.recording
    grid = {
        "window": windows.size / recording.sfreq,
        "step": windows.step / recording.sfreq,
    } | ({"pool": True} if windows.pool else {})
    details = {
        **(describe_pooled if windows.pool else describe)(recording),
        "directed": measure.directed,
        "kind": measure.kind,
        "parameters": {**grid, **measure.parameters},
    }
    table = None if windows.pool else recording.source.metadata
    return {
        "names": recording.names,
        "times": windows.times,
        "freqs": measure.freqs,
        "method": measure.method,
        "details": plain(details),
        "metadata": None
        if table is None
        else table.to_json(
            orient="split", date_format="iso", double_precision=15, default_handler=str
        ),
    }


def _window_shape(windows: Windows, measure: Measure) -> tuple[int, ...]:
    n_channels = len(windows.recording.names)
    spectral = () if measure.freqs is None else (len(measure.freqs),)
    return n_channels * (measure.n_targets or n_channels), *spectral


def _open_store(
    windows: Windows, measure: Measure, header: Details, run: Run
) -> MemoryStore | FileStore:
    recording = windows.recording
    n_epochs = 1 if windows.pool else recording.n_epochs
    shape = n_epochs, len(windows.starts), *_window_shape(windows, measure)
    if run.out is None:
        return MemoryStore(
            shape,
            "Use a longer step, fewer channels or frequencies, or tmin and tmax. "
            "PDC, DTF, PLV and ERR can also be written to a file, with out.",
        )
    store = FileStore(run.out, shape, header, recording.digest(), run.overwrite)
    if n_done := np.count_nonzero(store.notes):
        logger.info(
            "Resuming %s, which has %d of %d windows",
            store.path,
            n_done,
            store.notes.size,
        )
    return store


def _blocks(windows: Windows, measure: Measure) -> Iterator[_Block]:
    recording, size = windows.recording, windows.size
    n_channels = len(recording.names)
    n_values = math.prod(_window_shape(windows, measure))
    room = min(
        (BLOCK_SIZE // n_channels - size) // windows.step, 2 * BLOCK_SIZE // n_values
    )
    count = int(np.clip(room, 1, _MAX_WINDOWS_IN_BLOCK))
    bounds = windows.bounds
    for epoch, begin, end in recording.stretches():
        starts, stops = bounds[epoch].T
        inside = np.flatnonzero(
            (starts >= begin) & (stops <= end) & (stops > starts + 1)
        )
        n_blocks = -(-len(inside) // count)
        for indices in np.array_split(inside, n_blocks) if n_blocks else ():
            start = int(max(starts[indices[0]] - measure.margin, begin))
            stop = int(min(stops[indices[-1]] + measure.margin, end))
            spans = [slice(*each) for each in bounds[epoch, indices] - start]
            yield _Block((epoch, start, stop), epoch * len(starts) + indices, spans)


def _task(windows: Windows, measure: Measure, block: _Block) -> _Task:
    """Pack a block for a worker: with its samples, unless it can read them itself."""
    read = partial(windows.recording.read, *block.samples)
    if windows.recording.is_on_disk:
        return partial(_measure_block, measure, block, Sealed(read))
    return partial(_measure_block, measure, block, partial(np.asarray, read()))


def _measure_block(
    measure: Measure, block: _Block, read: Callable[[], np.ndarray]
) -> list[Entry]:
    data = read()
    live = {
        int(number): span
        for number, span in zip(block.numbers, block.spans, strict=True)
        if not _has_flat(data[..., span])
    }
    own = () if measure.by_epoch is None else (measure.by_epoch[block.samples[0]],)
    estimates = measure.estimate(*own, data, list(live.values())) if live else []
    return [
        (number, values.reshape(-1, *values.shape[2:]), notes)
        for number, (values, notes) in zip(live, estimates, strict=True)
    ]


def _has_flat(data: np.ndarray) -> bool:
    """Tell whether a channel is flat throughout, in all trials if there are any."""
    return bool(np.atleast_2d(is_flat(data.min(-1), data.max(-1))).all(axis=0).any())


def _report_skipped(done: np.ndarray, windows: Windows) -> None:
    present, reason = windows.present, "touch a BAD span or hold a flat channel"
    if windows.pool:
        present = np.ones_like(done)
        reason += ", or lie past the end of half of the epochs"
    if short := (np.flatnonzero(~present.any(axis=1)) + 1).tolist():
        warn(
            f"Seizure {listing(short)} does not contain a whole window, so its values "
            "are NaN. Use a shorter window."
        )
    done = done[present]
    if not done.any():
        raise ValueError(
            f"All {done.size} windows {reason}. Use a shorter window, or add channels "
            "that go flat to info['bads']."
        )
    if not done.all():
        warn(
            f"{np.sum(~done)} of {done.size} windows {reason}, and are NaN. "
            "Decompositions and plots skip them."
        )
