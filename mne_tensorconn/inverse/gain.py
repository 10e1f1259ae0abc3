"""The lead field of a Forward, on named channels."""

import mne
import numpy as np


def cortical_gain(forward: mne.Forward, names: list[str]) -> np.ndarray:
    """Return the gain of dipoles normal to the cortex, (n_channels, n_vertices)."""
    if forward["source_ori"] != mne.io.constants.FIFF.FIFFV_MNE_FIXED_ORI:
        forward = mne.convert_forward_solution(
            forward, surf_ori=True, force_fixed=True, verbose="error"
        )
    return _gain(forward, names)


def free_gain(forward: mne.Forward, names: list[str]) -> np.ndarray:
    """Return the gain along three axes, (n_channels, n_vertices, 3).

    MNE keeps the free-orientation gain inside a Forward that was converted to fixed
    orientation. A Forward that never had it gives one axis.
    """
    # A full copy would spend most of its time on the source space, which is only read.
    shallow = mne.Forward({**forward, "sol": dict(forward["sol"]), "sol_grad": None})
    mne.convert_forward_solution(shallow, copy=False, verbose="error")
    return _gain(shallow, names).reshape(len(names), forward["nsource"], -1)


def _gain(forward: mne.Forward, names: list[str]) -> np.ndarray:
    rows = [forward["sol"]["row_names"].index(name) for name in names]
    gain = np.asarray(forward["sol"]["data"][rows], dtype=float)
    if not np.isfinite(gain).all():
        raise ValueError(
            "forward holds NaN. Set the sensors' positions, and compute it again."
        )
    return gain
