"""The drive: each channel's directed outflow, weighted by its intrinsic amplitude."""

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
from ..recordings.signals.trials import decimate
from ..support.checks import is_auto

#: Low and fixed, so that short windows of many channels can be fitted.
_ORDER = 6
#: Above this many coefficients per equation, fits are slow. Windows then overlap by
#: half instead of three quarters, which hardly changes their mean.
_MANY_UNKNOWNS = 1024
#: A ranking needs low variance more than low bias, so the ridge is three times PDC's.
_RIDGE_FACTOR = 0.3
_N_FREQS = 40
#: Exponent of the power rise. It makes the weight the geometric mean of the absolute
#: amplitude and the amplitude relative to baseline.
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
        lags if order == "auto" else order,
        None,
        ridge,
        n_channels,
        [size],
        recording.sfreq / factor,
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
    """Warn if the MVAR fits behind the flows are unreliable."""
    recording, factor = (
        drive.windows.recording,
        drive.header["details"]["parameters"]["decimation"],
    )
    checks = drive.measured("stable"), drive.measured("samples_per_unknown")
    warn_of_doubts(recording, *checks, sfreq=recording.sfreq / factor)


def _decimation(recording: Recording, highest: float) -> int:
    """Choose a decimation factor for high sampling rates or low-passed data."""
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
        # The amplitude that each channel would have without its inputs, so that a
        # channel gets no credit for activity that it only receives.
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
        yield lagged_data([decimate(segment, factor)], order)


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
