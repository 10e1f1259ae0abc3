"""Made-up seizures, and the files in which a clinic would hand them over."""

import mne
import numpy as np
from scipy import signal

NAMES = [f"A{k}" for k in range(1, 9)]


def ictal(n_channels=8, driver=2, seconds=30, onset=12, sfreq=256, seed=0):
    """Microvolts of background, and from the onset a rhythm that reaches two more."""
    rng, n_times = np.random.default_rng(seed), round(seconds * sfreq)
    data = signal.lfilter([8], [1, -0.9], rng.standard_normal((n_channels, n_times)))
    rhythm = signal.lfilter(*signal.iirpeak(18, 6, sfreq), rng.standard_normal(n_times))
    rhythm *= 70 / rhythm.std() * (np.arange(n_times) >= onset * sfreq)
    for step, gain in enumerate((1, 0.6, 0.5)):
        data[(driver + step) % n_channels] += gain * np.roll(rhythm, 2 * step)
    return data


def as_raw(data, names=NAMES, marks=((12, "sz onset"),), sfreq=256, kind="eeg"):
    raw = mne.io.RawArray(
        1e-6 * np.array(data), mne.create_info(list(names), sfreq, kind)
    )
    return raw.set_annotations(
        mne.Annotations([m[0] for m in marks], 0, [m[1] for m in marks])
    )


def edf_header(names, rates, n_records, units=(), filters=(), has_gaps=False):
    """Describe records of a second, in tenths of the unit, and 128 bytes of notes."""
    n = len(names)
    fields = [
        *((8, "0"), (80, "X X X X"), (80, "Startdate X X X X"), (8, "01.01.01")),
        *((8, "00.00.00"), (8, 256 * (n + 2)), (44, "EDF+D" if has_gaps else "EDF+C")),
        *((8, n_records), (8, 1), (4, n + 1)),
    ]
    for width, values, last in (
        (16, names, "EDF Annotations"),
        (80, [""] * n, ""),
        (8, [dict(units).get(name, "uV") for name in names], ""),
        *((8, [limit] * n, limit) for limit in (-3200, 3200, -32000, 32000)),
        (80, [dict(filters).get(name, "") for name in names], ""),
        (8, rates, 64),
        (32, [""] * n, ""),
    ):
        fields += [(width, value) for value in (*values, last)]
    return b"".join(str(value).encode().ljust(width) for width, value in fields)


def write_edf(
    path, rows, names=NAMES, marks=((12, b"sz onset"),), clock=None, **header
):
    """Write rows of any rates, the first at 256 Hz; ``clock`` times records."""
    n_records = len(rows[0]) // 256
    records = [np.rint(10 * row).astype("<i2").reshape(n_records, -1) for row in rows]
    rates = [each.shape[1] for each in records]
    with path.open("wb") as file:
        file.write(edf_header(names, rates, n_records, has_gaps=bool(clock), **header))
        for k, time in enumerate(clock or range(n_records)):
            notes = [(time, b""), *marks[k : k + 1]]
            file.writelines(each[k].tobytes() for each in records)
            file.write(
                b"".join(b"%+g\x14%s\x14\0" % x for x in notes).ljust(128, b"\0")
            )
    return path
