"""The time courses of a seizure's sources, over all of its data."""

import mne
import numpy as np
from scipy import signal

from ..inverse.joining import Pick
from ..markers.rhythms import Ictal
from ..numerics.sources.background import shrunk, whitener
from ..numerics.sources.subspace import projector_without
from ..recordings.sensors import removed_directions
from ..recordings.signals.recording import Recording
from .fitting import Source

_MIN_RATE, _HIGH_PASS = 200.0, 1.0  # Hz
#: The spatial filters minimise the baseline's power at these frequencies, in Hz.
_REJECTED = (3.0, 10.0, 30.0)


def with_fields(source: Source, ictal: Ictal, info: mne.Info, gain: np.ndarray) -> Pick:
    """Add a source's full topography for a unit moment, both measured and fitted.

    Measured topographies separate the sources better than modelled ones. But a later
    source was measured with the earlier ones projected out, so the missing part is
    filled in from a dipole of the free-orientation ``gain``, (n_channels, n_vertices,
    n_axes).
    """
    pick, scales = source.pick, ictal.scales
    always = removed_directions(info, None, info.ch_names)
    # Nested projectors: without the reference and SSP vectors, then also without the
    # earlier sources, then also without the strong background components.
    first, second, third = (
        projector_without(np.vstack([always, source.earlier, source.background][:k]))
        for k in (1, 2, 3)
    )
    fitted = np.array(pick.fit.details["topographies"][0])
    weights = fitted / scales**2
    seen = second @ source.field * (weights @ fitted) / (weights @ third @ source.field)
    dipole = gain[:, pick.members].mean(axis=1)
    moment = np.linalg.lstsq(third @ dipole / scales[:, None], fitted / scales, 0.05)[0]
    whole = seen + (first - second) @ dipole @ moment
    fields = {
        "field": whole,
        "fitted_field": fitted + (first - third) @ dipole @ moment,
    }
    return pick._replace(notes=pick.notes | fields)


def source_courses(
    recording: Recording, ictal: Ictal, fields: np.ndarray, info: mne.Info
) -> tuple[np.ndarray, float, list[list[float]]]:
    """Unmix the sources; return their moments, sampling rate and BAD spans.

    ``fields`` are their topographies, (n_sources, n_channels). Each spatial filter
    passes one of them, nulls the others, and minimises baseline power. The moments are
    zero in the BAD spans, which are in seconds from the first sample.
    """
    scaling = projector_without(removed_directions(info, None, info.ch_names))
    scaling = scaling / ictal.scales[:, None]
    covariance = sum(
        shrunk(*ictal.covariance(x)) for x in _REJECTED if x < ictal.freqs[-1]
    )
    white = whitener(scaling @ covariance @ scaling.T) @ scaling
    filters, sfreq = np.linalg.pinv(white @ fields.T) @ white, recording.sfreq
    sections = signal.butter(2, _HIGH_PASS, "highpass", fs=sfreq, output="sos")
    moments = np.zeros((len(fields), recording.n_times))
    is_bad = np.ones(recording.n_times, bool)
    for epoch, start, stop in recording.stretches():
        if epoch == ictal.epoch and stop - start > 1:
            courses = filters @ recording.read(epoch, start, stop)
            moments[:, start:stop] = signal.sosfiltfilt(
                sections, courses, padlen=stop - start - 1, padtype="even"
            )
            is_bad[start:stop] = False
    step = max(int(sfreq / _MIN_RATE), 1)
    ends = np.flatnonzero(np.diff(is_bad, prepend=0, append=0)).reshape(-1, 2) / sfreq
    return signal.resample_poly(moments, 1, step, axis=1), sfreq / step, ends.tolist()
