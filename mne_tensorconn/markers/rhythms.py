"""Finding each seizure's ictal rhythm in scalp EEG or MEG, against its baseline."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from ..numerics.signals.contrast import MIN_RISE, Band, Windows, pooled_covariance
from ..numerics.signals.ictal import MAX_FIELDS, Rhythm, Search
from ..numerics.signals.rise import window_spectrum
from ..recordings.channels.info import is_referential
from ..recordings.signals.baseline import Baseline, open_baseline
from ..recordings.signals.recording import Recording
from ..recordings.signals.scalp import against_average
from ..support.checks import is_auto

#: In Hz: the range of ictal rhythms, and the top of the spectrum, which leaves room for
#: the fastest band's upper flank.
BAND, _TOP = (2.0, 25.0), 45.0
_STEP = 1.17  # ratio of neighbouring bands' centres, so that the bands overlap
#: Seconds from the marked onset between which a rhythm is sought.
_SOUGHT = (-30.0, 60.0)
_WINDOW, MIN_DURATION = 2.0, 1.5  # seconds
_MIN_REST = 4.0  # seconds
#: With more sensors than this, the data are reduced to so many spatial components.
_MAX_PATTERNS = 72
#: With no baseline, a faster rhythm than this, in Hz, is more likely beta or muscle.
_TOP_UNAIDED = 13.0
#: A topography with this fraction of its power on one sensor is that sensor's artefact.
#: At most so many of these are projected out.
_LONE_SHARE, _MAX_LONE = 0.75, 4
LONGEST = 300.0  # seconds: the longest span that is searched


@dataclass(frozen=True)
class Ictal:
    """One seizure's first topography (field) and those recruited after it.

    The first may be too weak to count as a rhythm. ``ignored``, (n, n_channels), holds
    the fields of artefacts that were projected out. ``rest`` holds the baseline's
    spectra at ``freqs``, with the channels divided by ``scales``. The rhythms' tracks
    are sampled at ``times``, on the input's time axis.
    """

    epoch: int
    rhythms: list[Rhythm]
    ignored: np.ndarray
    times: np.ndarray
    freqs: np.ndarray
    rest: Windows | None
    scales: np.ndarray

    @property
    def is_rhythmic(self) -> bool:
        """Whether the first rhythm rises clearly above the baseline."""
        return self.rhythms[0].rise >= MIN_RISE

    def covariance(self, frequency: float) -> tuple[np.ndarray, float]:
        """Give the baseline's covariance near a frequency, and its shrinkage.

        With no baseline it is white.
        """
        covariance, shrinkage = np.eye(len(self.scales)), 0.0
        if self.rest is not None:
            covariance, shrinkage = pooled_covariance(self.rest, self.freqs, frequency)
        return covariance * np.outer(self.scales, self.scales), shrinkage


def referenced(recording: Recording) -> Recording:
    """Re-reference referential EEG to the average."""
    n_eeg = recording.info.get_channel_types(recording.names).count("eeg")
    if n_eeg <= 4 or not is_referential(recording.info, recording.names):
        return recording
    return against_average(recording)


def around_onset(recording: Recording) -> Recording:
    """Take the span in which a rhythm is sought; with no onset, all the data."""
    whole = recording.over(None, None)
    if (onset := whole.onset) is None:
        return whole
    start, stop = np.clip(np.add(onset, _SOUGHT), whole.first_time, whole.last_time)
    return whole.over(start, stop) if start < stop else whole


def find_rhythms(
    recording: Recording,
    baseline: Baseline,
    band: tuple[float, float],
    epoch: int,
    count: int = MAX_FIELDS,
    ignored: ArrayLike = (),
) -> Ictal | None:
    """Search one seizure of a `referenced` recording, if it has enough clean data.

    The fields that are ``ignored`` are projected out.
    """
    spectra = _spectra(recording, open_baseline(recording, baseline), epoch, band)
    if spectra is None:
        return None
    windows, rest, freqs, window = spectra
    kinds = np.array(recording.info.get_channel_types(recording.names))
    levels = np.median(np.abs((rest or windows).values), axis=(0, 1))
    scales = np.array([levels[kinds == kind].mean() for kind in kinds])
    windows = windows._replace(values=windows.values / scales)
    rest = rest and rest._replace(values=rest.values / scales)
    top = _TOP_UNAIDED if rest is None and band == BAND else band[1]
    low = max(band[0], 1.5 * freqs[1], recording.passband[0])
    high = max(min(top, freqs[-1] / 1.2), low)
    centres = np.geomspace(low, high, round(np.log(high / low) / np.log(_STEP)) + 1)
    finder = _Finder(centres, freqs, window, _patterns(windows))
    known = np.reshape(ignored, (-1, len(scales))) / scales
    if rest is not None and is_auto(baseline):
        rest = finder.before_start(windows, rest, known)
        windows = windows.within(
            min(rest.times[-1], windows.times[-1] - window), np.inf
        )
    rhythms, known = finder.search(windows, rest, count, known)
    rhythms = [each._replace(field=each.field * scales) for each in rhythms]
    return Ictal(epoch, rhythms, known * scales, windows.times, freqs, rest, scales)


@dataclass(frozen=True)
class _Finder:
    centres: np.ndarray
    freqs: np.ndarray
    window: float
    patterns: np.ndarray

    def search(
        self, windows: Windows, rest: Windows | None, count: int, known: np.ndarray
    ) -> tuple[list[Rhythm], np.ndarray]:
        """Find rhythms, projecting out those on a single sensor as artefacts."""
        windows = windows._replace(values=windows.values @ self.patterns)
        rest = rest and rest._replace(values=rest.values @ self.patterns)
        bands = [Band(centre, self.freqs, windows, rest) for centre in self.centres]
        search = Search(bands, windows.times, self.window)
        limit = min(len(self.patterns) // 4, _MAX_LONE)
        while True:
            found = search.rhythms(count, known @ self.patterns)
            fields = np.array([found[0].peak_field, found[0].field]) @ self.patterns.T
            lone = fields[np.max(fields**2, axis=1) > _LONE_SHARE]
            if found[0].rise < MIN_RISE or not len(lone) or len(known) >= limit:
                return [x._replace(field=self.patterns @ x.field) for x in found], known
            known = np.vstack([known, lone[0]])

    def before_start(
        self, windows: Windows, rest: Windows, known: np.ndarray
    ) -> Windows:
        """Cut a baseline before the rhythm, which is sought against its first half."""
        first, last = rest.times[[0, -1]]
        middle = max((first + last) / 2, first + _MIN_REST - self.window)
        later = windows.within(middle + self.window / 2, np.inf)
        if middle >= last or windows.times[0] > last or not len(later.times):
            return rest
        (rhythm,), _ = self.search(later, rest.within(first, middle), 1, known)
        end = rhythm.start - 1.5 * self.window if rhythm.rise >= MIN_RISE else last
        return rest.within(first, max(end, middle))


def _spectra(
    recording: Recording,
    baseline: Recording | None,
    epoch: int,
    band: tuple[float, float],
) -> tuple[Windows, Windows | None, np.ndarray, float] | None:
    """Give a seizure's windows and its baseline's, their frequencies and length."""
    sfreq = recording.sfreq
    longest = max((b - a for k, a, b in recording.stretches() if k == epoch), default=0)
    if longest < MIN_DURATION * sfreq:
        return None
    size = round(min(_WINDOW * sfreq, longest / 2))
    freqs = fft.rfftfreq(size, 1 / sfreq)
    freqs = freqs[freqs <= min(max(_TOP, 1.8 * band[1]), recording.passband[1])]
    windows, rest = _windows(recording, epoch, size, len(freqs)), None
    if baseline is not None:
        own = epoch if baseline.source is recording.source else 0
        rest = _windows(baseline, own, size, len(freqs))
    return windows and (windows, rest, freqs, size / sfreq)


def _windows(
    recording: Recording, epoch: int, size: int, n_bins: int
) -> Windows | None:
    times, values = [], []
    for own, start, stop in recording.stretches():
        if own == epoch and stop - start >= size:
            data = recording.read(epoch, start, stop)
            for first in range(0, stop - start - size + 1, max(size // 4, 1)):
                if np.ptp(segment := data[:, first : first + size], axis=1).any():
                    times.append((start + first + size / 2) / recording.sfreq)
                    values.append(window_spectrum(segment)[:, :n_bins].T.copy())
    if len(times) < 2:
        return None
    return Windows(recording.first_time + np.array(times), np.array(values))


def _patterns(windows: Windows) -> np.ndarray:
    """Find the main spatial components; a baseline cannot whiten many sensors."""
    if windows.values.shape[2] <= _MAX_PATTERNS:
        return np.eye(windows.values.shape[2])
    sizes = np.linalg.norm(windows.values, axis=2, keepdims=True)
    samples = (windows.values / sizes).reshape(-1, windows.values.shape[2])
    return np.linalg.eigh((samples.conj().T @ samples).real)[1][:, -_MAX_PATTERNS:]
