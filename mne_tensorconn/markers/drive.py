"""The flow that the onset ranking sums: evidence for an edge, times its seed's size."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import ceil
from typing import Literal

import numpy as np
from scipy import fft, signal

from ..connectivity.diagnostics import MIN_SAMPLES_PER_UNKNOWN, warn_of_doubts
from ..connectivity.fitting import Fitter, Order, Ridge, make_fitter
from ..connectivity.levels import resting_levels
from ..connectivity.mapping import Estimate, Measure, Run, Windowed, map_windows
from ..connectivity.windows import Step, Window, make_windows
from ..numerics.autoregression.edge_tests import summed_wald
from ..numerics.autoregression.lagged import LaggedData, lagged_data, sliding_data
from ..numerics.signals.rise import band_powers, band_weights, detrended
from ..recordings.signals.recording import MAX_RATE, Recording
from ..support.checks import is_auto

_ORDER = 6
#: Past this a fit is dear, and windows overlap by half: their mean is much the same.
_MANY_UNKNOWNS = 1024
#: A ranking needs low variance more than low bias, so its ridge is heavier than PDC's.
_RIDGE_FACTOR = 0.3
_N_FREQS = 40
#: With this power of the rise, amplitude counts half as it is and half as a ratio.
_RISE_POWER = 0.25


def windowed_drive(
    recording: Recording,
    baseline: Recording | None,
    band: np.ndarray,
    window: Window,
    step: Step,
    order: Order | Literal["auto"],
    ridge: Ridge,
    n_jobs: int | None,
) -> Windowed:
    """Compute [seed, target] flows, with each channel's band power on the diagonal."""
    n_channels, factor = len(recording.names), _decimation(recording, band[1])
    per_lag = MIN_SAMPLES_PER_UNKNOWN * n_channels + 1
    wanted = fft.next_fast_len(
        max(round(2 * recording.sfreq), _ORDER * per_lag * factor)
    )
    windows = make_windows(recording, window, step, min(wanted, recording.longest))
    if is_auto(step) and _ORDER * n_channels > _MANY_UNKNOWNS:
        windows = replace(windows, step=windows.size // 2)
    size = ceil(windows.least / factor)
    lags = int(np.clip(size // per_lag, 1, _ORDER))
    fitter = make_fitter(
        lags if order == "auto" else order, None, ridge, n_channels, [size]
    )
    fitter = replace(fitter, ridge_factor=_RIDGE_FACTOR)
    freqs = np.linspace(band[0], band[1], _N_FREQS)
    levels = np.full(recording.n_epochs, None)
    if baseline is not None:
        levels = resting_levels(recording, baseline, windows.least, freqs).powers
    estimate = partial(_measure, fitter, freqs, recording.sfreq, factor)
    parameters = {**fitter.describe(), "decimation": factor, "band": band}
    return map_windows(
        windows, Measure(estimate, "drive", parameters, by_epoch=levels), Run(n_jobs)
    )


def warn_of_model(drive: Windowed) -> None:
    """Give the doubts about the fits behind the flows."""
    recording, factor = (
        drive.windows.recording,
        drive.header["details"]["parameters"]["decimation"],
    )
    checks = drive.measured("stable"), drive.measured("samples_per_unknown")
    warn_of_doubts(recording, *checks, sfreq=recording.sfreq / factor)


def _decimation(recording: Recording, highest: float) -> int:
    """Drop the samples that a high rate or an earlier low-pass makes redundant."""
    sfreq, lowpass = recording.sfreq, recording.passband[1]
    factor = max(ceil(sfreq / MAX_RATE), int(sfreq / (2 * lowpass) + 1e-9))
    return max(min(factor, int(sfreq / (2.5 * highest))), 1)


def _measure(
    fitter: Fitter,
    hertz: np.ndarray,
    sfreq: float,
    factor: int,
    level: np.ndarray | None,
    block: np.ndarray,
    spans: list[slice],
) -> Iterator[Estimate]:
    freqs, band = hertz * factor / sfreq, hertz[[0, -1]]
    weights = band_weights(hertz, spans[0].stop - spans[0].start, sfreq)
    phases = np.exp(-2j * np.pi * np.outer(freqs, np.arange(1, fitter.max_order + 1)))
    each = _lagged(block, spans, factor, fitter.max_order)
    for span, data in zip(spans, each, strict=True):
        fit, _, stable = fitter.fit(data)
        # What a channel would carry with its inputs cut: a loud follower gains nothing.
        diagonal = 1 - phases[:, : fit.order] @ np.einsum("kii->ki", fit.coefs)
        own = fit.scales * np.sqrt(np.diag(fit.noise_cov)) / np.abs(diagonal)
        if level is not None:
            own *= (band_powers(block[:, span], weights) / level).T ** _RISE_POWER
        flows = summed_wald(fit, freqs, own)
        np.fill_diagonal(flows, _band_power(block[:, span], band, sfreq))
        yield flows, {"stable": stable, "samples_per_unknown": fit.samples_per_unknown}


def _lagged(
    block: np.ndarray, spans: list[slice], factor: int, order: int
) -> Iterator[LaggedData]:
    if factor == 1:
        yield from sliding_data(block, spans, order)
        return
    for span in spans:
        segment = block[:, span] - block[:, span].mean(axis=1, keepdims=True)
        slow = signal.resample_poly(segment, 1, factor, axis=1, padtype="line")
        yield lagged_data([slow], order)


def _band_power(segment: np.ndarray, band: np.ndarray, sfreq: float) -> np.ndarray:
    """Integrate the periodogram over a band, in the data's unit squared."""
    # Padding leaves a bin in the band however narrow it is.
    n_fft = max(segment.shape[1], ceil(2 * sfreq / (band[1] - band[0])))
    freqs = fft.rfftfreq(n_fft, 1 / sfreq)
    bins = np.flatnonzero((freqs >= band[0]) & (freqs <= band[1]))
    taper = signal.get_window(("tukey", 0.25), segment.shape[1])
    spectrum = fft.rfft(detrended(segment) * taper, n_fft)[:, bins]
    sides = np.where((bins == 0) | (2 * bins == n_fft), 1, 2)
    return np.abs(spectrum) ** 2 @ sides / (n_fft * taper @ taper)
