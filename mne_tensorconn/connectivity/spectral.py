"""What PDC and DTF share: from a recording to one spectral measure of each fit."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..containers.kinds import Container
from ..numerics.autoregression import spectra
from ..numerics.autoregression.lagged import LaggedData
from ..numerics.autoregression.mvar import MVARFit
from ..recordings.signals.recording import Recording
from ..support.checks import check_freqs, check_type
from .fitting import Fitter, fit_block, fit_windows
from .mapping import Measure, Run
from .windows import Windows

_N_FREQS = 32
_MAX_FREQ = 128.0


class ModelSpectra:
    """One fit's spectral matrices, [frequency, target, source]."""

    def __init__(
        self, fit: MVARFit, freqs: np.ndarray, sfreq: float, standardize: bool
    ) -> None:
        coefs, self.noise_cov = (
            (fit.coefs, fit.noise_cov) if standardize else fit.in_data_units()
        )
        self.coefficients = spectra.coefficient_spectrum(coefs, freqs / sfreq)
        self._to_density = 2 / sfreq * (fit.scales**2 if standardize else 1)

    @cached_property
    def transfer(self) -> np.ndarray:
        """The transfer function ``H(f)``."""
        return np.linalg.inv(self.coefficients)

    @property
    def power(self) -> np.ndarray:
        """One-sided density of each channel, in the data's unit squared per hertz."""
        return spectra.auto_spectra(self.transfer, self.noise_cov) * self._to_density


Variant = Callable[[ModelSpectra], np.ndarray]


def resolve_freqs(freqs: Any, recording: Recording) -> np.ndarray:
    """Check frequencies; the default is the centres of 32 bins up to 128 Hz."""
    if freqs is not None:
        return check_freqs("freqs", freqs, recording.sfreq)
    top = min(_MAX_FREQ, recording.sfreq / 2)
    return (np.arange(_N_FREQS) + 0.5) * top / _N_FREQS


def spectral_measure(
    windows: Windows,
    fitter: Fitter,
    name: str,
    variant: Variant,
    freqs: Any,
    standardize: bool,
    run: Run,
) -> Container:
    """Evaluate a variant in each window, and wrap it as [seed, target]."""
    check_type("standardize", standardize, bool | np.bool_, "True or False")
    freqs = resolve_freqs(freqs, windows.recording)
    statistic = partial(_evaluate, variant, freqs, windows.recording.sfreq, standardize)
    parameters = {**fitter.describe(), "standardize": standardize}
    measure = Measure(partial(fit_block, fitter, statistic), name, parameters, freqs)
    return fit_windows(windows, measure, run).to_container()


def _evaluate(
    variant: Variant,
    freqs: np.ndarray,
    sfreq: float,
    standardize: bool,
    fit: MVARFit,
    data: LaggedData,
) -> np.ndarray:
    # Reversing [frequency, target, source] gives [seed, target, frequency].
    return variant(ModelSpectra(fit, freqs, sfreq, standardize)).T
