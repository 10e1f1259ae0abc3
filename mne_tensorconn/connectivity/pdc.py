"""Partial directed coherence."""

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
    "pdc": lambda model: spectra.pdc(model.coefficients),
    "gpdc": lambda model: spectra.generalized_pdc(model.coefficients, model.noise_cov),
    "per-target": lambda model: spectra.per_target(model.coefficients),
    "swpdc": lambda model: (
        spectra.per_target(model.coefficients) ** 2 * model.power[:, None]
    ),
}


@with_verbose
def partial_directed_coherence(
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
    r"""Compute partial directed coherence (PDC) in sliding windows.

    Each window is fitted with :math:`x(t) = \sum_k A_k x(t - k) + c + e(t)`. With
    :math:`A(f) = I - \sum_k A_k e^{-2 \pi i f k / f_s}`, the PDC from seed :math:`j` to
    target :math:`i` is

    .. math::

        \pi_{j \to i}(f) = \frac{|A_{ij}(f)| / \sigma_i}
        {\sqrt{\sum_m |A_{mj}(f)|^2 / \sigma_m^2}},

    where :math:`\sigma` is the standard deviation of a channel's innovation :math:`e`.
    A reference or leakage can give PDC a false direction: see :func:`net_direction`.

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
        ``"gpdc"``, the generalised form, is the formula above. ``"pdc"``, the original,
        has no :math:`\sigma`, so an edge into a predictable target looks weak.
        ``"auto"`` is ``"gpdc"``, or ``"pdc"`` with ``standardize=False``.
        ``"per-target"`` sums over the target's seeds, :math:`\sum_m |A_{im}(f)|^2`.
        ``"swpdc"`` is the square of that, times the seed's power spectral density
        under the model, in the data's unit squared per hertz.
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
        Dense shape ([n_epochs,] n_seeds, n_targets, n_freqs, n_times); times are window
        centres. Windows that touch a BAD span or hold a flat channel are NaN.
        :func:`get_details` gives each window's order and diagnostics.

    See Also
    --------
    constrained_cpd : Networks from this tensor.

    References
    ----------
    Chantal, Karfoul, Nica and Le Bouquin Jeannès (2021), Med. Biol. Eng. Comput. 59,
    1081-1098, Section 2.3.

    Baccalá, Sameshima and Takahashi (2007), Proc. 15th Int. Conf. Digital Signal
    Processing, 163-166.

    Ding, Bressler, Yang and Liang (2000), Biol. Cybern. 83, 35-45.

    Examples
    --------
    >>> import mne_tensorconn as mtc
    >>> raw, _ = mtc.simulation.simulate_five_channels(n_samples=4096, rng=0)
    >>> con = mtc.partial_directed_coherence(raw, window=4.0, freqs=[10, 20, 30])
    >>> con.get_data("dense").shape  # seeds, targets, frequencies, windows
    (5, 5, 3, 13)
    """
    check_option("variant", variant, ("auto", *_VARIANTS))
    recording = open_recording(inst, picks, tmin, tmax)
    windows = mvar_windows(recording, window, step, pool)
    fitter = spectral_fitter(windows, order, max_order, ridge)
    run = Run(n_jobs, out, overwrite)
    return spectral_measure(
        windows, fitter, _VARIANTS, variant, freqs, standardize, run
    )
