"""Phases in a band, and their locking. Frequencies are in cycles per sample."""

import numpy as np
from scipy import fft

#: Oversampling relative to the bandwidth: unit phasors have a wider spectrum than the
#: band-passed signal.
_OVERSAMPLING = 4
#: Decimation leaves at least this many samples per window, to keep its edges precise.
_MIN_SAMPLES_IN_WINDOW = 64


def time_scale(band: np.ndarray) -> float:
    """Return, in samples, the longer of one cycle and 1 / bandwidth."""
    return float(1 / min(band[0], band[1] - band[0]))


def filter_reach(bands: np.ndarray) -> int:
    """Count the samples past which the filters' responses are negligible."""
    return int(np.ceil(6 * max(map(time_scale, bands))))


class PaddedSpectrum:
    """The Fourier transform of signals that are mirrored through their ends."""

    def __init__(self, data: np.ndarray, before: int, after: int, window: int) -> None:
        self.before = before
        self.max_stride = 2 ** int(np.log2(max(window / _MIN_SAMPLES_IN_WINDOW, 1)))
        length = -(-(before + data.shape[1] + after) // self.max_stride)
        self.size = self.max_stride * fft.next_fast_len(length, real=True)
        centred = data - data.mean(axis=1, keepdims=True)
        widths = ((0, 0), (before, self.size - before - data.shape[1]))
        self.values = fft.rfft(np.pad(centred, widths, "reflect", reflect_type="odd"))

    def phasors(self, band: np.ndarray) -> tuple[np.ndarray, int]:
        """Return unit phasors in a band, and the stride at which they are sampled.

        The band is first shifted to 0 Hz, which allows decimation. That rotates all
        channels' phases equally, so phase differences are unchanged.
        """
        slope = 0.5 / time_scale(band)
        freqs = fft.rfftfreq(self.size)
        # Raised-cosine transitions, with half gain at the band's limits.
        inside = np.minimum(freqs - band[0], band[1] - freqs) / slope + 0.5
        bins = np.flatnonzero(inside > 0)
        gains = np.sin(np.pi / 2 * np.minimum(inside[bins], 1)) ** 2
        room = max(self.size / (_OVERSAMPLING * len(bins)), 1)
        stride = min(2 ** int(np.log2(room)), self.max_stride)
        analytic = fft.ifft(
            self.values[:, bins[0] : bins[-1] + 1] * gains, self.size // stride
        )
        analytic /= np.maximum(np.abs(analytic), np.finfo(float).tiny)
        return analytic, stride


def mean_products(phasors: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Average ``z z*`` over (start, stop) spans, computing their overlaps once."""
    cuts, index = np.unique(spans, return_inverse=True)
    sums = np.zeros((len(cuts), len(phasors), len(phasors)), dtype=complex)
    for k, (start, stop) in enumerate(zip(cuts, cuts[1:], strict=False)):
        piece = phasors[:, start:stop]
        # In real arithmetic, the symmetry of the product spares half of the work.
        parts, cross = piece.view(float), piece.imag.copy() @ piece.real.copy().T
        sums[k + 1] = sums[k]
        sums[k + 1].real += parts @ parts.T
        sums[k + 1].imag += cross - cross.T
    first, last = index.reshape(spans.shape).T
    return (sums[last] - sums[first]) / np.diff(spans)[:, :, None]


def plv(products: np.ndarray) -> np.ndarray:
    """Take the phase-locking value from mean products of phasors."""
    return np.minimum(np.abs(products), 1)


def corrected_imaginary_plv(products: np.ndarray) -> np.ndarray:
    """Compute ciPLV, the part of the locking that zero-lag mixing cannot produce."""
    room = 1 - products.real**2
    return np.minimum(
        np.abs(products.imag) / np.sqrt(np.where(room > 1e-10, room, np.inf)), 1
    )
