"""Patient pt01, laid out as MNE's `epilepsy_ecog` download is."""

import json

import mne
import numpy as np

from tests.bids import write_tsv
from tests.scoring import data_folder

#: What the clinicians noted, at made-up seconds from their onset mark.
_NOTES = {"onset": 0, "AD1-4, ATT1,2": 0.4, "PD": 0.8, "G16": 1.0, "SLT1-3": 1.3}
_BAD = ["G5", "G6", "EKG1", "EKG2"]


def write_download(parent):
    """Write BrainVision files whose markers are bare codes, and their BIDS sidecars.

    The signals are real. The positions and the channels marked bad are made up.
    """
    raw = mne.io.read_raw(data_folder() / "ecog-onset" / "pt01-84ch-baseline_ieeg.fif")
    root, rng = parent / "MNE-epilepsy-ecog-data", np.random.default_rng(0)
    session = root / "sub-pt1" / "ses-presurgery" / "ieeg" / "sub-pt1_ses-presurgery"
    stem, names = f"{session}_task-ictal", [*raw.ch_names, *_BAD]
    onsets = raw.annotations.onset[0] - raw.first_time + np.array([*_NOTES.values()])
    codes = np.arange(1, len(onsets) + 1)
    tables = {
        f"{stem}_channels.tsv": {
            "name": names,
            "type": "ECOG",
            "units": "µV",
            "status": ["bad" if name in _BAD else "good" for name in names],
        },
        f"{stem}_events.tsv": {
            "onset": onsets,
            "duration": 0,
            "trial_type": [*_NOTES],
            "value": codes,
        },
        f"{session}_space-fsaverage_electrodes.tsv": {"name": names}
        | dict(
            zip("xyz", rng.normal((45, -10, -10), 8, (len(names), 3)).T, strict=True)
        ),
    }
    for name, columns in tables.items():
        write_tsv(root / name, **columns)
    fields = {
        "dataset_description.json": {"Name": "pt1", "BIDSVersion": "1.4.0"},
        f"{stem}_ieeg.json": {"PowerLineFrequency": 60, "iEEGReference": "n/a"},
        f"{session}_space-fsaverage_coordsystem.json": {
            "iEEGCoordinateSystem": "fsaverage",
            "iEEGCoordinateUnits": "mm",
        },
    }
    for name, content in fields.items():
        (root / name).write_text(json.dumps(content))
    data = np.vstack([raw.get_data(), rng.normal(0, 1e-3, (len(_BAD), raw.n_times))])
    samples = np.round(onsets * raw.info["sfreq"]).astype(int)
    _write_brainvision(root / f"{stem}_ieeg", data, names, raw.info["sfreq"], samples)
    return root


def _write_brainvision(stem, data, names, sfreq, samples):
    (1e6 * data.T).astype("<f4").tofile(stem.with_suffix(".eeg"))
    common = ["[Common Infos]", "Codepage=UTF-8", f"DataFile={stem.name}.eeg"]
    header = [
        "Brain Vision Data Exchange Header File Version 1.0",
        *common,
        f"MarkerFile={stem.name}.vmrk",
        "DataFormat=BINARY",
        "DataOrientation=MULTIPLEXED",
        f"NumberOfChannels={len(names)}",
        f"SamplingInterval={1e6 / sfreq}",
        "[Binary Infos]",
        "BinaryFormat=IEEE_FLOAT_32",
        "[Channel Infos]",
        *(f"Ch{k}={name},,1,µV" for k, name in enumerate(names, 1)),
    ]
    markers = [
        "Brain Vision Data Exchange Marker File, Version 1.0",
        *common,
        "[Marker Infos]",
        *(f"Mk{k}=Stimulus,S{k:3},{at + 1},1,0" for k, at in enumerate(samples, 1)),
    ]
    for suffix, lines in ((".vhdr", header), (".vmrk", markers)):
        stem.with_suffix(suffix).write_text("\n".join(lines) + "\n", "utf-8")
