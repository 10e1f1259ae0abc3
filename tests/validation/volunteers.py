"""Real 64-channel EEG, and the fields of patches in a head that is not the model's."""

from functools import cache

import mne
import numpy as np
from scipy import signal, stats

import mne_tensorconn as mtc
from mne_tensorconn.anatomy.atlas import read_atlas
from mne_tensorconn.recordings.channels.standard import standard_montage
from tests.scoring import data_folder

from .patient_scenarios import _cortex, _grow, bend
from .spike_scenarios import moved_forward

SFREQ, NEAR_MM = 160.0, 20.0
N_TASKS, N_RESTS = 8, 4  # people


def read_run(person, run):
    """Read a run, less the second of padding at its end."""
    path = data_folder() / "scalp-background" / f"S{person + 1:03d}R{run:02d}.edf"
    raw = mne.io.read_raw_edf(path, preload=True, verbose="error")
    mne.datasets.eegbci.standardize(raw)
    return raw.set_annotations(None).crop(0, raw.times[-1] - 1)


def background(seed, eyes_closed=False):
    """Take a motor task in turn from each person, or a minute of alpha."""
    return read_run(seed % N_RESTS, 2) if eyes_closed else read_run(seed % N_TASKS, 3)


def band(data, low, high, sfreq=SFREQ):
    sections = signal.butter(2, (low, high), "bandpass", fs=sfreq, output="sos")
    return signal.sosfiltfilt(sections, data)


def levels(raw):
    """Measure each channel's background, against the average reference."""
    data = band(raw.get_data(), 1, 40)
    return stats.median_abs_deviation(data - data.mean(axis=0), 1, scale="normal")


@cache
def info():
    names = read_run(0, 3).ch_names
    return mne.create_info(names, SFREQ, "eeg").set_montage(standard_montage())


@cache
def template():
    return mtc.make_template_head(info()).forward


@cache
def _foreign_head():
    """Electrodes are 5 mm off, and the skull conducts twice as well."""
    forward = moved_forward(info(), 0.005, 0.012)
    free = mne.convert_forward_solution(forward, surf_ori=False, force_fixed=False)
    gain = free["sol"]["data"].reshape(len(forward.ch_names), -1, 3)
    return gain - gain.mean(axis=0), forward["source_nn"]


@cache
def _atlas():
    return read_atlas(_cortex()[0], None)


def places(*names, side=None):
    """Mark the vertices of some lobes or regions; by default all off the midline."""
    (mesh, wall), atlas = _cortex(), _atlas()
    inside = np.isin(atlas.lobes, names) | np.isin(atlas.regions, names)
    inside = inside if names else np.abs(mesh.points[:, 0]) > 0.015
    return inside & ~wall & (side is None or mesh.hemis == side)


def around(centre, least, most):
    """Mark the vertices within a range of metres from a centre."""
    gaps = np.linalg.norm(_cortex()[0].points - centre, axis=1)
    return places() & (gaps >= least) & (gaps <= most)


def patch(allowed, rng):
    """Give the field and the centre of 6 to 20 cm², negative at the surface."""
    mesh, (gain, normals) = _cortex()[0], _foreign_head()
    members = _grow(rng.choice(np.flatnonzero(allowed)), rng.integers(95, 310), rng)
    moments = bend(normals[members], mesh.points[members], 30, rng)
    moments *= -1e-3 * 2 ** rng.uniform(-1, 1) * mesh.areas[members, None]
    field = np.tensordot(gain[:, members], moments, 2)
    return field, mesh.points[members].mean(axis=0)


def visible_patch(allowed, level, rng, size):
    """Draw a patch that reaches so many times the background on three channels.

    If none of a few dozen does, the clearest is made that strong.
    """
    drawn = []
    while len(drawn) < 40 and (not drawn or drawn[-1][0] < size):
        field, centre = patch(allowed, rng)
        drawn.append((np.sort(np.abs(field) / level)[-3], field, centre))
    reached, field, centre = max(drawn, key=lambda each: each[0])
    return field * max(size / reached, 1), centre


def like(field, other):
    """Scale another field to the norm and the sign of one."""
    return (
        other
        * np.copysign(np.linalg.norm(field), field @ other)
        / np.linalg.norm(other)
    )


def blinks(raw):
    """Find the peaks of a recording's own blinks, in seconds."""
    front = band(raw.get_data(["Fp1", "Fpz", "Fp2"]) - raw.get_data().mean(0), 1, 10)
    course = front.mean(axis=0)
    peaks = signal.find_peaks(course, 0.4 * np.quantile(course, 0.999), None, SFREQ)[0]
    return inside(raw, peaks)


def inside(raw, samples):
    """Give the times of the samples that are not near an end."""
    return samples[(samples > 2 * SFREQ) & (samples < raw.n_times - 2 * SFREQ)] / SFREQ


def blink(raw):
    """Average the field of a recording's own blinks."""
    peaks = np.rint(blinks(raw) * SFREQ).astype(int)
    return band(raw.get_data(), 1, 10)[:, peaks].mean(axis=1)


def without_blinks(raw, method):
    """Remove one component, by "ICA" or by "SSP", as a user would."""
    raw = raw.copy().filter(1, None)
    if method == "ICA":
        ica = mne.preprocessing.ICA(20, random_state=0).fit(raw, decim=2)
        return ica.apply(raw, exclude=[np.abs(ica.score_sources(raw, "Fpz")).argmax()])
    evoked = mne.EvokedArray(blink(raw)[:, None], raw.info)
    return raw.add_proj(mne.compute_proj_evoked(evoked, n_eeg=1)).apply_proj()


def muscle(raw, envelope, size, rng):
    """Make the activity of one temporal muscle, with its largest channel of a size."""
    positions = np.array([channel["loc"][:3] for channel in info()["chs"]])
    names = [("T7", "FT7", "T9"), ("T8", "FT8", "T10")][rng.integers(2)]
    centres = positions[[raw.ch_names.index(name) for name in names]]
    spread = np.exp(-np.linalg.norm(positions[:, None] - centres, axis=2) / 0.02)
    return (
        size * spread @ band(rng.standard_normal((3, raw.n_times)), 20, 75) * envelope
    )


def first_miss(table, centre):
    """Measure in mm from a table's first source, if it has one."""
    if table.empty:
        return np.inf
    return 1e3 * np.linalg.norm(table[["x", "y", "z"]].to_numpy()[0] - centre)
