"""The template's lead field, which MNE computes in a process of its own.

Where numba is installed, MNE compiles its boundary element code on first use. That
takes far longer than the whole computation does without numba. MNE's switch for it,
``MNE_USE_NUMBA``, holds for a whole process, so the user's own is left alone.
"""

import os
import pickle
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import mne
from mne.bem import ConductorModel

from ..io.files import atomic_path


class Job(NamedTuple):
    """What MNE needs for a Forward, and the file to save it in."""

    info: mne.Info
    subject: Path
    spacing: str
    conductivity: tuple[float, ...]
    path: Path


def write_forward(job: Job) -> None:
    """Compute and save a Forward, without numba if a process can be started."""
    settings = {"MNE_USE_NUMBA": "false", "PYTHONPATH": os.pathsep.join(sys.path)}
    try:
        subprocess.run(
            [sys.executable, "-P", "-m", __name__],
            input=pickle.dumps(tuple(job)),
            env=os.environ | settings,
            capture_output=True,
            check=True,
        )
    except (OSError, subprocess.CalledProcessError):
        # An embedded Python has no interpreter to start. And if the sensors are at
        # fault, this gives the error where the user can catch it.
        _compute(job)


def _conductor(subject: Path, layers: tuple[float, ...]) -> ConductorModel:
    """Solve the boundary element model once, for all sensors to come."""
    path = subject / "bem" / f"{'-'.join(map(repr, layers))}-bem-sol.fif"
    if not path.exists():
        model = mne.make_bem_model(subject.name, None, layers, subject.parent)
        with atomic_path(path) as temporary:
            mne.write_bem_solution(temporary, mne.make_bem_solution(model))
    bem = mne.read_bem_solution(path)
    for surface in bem["surfs"]:  # MNE's compiled code refuses the file's byte order
        surface["tris"] = surface["tris"].astype(int)
    return bem


def _compute(job: Job) -> None:
    folder, subject = job.subject.parent, job.subject.name
    # The skull hardly bends a magnetic field, so MEG alone needs only its inside.
    layers = job.conductivity[: 3 if "eeg" in job.info.get_channel_types() else 1]
    with mne.use_log_level("error"):
        src = mne.setup_source_space(
            subject, job.spacing, subjects_dir=folder, add_dist=False
        )
        trans = job.subject / "bem" / f"{subject}-trans.fif"
        bem = _conductor(job.subject, layers)
        try:
            forward = mne.make_forward_solution(job.info, trans, src, bem)
        except RuntimeError as error:
            raise ValueError(
                f"The sensors do not fit the template head: {error} Check their "
                "positions and info['dev_head_t'], or make a Forward from the "
                "subject's own MRI."
            ) from error
        forward.save(job.path, overwrite=True)


if __name__ == "__main__":
    _compute(Job(*pickle.load(sys.stdin.buffer)))
