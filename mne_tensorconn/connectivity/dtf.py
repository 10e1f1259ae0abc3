"""The directed transfer function."""

from mne_connectivity import SpectroTemporalConnectivity
from numpy.typing import ArrayLike

from ..numerics.autoregression import spectra
from ..recordings.channels.info import Picks
from ..recordings.signals.opening import open_recording
from ..recordings.signals.pieces import Instance
from ..support.checks import check_option
from ..support.messages import Verbose, with_verbose
from .fitting import Order, Ridge, mvar_windows, spectral_fitter
from .mapping import Out, Run
from .spectral import Variant, spectral_measure
from .windows import Step, Window

_VARIANTS: dict[str, Variant] = {
    "dtf": lambda model: spectra.per_target(model.transfer),
    "dc": lambda model: spectra.directed_coherence(model.transfer, model.noise_cov),
    "ffdtf": lambda model: spectra.full_frequency_dtf(model.transfer),
    "ddtf": lambda model: (
        spectra.full_frequency_dtf(model.transfer)
        * spectra.partial_coherence(model.coefficients, model.noise_cov)
    ),
    "swdtf": lambda model: spectra.weighted_dtf(model.transfer, model.power),
}


@with_verbose
def directed_transfer_function(
    inst: Instance,
    *,
    picks: Picks = None,
    window: Window = "auto",
    step: Step = "auto",
    freqs: ArrayLike | None = None,
    order: Order = "auto",
    variant: str = "auto",
    max_order: int | None = None,
    ridge: Ridge = "auto",
    standardize: bool = True,
    pool: bool = False,
    tmin: float | None = None,
    tmax: float | None = None,
    out: Out = None,
    overwrite: bool = False,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> SpectroTemporalConnectivity:
    r"""Compute the directed transfer function (DTF) in sliding windows.

    The fit is that of :func:`partial_directed_coherence`. With its transfer function
    :math:`H(f) = A(f)^{-1}`, the DTF from seed :math:`j` to target :math:`i` is

    .. math::

        \gamma_{j \to i}(f) = \sigma_j |H_{ij}(f)| \Big/
        \sqrt{\sum_m \sigma_m^2 |H_{im}(f)|^2},

    where :math:`\sigma` is the standard deviation of a channel's innovation. Unlike
    PDC, it counts influence that passes through other channels.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | list of mne.io.Raw
        The recording. Each epoch is one seizure, and so is each Raw of a list, aligned
        at its onset.
    picks : str | array-like | slice | None
        Channels, as in MNE; by default the good data channels. Flat and duplicated
        channels are left out with a warning.
    window : float | "auto" | None
        Window length in seconds; None is one window over all the data. The default is
        the longest of 2 s, 1,024 samples and 30 samples per channel, shortened towards
        a third of a brief recording.
    step : float | "auto"
        Seconds between windows; by default a quarter of the window.
    freqs : array-like | None
        Increasing frequencies in Hz. By default the centres of 32 equal bins up to
        128 Hz, or the Nyquist frequency if that is lower.
    order : int | "auto" | "aic" | "bic"
        Model order in samples, or the criterion that chooses it for each fit.
        ``"auto"`` is AIC, raised to span 20 ms if the residuals are not white.
    variant : str
        ``"dc"``, the directed coherence, is the formula above. ``"dtf"``, the original,
        has no :math:`\sigma`, so an edge into a predictable target looks weak.
        ``"auto"`` is ``"dc"``, or ``"dtf"`` with ``standardize=False``.
        ``"ffdtf"``, the full-frequency form of ``"dtf"``, also
        sums the denominator over ``freqs``. ``"ddtf"``, the direct form, is that
        times the magnitude of the partial coherence. ``"swdtf"`` is
        :math:`|H_{ij}(f)|^2` times the seed's power spectral density under the
        model, scaled to sum to one over each target's seeds and ``freqs``.
    max_order : int | None
        Highest order that a criterion tries. By default the highest that leaves three
        samples per coefficient, up to 20. With few channels, ``order="auto"`` goes
        further to span long delays, up to 200 coefficients for each channel.
    ridge : float | "auto"
        Ridge regularisation, as a fraction of each regressor's variance. The default is
        0.1 times the coefficients per sample, raised if the fit is unstable, and
        stronger on the lags that ``order="auto"`` adds to AIC's. 0 gives ordinary least
        squares.
    standardize : bool
        Whether to evaluate the measure on channels scaled to unit variance in each
        window. Otherwise it depends on their relative amplitudes.
    pool : bool
        Whether to fit one model to each window over all epochs, with their evoked mean
        removed (Ding et al. 2000). The result then has no axis of epochs. The epochs
        share the default window's samples, down to 0.1 s each. A window is NaN unless
        about half of the epochs reach it with no BAD span.
    tmin, tmax : float | None
        The span in seconds, on the axis of ``inst.times``; by default all the data.
    out : path-like | None
        An HDF5 file to write the tensor to as it is computed; the result is then a
        read-only memory map of it, which :func:`read_result` opens again. After an
        interruption, the same call resumes.
    overwrite : bool
        Whether to start ``out`` afresh, whatever it holds.
    n_jobs : int | None
        Number of joblib workers, as in MNE.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    con : SpectroTemporalConnectivity | EpochSpectroTemporalConnectivity
        As for :func:`partial_directed_coherence`, with values from 0 to 1.

    References
    ----------
    Kamiński and Blinowska (1991), Biol. Cybern. 65, 203-210.

    Baccalá, Sameshima, Ballester, do Valle and Timo-Iaria (1998), Appl. Signal
    Process. 5, 40-47.

    Korzeniewska et al. (2003), J. Neurosci. Methods 125, 195-207.

    Van Mierlo et al. (2013), Epilepsia 54, 1409-1418.

    Examples
    --------
    >>> import mne_tensorconn as mtc
    >>> raw, _ = mtc.simulation.simulate_five_channels(n_samples=4096, rng=0)
    >>> dtf = mtc.directed_transfer_function(raw, window=None).get_data("dense")
    >>> float((dtf**2).sum(axis=0).mean().round(6))  # each target's inflow
    1.0
    """
    check_option("variant", variant, ("auto", *_VARIANTS))
    recording = open_recording(inst, picks, tmin, tmax)
    windows = mvar_windows(recording, window, step, pool)
    fitter = spectral_fitter(windows, order, max_order, ridge)
    run = Run(n_jobs, out, overwrite)
    return spectral_measure(
        windows, fitter, _VARIANTS, variant, freqs, standardize, run
    )
