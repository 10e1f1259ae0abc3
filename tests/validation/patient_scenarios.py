"""Spikes as hard as patients': a head that is not the model's, and a poor baseline."""

from dataclasses import dataclass
from functools import cache
from itertools import islice

import mne
import numpy as np
from scipy import signal

import mne_tensorconn as mtc
from mne_tensorconn.anatomy.atlas import medial_wall
from mne_tensorconn.anatomy.mesh import read_mesh
from mne_tensorconn.recordings.channels.standard import standard_montage
from mne_tensorconn.simulation.patches import growth_order
from mne_tensorconn.simulation.spikes import _noise, spike_waves

from . import spike_scenarios

CLINICAL = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # noqa: SIM905
_SFREQ, _SHORT = 256.0, 150
_FOLD_WAVELENGTH = 0.08


@dataclass(frozen=True)
class Patient:
    """How a spike is made. The defaults are the foreign head."""

    n_patches: int = 1
    #: Vertices in a patch, of about 0.064 cm² each; one is drawn for each patch.
    sizes: tuple = (60, 140, 250)
    is_round: bool = False
    snr_db: float = 20.0
    bend_degrees: float = 25.0
    shift_mm: float = 2.0
    skull: float = 0.008
    n_channels: int = 86
    #: "short", "long", "discharges" or None.
    covariance: str | None = "short"
    #: "spike", "spike and wave" or "rhythm".
    waveform: str = "spike"


@cache
def model_head(n_channels):
    """Return the template that inverts, with 20,484 vertices."""
    if n_channels == 86:
        return spike_scenarios.head()
    montage = {
        19: mne.create_info(CLINICAL, _SFREQ, "eeg").set_montage(standard_montage()),
        32: "biosemi32",
        256: "GSN-HydroCel-256",
    }[n_channels]
    return mtc.make_template_head(montage, spacing="ico5")


@cache
def _true_gain(n_channels, shift_mm, skull):
    """Return the free gain (n_channels, n_vertices, 3) of a wrong head, and normals."""
    forward = spike_scenarios.moved_forward(
        model_head(n_channels).info, shift_mm / 1000, skull
    )
    free = mne.convert_forward_solution(forward, surf_ori=False, force_fixed=False)
    gain = free["sol"]["data"].reshape(n_channels, -1, 3)
    return gain - gain.mean(axis=0), forward["source_nn"]


@cache
def _cortex():
    mesh = read_mesh(spike_scenarios.head().forward)
    return mesh, medial_wall(mesh, None)


def bend(normals, points, degrees, rng):
    """Tilt normals by a smooth random field, by ``degrees`` on average."""
    waves = rng.standard_normal((3, 40)) * 2 * np.pi / _FOLD_WAVELENGTH / np.sqrt(3)
    tilts = np.cos(points @ waves + rng.uniform(0, 2 * np.pi, 40))
    tilts = tilts @ rng.standard_normal((40, 3))
    tilts -= normals * np.vecdot(normals, tilts)[:, None]
    sizes = np.linalg.norm(tilts, axis=1, keepdims=True)
    angles = np.radians(degrees) * sizes / sizes.mean()
    return np.cos(angles) * normals + np.sin(angles) * tilts / sizes


def _grow(start, size, rng):
    return np.array(list(islice(growth_order(_cortex()[0], start, rng), size)))


def _patches(patient, rng):
    """Grow patches anywhere off the medial wall, over 8 cm apart."""
    mesh, wall = _cortex()
    while True:
        starts = rng.integers(mesh.n_sources, size=patient.n_patches)
        growth = None if patient.is_round else rng
        members = [_grow(start, rng.choice(patient.sizes), growth) for start in starts]
        apart = np.linalg.norm(np.ptp(mesh.points[starts], axis=0))
        if not wall[np.concatenate(members)].any() and not 0 < apart < 0.08:
            return members


def _courses(patient, rng):
    if patient.waveform != "rhythm":
        times = (np.arange(200) - 80) / _SFREQ
        return times, spike_waves(times, 0.016 * np.arange(patient.n_patches), rng)
    times = np.arange(3 * _SFREQ) / _SFREQ
    band = signal.butter(2, (4, 7), "bandpass", fs=_SFREQ, output="sos")
    courses = signal.sosfiltfilt(band, rng.standard_normal((patient.n_patches, 768)))
    return times, courses / np.abs(courses).max(axis=1, keepdims=True)


def _slow_wave(gain, members, spike, times, rng):
    """Follow a spike with a wave as high, from wider cortex 3 to 6 cm away."""
    points = _cortex()[0].points
    distances = np.linalg.norm(points - points[members[0]], axis=1)
    start = rng.choice(np.flatnonzero((distances > 0.03) & (distances < 0.06)))
    field = gain[:, _grow(start, 300, rng)].sum(axis=1)
    field *= np.linalg.norm(spike, axis=0).max() / np.linalg.norm(field)
    return np.outer(field, np.exp(-0.5 * ((times - 0.17) / 0.055) ** 2))


def _covariance(patient, names, rest, discharge, rng):
    if patient.covariance is None:
        return None
    if patient.covariance == "short":
        rest = rest[:, :_SHORT]
    if patient.covariance == "discharges":  # about one a second
        for start in rng.integers(rest.shape[1] - discharge.shape[1], size=60):
            rest[:, start : start + discharge.shape[1]] += discharge
    return mne.Covariance(np.cov(rest), names, [], [], rest.shape[1] - 1)


def draw(patient, seed):
    """Return an Evoked, its covariance, and each patch's vertices."""
    mesh, rng = _cortex()[0], np.random.default_rng([seed, patient.n_patches])
    free, normals = _true_gain(patient.n_channels, patient.shift_mm, patient.skull)
    members = _patches(patient, rng)
    gain = np.vecdot(free, bend(normals, mesh.points, patient.bend_degrees, rng))
    times, courses = _courses(patient, rng)
    densities = 1e-3 * 2 ** rng.uniform(-1, 1, patient.n_patches)
    fields = np.transpose([gain[:, each] @ mesh.areas[each] for each in members])
    discharge = spike = fields * densities @ courses
    if patient.waveform == "spike and wave":
        discharge = spike + _slow_wave(gain, members[0], spike, times, rng)
    kinds = np.full(patient.n_channels, "eeg")
    noise, powers = _noise(gain, kinds, len(times), _SFREQ, 0.1, rng)
    noise *= np.sqrt(np.mean(spike**2) / powers[0] / 10 ** (patient.snr_db / 10))
    info = model_head(patient.n_channels).info
    evoked = mne.EvokedArray(discharge + noise[:, : len(times)], info, times[0])
    rest = noise[:, len(times) :]
    return evoked, _covariance(patient, info.ch_names, rest, discharge, rng), members
