"""Spikes from cortical patches, over background from every vertex."""

from collections.abc import Callable, Sequence
from functools import partial

import mne
import numpy as np
from numpy.typing import ArrayLike

from ..anatomy.mesh import Mesh, read_mesh
from ..inverse.assembly import spread_moments
from ..inverse.gain import cortical_gain
from ..numerics.sources.neural_mass import jansen_rit
from ..recordings.sensors import match_channels
from ..support.checks import Rng, check_count, check_number, check_type

_MOMENT_DENSITY = 1e-3  # Am per m² at the spike's peak, which is 1 nAm per mm²
_BACKGROUND_DURATION = 60.0
#: The lower and upper bounds of (afferent volley, resting input), in pulses per second.
DRIVES = ((700, 50), (1000, 70))
_SETTLING = 0.5


def simulate_spike(
    info: mne.Info,
    forward: mne.Forward,
    patches: mne.Label | Sequence[mne.Label],
    *,
    delays: ArrayLike | None = None,
    n_times: int = 200,
    snr_db: float = 6.0,
    sensor_noise: float = 0.1,
    rng: Rng = None,
) -> tuple[mne.Evoked, mne.Covariance, mne.SourceEstimate]:
    """Simulate a spike that spreads over patches, with the Jansen-Rit model.

    A brief afferent volley makes an excitable cortical column produce a spike and a
    slow wave. All vertices of a patch share this waveform, with a peak current density
    of 1 nAm per mm². The background comes from independent resting columns at every
    vertex.

    Parameters
    ----------
    info : mne.Info
        The sensors and the sampling rate.
    forward : mne.Forward
        Their forward solution on a surface source space.
    patches : mne.Label | list of mne.Label
        The active patches.
    delays : array-like, shape (n_patches,) | None
        Each patch's delay in seconds; by default each follows the previous one by 16
        ms.
    n_times : int
        Number of samples. The first patch peaks at about 0 s, two fifths of the way in.
    snr_db : float
        The ratio of spike power to background power over all samples, in dB. With
        several sensor types, it is the mean of their ratios.
    sensor_noise : float
        Standard deviation of white sensor noise, as a fraction of the background's.
    rng : int | numpy.random.Generator | None
        The random seed or generator.

    Returns
    -------
    evoked : mne.Evoked
        The spike, with EEG on the average reference.
    noise_cov : mne.Covariance
        The covariance of a further 60 s of background and noise.
    truth : mne.SourceEstimate
        The spike's moments in Am, zero outside the patches.

    References
    ----------
    Jansen and Rit (1995), Biol. Cybern. 73, 357-366.
    """
    check_type("info", info, mne.Info, "an mne.Info")
    mesh, rng, sfreq = read_mesh(forward), np.random.default_rng(rng), info["sfreq"]
    members = _members(mesh, [patches] if isinstance(patches, mne.Label) else patches)
    times = (np.arange(check_count("n_times", n_times)) - 2 * n_times // 5) / sfreq
    courses = spike_waves(times, _check_delays(delays, len(members)), rng)
    moments = (
        _MOMENT_DENSITY * np.array([[mesh.areas[m].sum()] for m in members]) * courses
    )
    truth = mesh.to_stc(
        spread_moments(mesh.n_sources, members, moments), times[0], 1 / sfreq
    )
    names = match_channels(info, None, forward, None)
    info = mne.pick_info(info, [info.ch_names.index(name) for name in names])
    types = np.array(info.get_channel_types())
    gain = _referenced(cortical_gain(forward, names), types)
    signal = gain @ truth.data
    level = check_number("sensor_noise", sensor_noise, allow_zero=True)
    noise, powers = _noise(gain, types, n_times, sfreq, level, rng)
    noise *= np.sqrt(np.mean(signal**2 / powers[:, None]) / 10 ** (snr_db / 10))
    evoked = mne.EvokedArray(
        signal + noise[:, :n_times], info, times[0], "spike", verbose="error"
    )
    rest = noise[:, n_times:]
    noise_cov = mne.Covariance(
        np.cov(rest), names, [], [], rest.shape[1] - 1, verbose="error"
    )
    return evoked, noise_cov, truth


def _members(mesh: Mesh, patches: Sequence[mne.Label]) -> list[np.ndarray]:
    for patch in patches:
        check_type("patches", patch, mne.Label, "an mne.Label or a list of them")
    members = [mesh.members(patch) for patch in patches]
    if not members or not all(len(vertices) for vertices in members):
        raise ValueError(
            "patches must each hold vertices of forward. See simulate_patch."
        )
    return members


def _check_delays(delays: ArrayLike | None, n_patches: int) -> np.ndarray:
    values = (
        0.016 * np.arange(n_patches)
        if delays is None
        else np.array(delays, dtype=float)
    )
    if values.shape != (n_patches,):
        raise ValueError(
            f"delays must hold a time for each of {n_patches} patches; got {delays!r}."
        )
    return values


def _referenced(values: np.ndarray, types: np.ndarray) -> np.ndarray:
    is_eeg = types == "eeg"
    if is_eeg.any():
        values[is_eeg] -= values[is_eeg].mean(axis=0)
    return values


def spike_waves(
    times: np.ndarray, delays: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Draw one spike of unit peak, and delay it for each patch."""
    (wave,) = column_spikes(rng.uniform(*DRIVES, (1, 2)))
    return wave(times - delays[:, None])


def column_spikes(drives: np.ndarray) -> list[Callable]:
    """Give a spike of unit peak as a function of time, for each row of `DRIVES`."""
    fine, (volleys, rests) = np.arange(-_SETTLING, 1.0, 1e-3), drives.T
    pulse = np.exp(-0.5 * ((fine + 0.014) / 0.005) ** 2)
    waves = jansen_rit(rests + np.outer(pulse, volleys), 1000.0)
    settled = fine > -0.1
    return [
        partial(np.interp, xp=fine[settled], fp=wave / wave.max(), left=0, right=0)
        for wave in (waves[settled] - waves[-1]).T
    ]


def _noise(
    gain: np.ndarray,
    types: np.ndarray,
    n_times: int,
    sfreq: float,
    level: float,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Draw noise for the spike and for 60 s more, and its mean power in each type."""
    rows = np.sum(gain**2, axis=1)
    powers = np.array([rows[types == kind].mean() for kind in types])
    scales = np.sqrt(powers)[:, None]
    # Simulating one column per sensor and mixing by the square root of G Gᵀ gives the
    # same covariance as simulating one column per vertex.
    values, vectors = np.linalg.eigh((gain / scales) @ (gain / scales).T)
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    columns = _resting(len(gain), n_times, sfreq, rng)
    noise = scales * (root @ columns + level * rng.standard_normal(columns.shape))
    return _referenced(noise, types), powers


def _resting(
    count: int, n_times: int, sfreq: float, rng: np.random.Generator
) -> np.ndarray:
    """Simulate resting columns as parallel segments, which is faster than one run."""
    length, skipped = max(n_times, round(4 * sfreq)), round(_SETTLING * sfreq)
    n_pieces = int(np.ceil((n_times + _BACKGROUND_DURATION * sfreq) / length))
    drive = rng.normal(
        80, 30 * np.sqrt(sfreq / 256), (skipped + length, count * n_pieces)
    )
    columns = jansen_rit(drive, sfreq)[skipped:].T.reshape(count, -1)
    return (columns - columns.mean()) / columns.std()
