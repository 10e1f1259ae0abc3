"""The rhythm of each seizure on the scalp or in MEG, against its baseline."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from ..numerics.signals.contrast import Band, Windows, pooled_covariance
from ..numerics.signals.ictal import MAX_FIELDS, MIN_RISE, Rhythm, Search
from ..numerics.signals.rise import window_spectrum
from ..recordings.signals.baseline import Baseline, open_baseline
from ..recordings.signals.recording import Recording
from ..recordings.signals.scalp import is_referential
from ..support.checks import is_auto

#: In Hz: the rhythms that are sought, and the highest frequency that is looked at.
BAND, _TOP = (2.0, 25.0), 45.0
_STEP = 1.17  # from one band to the next
#: Seconds from the mark, between which a rhythm is sought.
SOUGHT = (-30.0, 60.0)
_WINDOW, MIN_DURATION = 2.0, 1.5  # seconds
_MIN_REST = 4.0  # seconds
_MAX_PATTERNS = 72


@dataclass(frozen=True)
class Ictal:
    """One seizure's fields in the order in which they start, on the input's axis.

    The first may be too faint to be a rhythm. ``rest`` has the baseline's spectra at
    ``freqs``, on the channels divided by ``scales``. Tracks are at ``times``.
    """

    epoch: int
    rhythms: list[Rhythm]
    times: np.ndarray
    freqs: np.ndarray
    rest: Windows | None
    scales: np.ndarray

    @property
    def is_rhythmic(self) -> bool:
        """Whether a rhythm stands out."""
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
    """Take referential EEG against its average."""
    is_eeg = np.equal(recording.info.get_channel_types(recording.names), "eeg")
    if is_eeg.sum() <= 4 or not is_referential(recording):
        return recording
    mixing = np.eye(len(is_eeg)) - np.outer(is_eeg, is_eeg) / is_eeg.sum()
    return replace(
        recording,
        mixing=mixing if recording.mixing is None else mixing @ recording.mixing,
    )


def around_onset(recording: Recording) -> Recording:
    """Take the span in which a rhythm is sought; with no onset, all the data."""
    whole = recording.over(None, None)
    if (onset := whole.onset) is None:
        return whole
    start, stop = np.clip(np.add(onset, SOUGHT), whole.first_time, whole.last_time)
    return whole.over(start, stop) if start < stop else whole


def find_rhythms(
    recording: Recording,
    baseline: Baseline,
    band: tuple[float, float] = BAND,
    count: int = MAX_FIELDS,
) -> list[Ictal]:
    """Search each seizure that has enough clean data, in a `referenced` recording."""
    rest = open_baseline(recording, baseline)
    found = (
        _find(recording, rest, is_auto(baseline), epoch, band, count)
        for epoch in range(recording.n_epochs)
    )
    return [each for each in found if each is not None]


def _find(
    recording: Recording,
    baseline: Recording | None,
    is_automatic: bool,
    epoch: int,
    band: tuple[float, float],
    count: int,
) -> Ictal | None:
    sfreq = recording.sfreq
    longest = max((b - a for k, a, b in recording.stretches() if k == epoch), default=0)
    if longest < MIN_DURATION * sfreq:
        return None
    size = round(min(_WINDOW * sfreq, longest / 2))
    freqs = fft.rfftfreq(size, 1 / sfreq)
    freqs = freqs[freqs <= min(max(_TOP, 1.8 * band[1]), recording.passband[1])]
    windows, rest = _windows(recording, epoch, size, len(freqs)), None
    if windows is None:
        return None
    if baseline is not None:
        own = epoch if baseline.source is recording.source else 0
        rest = _windows(baseline, own, size, len(freqs))
    kinds = np.array(recording.info.get_channel_types(recording.names))
    levels = np.median(np.abs((rest or windows).values), axis=(0, 1))
    scales = np.array([levels[kinds == kind].mean() for kind in kinds])
    windows = windows._replace(values=windows.values / scales)
    rest = rest and rest._replace(values=rest.values / scales)
    low = max(band[0], 1.5 * freqs[1], recording.passband[0])
    high = max(min(band[1], freqs[-1] / 1.2), low)
    centres = np.geomspace(low, high, round(np.log(high / low) / np.log(_STEP)) + 1)
    finder = _Finder(centres, freqs, size / sfreq, _patterns(windows))
    if rest is not None and is_automatic:
        rest = finder.before_start(windows, rest)
        windows = windows.within(
            min(rest.times[-1], windows.times[-1] - size / sfreq), np.inf
        )
    rhythms = finder.search(windows, rest).rhythms(count)
    if finder.patterns is not None:
        rhythms = [x._replace(field=finder.patterns @ x.field) for x in rhythms]
    rhythms = [x._replace(field=x.field * scales) for x in rhythms]
    return Ictal(epoch, rhythms, windows.times, freqs, rest, scales)


@dataclass(frozen=True)
class _Finder:
    centres: np.ndarray
    freqs: np.ndarray
    window: float
    patterns: np.ndarray | None

    def search(self, windows: Windows, rest: Windows | None) -> Search:
        if self.patterns is not None:
            windows = windows._replace(values=windows.values @ self.patterns)
            rest = rest and rest._replace(values=rest.values @ self.patterns)
        bands = [Band(centre, self.freqs, windows, rest) for centre in self.centres]
        return Search(bands, windows.times, self.window)

    def before_start(self, windows: Windows, rest: Windows) -> Windows:
        """End a baseline before the rhythm, as found against its earlier half."""
        first, last = rest.times[[0, -1]]
        middle = max((first + last) / 2, first + _MIN_REST - self.window)
        if middle >= last or windows.times[0] > last:
            return rest
        later = windows.within(middle + self.window / 2, np.inf)
        if not len(later.times):
            return rest
        (rhythm,) = self.search(later, rest.within(first, middle)).rhythms(1)
        end = rhythm.start - 1.5 * self.window if rhythm.rise >= MIN_RISE else last
        return rest.within(first, max(end, middle))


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


def _patterns(windows: Windows) -> np.ndarray | None:
    """Find the main patterns of many sensors, which no baseline whitens in full."""
    if windows.values.shape[2] <= _MAX_PATTERNS:
        return None
    sizes = np.linalg.norm(windows.values, axis=2, keepdims=True)
    samples = (windows.values / sizes).reshape(-1, windows.values.shape[2])
    return np.linalg.eigh((samples.conj().T @ samples).real)[1][:, -_MAX_PATTERNS:]
