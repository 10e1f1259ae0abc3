"""Naming the place of each intracranial contact."""

import re
from collections.abc import Sequence
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from mne.transforms import apply_trans

from ..recordings.channels.info import ELECTRODES, FIFF, names_of_type
from ..recordings.channels.names import name_key
from ..recordings.channels.positions import MRI, UNKNOWN, is_template, locate
from ..support.checks import check_type
from ..support.messages import Verbose, warn, with_verbose
from .atlas import LOBES
from .segmentation import DEEP, Segmentation, own_segmentation, template_segmentation
from .spaces import (
    Trans,
    find_subject,
    head_to_mri,
    is_scanner,
    own_trans,
    scanner_to_surface,
    subject_folder,
)

WHITE, _NOWHERE = "white matter", "far from any label"
#: Millimetres from grey matter: within which a contact records it though it lies in
#: white matter, and beyond which it is far from any label.
_TOUCHING, _FAR = 3.0, 10
_COLUMNS = ["hemisphere", "lobe", "region", "tissue", "nearest", "distance"]


@with_verbose
def contact_regions(
    inst: mne.io.BaseRaw
    | mne.BaseEpochs
    | mne.Evoked
    | mne.Info
    | Sequence[mne.io.BaseRaw],
    *,
    subject: str | None = None,
    subjects_dir: str | Path | None = None,
    trans: Trans = None,
    verbose: Verbose = None,
) -> pd.DataFrame:
    """Find the hemisphere, lobe and region of each intracranial contact.

    Each contact gets the label of the nearest grey matter, from the parcellation of
    Desikan et al. (2006) and FreeSurfer's subcortical structures. Positions in a
    template space are looked up in an installed atlas, which may be a centimetre off
    for an individual patient. Positions in the patient's own space need the patient's
    ``aparc+aseg.mgz``. Positions in any other space get no label, with a warning. A
    bipolar channel is placed midway between its two contacts.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | mne.Evoked | mne.Info | list of mne.io.Raw
        The contacts, with their montage; or the list from :func:`read_seizures`.
    subject : str | None
        The FreeSurfer subject. ``"fsaverage"`` needs no files, and declares that
        positions whose space is unknown are in template space.
    subjects_dir : path-like | None
        The FreeSurfer subjects directory. With no ``subject``, it must hold exactly one
        subject.
    trans : mne.transforms.Transform | path-like | "fsaverage" | "identity" | None
        The head-to-MRI transform. It is needed only for a montage whose fiducials are
        neither the subject's nor fsaverage's.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    regions : pandas.DataFrame
        Indexed by channel, with missing values where no label is known:

        ``hemisphere``, ``lobe``, ``region``
            Such as ``"left"``, ``"temporal"`` and ``"hippocampus"``. The region is
            ``"white matter"`` for a white-matter contact over 3 mm from grey matter.
        ``tissue``
            ``"grey matter"``, ``"white matter"``, or ``"far from any label"`` for any
            other contact over 10 mm from grey matter.
        ``nearest``, ``distance``
            The nearest grey matter within 10 mm, and its distance in metres.

        ``attrs["atlas"]`` is ``"template"``, the subject's name, or None.

    Examples
    --------
    >>> import mne_tensorconn as mtc
    >>> raw, _ = mtc.simulation.simulate_seizure(rng=0)
    >>> mtc.contact_regions(raw).loc["LH1", ["hemisphere", "region"]].tolist()
    ['left', 'hippocampus']
    """
    first = inst[0] if isinstance(inst, list | tuple) and inst else inst
    info: mne.Info = getattr(first, "info", first)
    check_type("inst", info, mne.Info, "a Raw, Epochs, an Evoked or an Info")
    names = names_of_type(info, ELECTRODES)
    points, atlas, title = _in_atlas(info, names, _folder(subject, subjects_dir), trans)
    points = 1e3 * _between_contacts(info, names, points)
    rows = {
        name: _describe(point, atlas)
        for name, point in zip(names, points, strict=True)
        if atlas is not None and np.isfinite(point).all()
    }
    table = pd.DataFrame(
        [rows.get(x, {}) for x in info.ch_names],
        pd.Index(info.ch_names, name="channel"),
        _COLUMNS,
        object,
    ).astype({"distance": float})
    table.attrs["atlas"] = title
    if (table["tissue"] == _NOWHERE).sum() > len(rows) / 2:
        warn(
            "Most contacts are far from any atlas label. Check the coordinate space "
            "and the unit of their positions."
        )
    _warn_if_mirrored(table["hemisphere"].dropna())
    return table


def _folder(subject: str | None, subjects_dir: str | Path | None) -> Path | None:
    if subject is None:
        return None if subjects_dir is None else find_subject(subjects_dir, ())
    folder = subject_folder(subject, subjects_dir)
    if subject == "fsaverage" or folder.is_dir():
        return folder
    return find_subject(folder.parent, [subject])


