"""From a user's input to a screened recording."""

from collections.abc import Sequence

import numpy as np

from ...support.checks import check_span
from ...support.messages import listing
from ..channels.info import Picks, is_by_name, not_brain, pick_channels
from .edf_header import correct_from_header
from .pieces import Aligned, Instance, Screened, align
from .recording import Recording
from .screening import check_enough, screen_amplitudes, screen_signals


def open_recording(
    inst: Instance,
    picks: Picks,
    tmin: float | None,
    tmax: float | None,
    *,
    amplitudes: bool = False,
    exclude: Sequence[str] = (),
) -> Recording:
    """Check an input, and leave out its bad, flat and copied channels.

    A method that compares ``amplitudes`` also loses noisy channels, and those that are
    not from the brain. If the user named such channels, they only get a warning.
    """
    source = align(inst)
    names = [x for x in pick_channels(source.info, picks) if x not in exclude]
    check_enough(names)
    if isinstance(inst, Screened):
        return view(source, names, tmin, tmax)
    recording, foreign = correct_from_header(view(source, names, tmin, tmax))
    if amplitudes:
        others = not_brain(source.info) | foreign
        return screen_amplitudes(recording, others, is_by_name(source.info, picks))
    return screen_signals(recording)


def named_recording(
    inst: Instance, names: list[str], sfreq: float, argument: str = "inst"
) -> Recording:
    """Open further data on exactly some channels, and at their rate."""
    source = align(inst)
    if missing := [name for name in names if name not in source.info.ch_names]:
        raise ValueError(
            f"{argument} lacks the channels {listing(missing)}. Add or rename them."
        )
    if not np.isclose(source.info["sfreq"], sfreq):
        raise ValueError(
            f"{argument} is sampled at {source.info['sfreq']:g} Hz. Resample it to "
            f"{sfreq:g} Hz."
        )
    return view(source, names)


def view(
    source: Aligned,
    names: list[str],
    tmin: float | None = None,
    tmax: float | None = None,
) -> Recording:
    """Take channels as they are, with no screening."""
    info = source.info
    span = check_span(source.origin, source.n_times, info["sfreq"], tmin, tmax)
    passband = info["highpass"], info["lowpass"]
    return Recording(source, names, span, source.marks(names), passband)
