"""Warnings about data or fits that make a connectivity measure unreliable."""

from collections.abc import Sequence

import numpy as np

from ..numerics.signals.spectrum import HARMONICS, line_noise, low_pass_edge
from ..recordings.signals.recording import Recording, mean_spectrum
from ..recordings.signals.screening import shared_signal
from ..support.messages import warn

#: Samples per coefficient of one equation. With fewer, AIC and BIC overfit.
MIN_SAMPLES_PER_UNKNOWN = 3
MIN_MEMORY = 0.006  # seconds of lags, under which a spectrum has no peak below 80 Hz
NOT_WHITE = 1e-3  # the p-value under which residuals are taken not to be white
_MIXED = 0.1  # of an innovation, that the others explain at no lag
_LOWEST_MAINS = 50.0  # Hz
_LINE_NOISE = (
    "There is strong line noise at {:g} Hz or its harmonics: remove it with "
    "notch_filter."
)


def warn_of_doubts(
    recording: Recording,
    stable: np.ndarray,
    samples_per_unknown: np.ndarray,
    sfreq: float | None = None,
    further: Sequence[str] = (),
) -> None:
    """Give one warning with each problem and its cure; ``sfreq`` is the fits' rate."""
    doubts = _fit_doubts(stable, samples_per_unknown) + _signal_doubts(
        recording, (sfreq or recording.sfreq) / 2
    )
    if doubts := [*doubts, *further]:
        warn("The MVAR model may give false edges. " + " ".join(doubts))


def warn_of_signals(recording: Recording) -> None:
    """Warn of signals that mislead any autoregressive model."""
    if doubts := _signal_doubts(recording, recording.sfreq / 2):
        warn("The model may give false edges. " + " ".join(doubts))


def warn_of_mains(recording: Recording, bands: np.ndarray, harm: str) -> None:
    """Warn if (low, high) bands hold line noise, which does some ``harm``."""
    if bands.max() < _LOWEST_MAINS:
        return
    if mains := line_noise(*mean_spectrum(recording.sample(), recording.sfreq)):
        lines = mains * HARMONICS
        if np.any((bands[:, :1] <= lines) & (lines <= bands[:, 1:])):
            warn(f"Line noise may {harm}. {_LINE_NOISE.format(mains)}")


def mixing_doubts(mixing: np.ndarray) -> list[str]:
    """Flag innovations that are shared at no lag, which the test of edges ignores."""
    if (share := np.median(mixing)) < _MIXED:
        return []
    return [
        "The channels are mixed, as by a common reference or volume conduction: up to "
        f"{share:.0%} of a channel's innovation is in the others at the same instant. "
        "This test then finds edges where nothing flows: use net_direction."
    ]


def _fit_doubts(stable: np.ndarray, samples_per_unknown: np.ndarray) -> list[str]:
    doubts = []
    if not stable.all():
        doubts.append(
            f"{np.sum(~stable)} of {stable.size} fits are unstable: high-pass slow "
            "drifts, mark artefacts as BAD, or raise ridge."
        )
    if (fewest := samples_per_unknown.min()) < MIN_SAMPLES_PER_UNKNOWN:
        doubts.append(
            f"There are too few samples, as few as {fewest:.1f} per coefficient where "
            f"{MIN_SAMPLES_PER_UNKNOWN} are needed: use a longer window, a lower "
            "order or fewer channels."
        )
    return doubts


def _signal_doubts(recording: Recording, nyquist: float) -> list[str]:
    doubts, pieces = [], recording.sample()
    freqs, psd = mean_spectrum(pieces, recording.sfreq)
    freqs, psd = freqs[freqs <= nyquist], psd[psd.any(axis=1)][:, freqs <= nyquist]
    low, high = recording.passband
    if edge := high if high - low < 0.4 * nyquist else low_pass_edge(freqs, psd):
        doubts.append(
            f"The data are filtered to a narrow band, up to about {edge:.0f} of "
            f"{nyquist:.0f} Hz: fit data that are not band-passed and choose "
            "frequencies afterwards, or resample to twice the low-pass edge."
        )
    if mains := line_noise(freqs, psd):
        doubts.append(_LINE_NOISE.format(mains))
    elif doubt := shared_signal(pieces):
        doubts.append(doubt)
    return doubts


def order_doubts(orders: np.ndarray, whiteness: np.ndarray, sfreq: float) -> list[str]:
    """Flag fits whose order spans little time and whose residuals are not white."""
    order = np.median(orders)
    if (
        order / sfreq >= MIN_MEMORY
        or not whiteness.size
        or np.median(whiteness) > NOT_WHITE
    ):
        return []
    return [
        f"The order, {order:g}, is too low to resolve frequency: it spans "
        f"{1e3 * order / sfreq:.2g} ms, so the spectra are nearly flat. Raise order, "
        "with fewer channels or a lower sampling rate, or use seizure_networks."
    ]
