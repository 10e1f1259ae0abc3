"""Finding a FreeSurfer subject, and bringing positions into its surfaces' frame."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

import mne
import numpy as np
from mne.transforms import Transform, apply_trans, invert_transform

from ..recordings.channels.info import FIFF
from ..recordings.channels.positions import has_fiducials, head_to_template
from ..support.checks import check_type
from ..support.messages import listing

Trans: TypeAlias = Transform | str | Path | None
#: BIDS' names for the scanner's coordinates of the subject's own T1.
_SCANNER = ("acpc", "scanras", "t1w", "individual")


def subject_folder(subject: str, subjects_dir: str | Path | None) -> Path:
    """Name a subject's folder, which need not exist."""
    root = subjects_dir or mne.get_config("SUBJECTS_DIR", ".")
    return Path(root).expanduser() / subject


def find_subject(subjects_dir: str | Path, labels: Iterable[str]) -> Path:
    """Find the folder of the subject with a label; with none, of the only subject."""
    root, labels = Path(subjects_dir).expanduser(), list(labels)
    known = {
        folder.name.removeprefix("sub-"): folder
        for folder in (root, *sorted(root.glob("*")))
        if (folder / "mri").is_dir() or (folder / "surf").is_dir()
    }
    if root in known.values():
        return root.resolve()
    wanted = {label.removeprefix("sub-") for label in labels}
    wanted = wanted or {name for name in known if not name.startswith("fsaverage")}
    if len(wanted) != 1 or not wanted <= known.keys():
        raise ValueError(
            f"{root} holds the FreeSurfer subjects {listing(list(known)) or 'none'}. "
            "Name this patient with `subject`, or give the patient's own folder as "
            "`subjects_dir`."
        )
    return known[wanted.pop()]


def is_scanner(space: str) -> bool:
    """Tell a space that is the scanner's, for the subject's own MRI."""
    return space.lower() in _SCANNER


def scanner_to_surface(points: np.ndarray, folder: Path) -> np.ndarray:
    """Move metres to the frame of a subject's surfaces, if a volume shows the way."""
    import nibabel

    names = ("T1.mgz", "orig.mgz", "apar*+aseg.mgz")
    paths = [path for name in names for path in (folder / "mri").glob(name)]
    if not paths:
        return points
    image: Any = nibabel.load(paths[0])
    matrix = image.header.get_vox2ras_tkr() @ np.linalg.inv(image.affine)
    return apply_trans(matrix, 1e3 * points) / 1e3


def own_trans(info: mne.Info, folder: Path) -> Transform | None:
    """Recover the way from the head's frame, if the subject's fiducials defined it."""
    options = []
    for path in (folder / "bem").glob("*-fiducials.fif"):
        options.append(mne.io.read_fiducials(path, verbose="error")[0])
    with suppress(OSError, ValueError, RuntimeError):  # if it has no talairach.xfm
        options.append(
            mne.coreg.get_mni_fiducials(folder.name, folder.parent, verbose="error")
        )
    for points in options:
        ordered = [x["r"] for x in sorted(points, key=lambda x: x["ident"])]
        own = dict(zip(("lpa", "nasion", "rpa"), ordered, strict=True))
        montage = mne.channels.make_dig_montage(**own, coord_frame="mri")
        to_head = mne.channels.compute_native_head_t(montage)
        if has_fiducials(info, {x: apply_trans(to_head, own[x]) for x in own}):
            return invert_transform(to_head)
    return None


def head_to_mri(trans: Trans) -> Transform:
    """Read a transform, its file or its name, whichever way round it is."""
    if isinstance(trans, str) and trans in ("identity", "fsaverage"):
        return Transform("head", "mri") if trans == "identity" else head_to_template()
    own: Any = trans
    if isinstance(trans, str | Path):
        own = mne.read_trans(trans, verbose="error")
    check_type("trans", own, Transform, "a Transform, its file or its name")
    return invert_transform(own) if own["from"] == FIFF.FIFFV_COORD_MRI else own
