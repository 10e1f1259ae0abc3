"""What PDC and DTF share: from a recording to one spectral measure of each fit."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..containers.kinds import Container
from ..numerics.autoregression import spectra
from ..numerics.autoregression.mvar import MVARFit
from ..recordings.signals.recording import Recording
from ..support.checks import check_freqs, check_type, is_auto
from .fitting import Fitter, fit_windows, window_fits
from .mapping import Estimate, Measure, Run
from .windows import Windows

_N_FREQS = 32
MAX_FREQ = 128.0  # Hz, where the default frequencies end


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
    top = min(MAX_FREQ, recording.sfreq / 2)
    return (np.arange(_N_FREQS) + 0.5) * top / _N_FREQS


def spectral_measure(
    windows: Windows,
    fitter: Fitter,
    variants: dict[str, Variant],
    name: str,
    freqs: Any,
    standardize: bool,
    run: Run,
) -> Container:
    """Evaluate a variant in each window, and wrap it as [seed, target].

    The first two ``variants`` are the plain measure, and the one in units of the
    innovations. "auto" is the latter if the channels are standardised.
    """
    check_type("standardize", standardize, bool | np.bool_, "True or False")
    freqs = resolve_freqs(freqs, windows.recording)
    parameters = {**fitter.describe(), "standardize": standardize}
    method, (plain, generalised, *_) = name, variants
    if is_auto(name):
        method, name = plain, generalised if standardize else plain
    if name != method:
        parameters["variant"] = name
    spectra_of = partial(
        ModelSpectra,
        freqs=freqs,
        sfreq=windows.recording.sfreq,
        standardize=standardize,
    )
    estimate = partial(_evaluate, fitter, spectra_of, variants[name])
    measure = Measure(estimate, method, parameters, freqs)
    return fit_windows(windows, measure, run).to_container()


def _evaluate(
    fitter: Fitter,
    spectra_of: Callable[[MVARFit], ModelSpectra],
    variant: Variant,
    block: np.ndarray,
    spans: list[slice],
) -> Iterator[Estimate]:
    for fit, _, diagnostics in window_fits(fitter, block, spans):
        # Reversing [frequency, target, source] gives [seed, target, frequency].
        yield variant(spectra_of(fit)).T, diagnostics