def _in_atlas(
    info: mne.Info, names: list[str], folder: Path | None, trans: Trans
) -> tuple[np.ndarray, Segmentation | None, str | None]:
    """Choose the atlas that fits the positions' space, and bring them into it."""
    points, frame, space = locate(info, names)
    is_average = folder is not None and folder.name == "fsaverage"
    if np.isnan(points).all():
        return _unnamed(
            points, "they have no positions. Give `electrodes`, or a montage"
        )
    if isinstance(trans, str) and trans == "fsaverage":
        is_average = True
    if is_average or (is_template(space) and (frame == "mri" or trans is None)):
        if folder is not None and not is_average:
            warn(
                f"The positions are in a template's space, so {folder.name} is not "
                "used. Set `electrodes` to a table in the patient's own space."
            )
        if frame != "mri":
            points = apply_trans(head_to_mri(trans or "fsaverage"), points)
        return points, template_segmentation(), "template"
    if folder is None:
        return _unnamed(
            points,
            "their positions are in no known template. Give the patient's "
            "`subjects_dir`, or state their space in a coordsystem.json",
        )
    if (atlas := own_segmentation(folder)) is None:
        return _unnamed(points, f"{folder} has no mri/aparc+aseg.mgz. Run recon-all")
    if frame != "mri":
        if (trans := trans or own_trans(info, folder)) is None:
            return _unnamed(points, "they are in the head frame. Give trans")
        points = apply_trans(head_to_mri(trans), points)
    elif is_scanner(space):
        points = scanner_to_surface(points, folder)
    elif space == UNKNOWN:
        warn(
            "The positions' space is not stated, and is taken to be the surface RAS "
            f"of {folder.name}. If they are scanner coordinates, state ScanRAS in a "
            "coordsystem.json."
        )
    elif space not in (MRI, "fsnative"):
        return _unnamed(points, f"there is no atlas for the space {space}")
    return points, atlas, folder.name


def _unnamed(points: np.ndarray, reason: str) -> tuple[np.ndarray, None, None]:
    warn(f"The contacts get no regions: {reason}.")
    return points, None, None


def _between_contacts(
    info: mne.Info, names: list[str], points: np.ndarray
) -> np.ndarray:
    """Move the pairs of MNE's set_bipolar_reference, which lie on their anodes."""
    coils = {channel["ch_name"]: channel["coil_type"] for channel in info["chs"]}
    ends = [name_key(name).split("-") for name in names]
    anodes = {own[0]: point for own, point in zip(ends, points, strict=True)}
    cathodes = {own[-1]: point for own, point in zip(ends, points, strict=True)}
    moved = points.copy()
    for row, (name, own) in enumerate(zip(names, ends, strict=True)):
        if coils[name] == FIFF.FIFFV_COIL_EEG_BIPOLAR and len(own) == 2:
            # An electrode's last contact is no anode, and lies one step further on.
            beyond = 2 * points[row] - cathodes.get(own[0], points[row])
            moved[row] = (points[row] + anodes.get(own[1], beyond)) / 2
    return moved


def _describe(point: np.ndarray, atlas: Segmentation) -> dict:
    steps = np.mgrid[(slice(-_FAR, _FAR + 1),) * 3].reshape(3, -1).T
    labels = atlas.labels.at(point + steps)
    distances = np.linalg.norm(steps, axis=1)
    distances[~np.isin(labels, list(atlas.grey))] = np.inf
    row: dict = {"tissue": _NOWHERE}
    if (distance := distances.min()) <= _FAR:
        label = np.bincount(labels[distances == distance].astype(int)).argmax()
        side, region = atlas.grey[int(label)]
        row = {"hemisphere": side, "lobe": (LOBES | DEEP)[region], "region": region}
        row |= {"tissue": "grey matter", "nearest": region, "distance": distance / 1e3}
    if distance > _TOUCHING and (side := atlas.white_side(point)):
        row |= {"hemisphere": side, "region": WHITE, "tissue": WHITE}
    return row


def _warn_if_mirrored(sides: pd.Series) -> None:
    """Doubt positions that put electrodes called L on the right, and R on the left."""
    named = {
        x: found[0]
        for x in sides.index
        if (found := re.match(r"[lr][a-z]+", name_key(x)))
    }
    is_wrong = [stem[0] != sides[name][0] for name, stem in named.items()]
    if len(set(named.values())) > 2 and np.mean(is_wrong) > 0.9:
        warn(
            "The electrodes whose names begin with L or R lie in the opposite "
            "hemisphere, so the positions may be mirrored. Check their axes."
        )
