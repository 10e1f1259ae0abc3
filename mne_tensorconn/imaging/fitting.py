"""Fitting a patch to each source of a seizure, with earlier ones projected out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import mne
import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage, signal

from ..inverse.joining import Pick
from ..inverse.patches import Patches
from ..markers.rhythms import Ictal
from ..numerics.signals.ictal import Rhythm
from ..numerics.sources.background import shrunk, whitener
from ..numerics.sources.subspace import projector_without
from ..recordings.signals.recording import Recording
from ..support.messages import verdicts_unwarned
from .doubts import rhythm_doubts

#: The fitted band extends by this factor on each side of the rhythm's frequency.
_WIDTH = 1.4
#: In seconds: the longest span that is fitted, and the margin for the filter to settle.
_LONGEST, _MARGIN = 8.0, 3.0
_SAMPLES_PER_WAVE = 8
_BURST = 0.25  # seconds, over which an artefact is measured
#: A background component is projected out if it has this fraction of the rhythm's
#: power. At most one is removed per this many channels, and at most this many in all.
_RIVAL_SHARE, _CHANNELS_PER_RIVAL, _MAX_RIVALS = 0.25, 8, 6

#: `localize_patches` with all arguments bound except the data, covariance and
#: shrinkage.
Localizer = Callable[..., Patches]


class Source(NamedTuple):
    """A rhythm's patch and its measured topography.

    The topographies of ``earlier`` sources and of high-amplitude ``background``, both
    (n, n_channels), were projected out of its fit.
    """

    pick: Pick
    field: np.ndarray
    earlier: np.ndarray
    background: np.ndarray

    @property
    def centre(self) -> np.ndarray:
        """The centre of its patch, in metres."""
        return self.pick.fit.mesh.points[self.pick.members].mean(axis=0)


@dataclass(frozen=True)
class Fitter:
    """One patient's seizures, and how to localise them; ``info`` has their channels.

    ``onset`` is the time of the marked onset, if there is one.
    """

    recording: Recording
    info: mne.Info
    onset: float | None
    localize: Localizer

    def __call__(self, ictal: Ictal, earlier: list[Source]) -> Source:
        """Localise a seizure's next rhythm.

        The earlier sources' measured topographies are projected out. Unlike a fit of
        all patches at once, this leaves none of their forward-model error to bias this
        fit.
        """
        rhythm, onset = ictal.rhythms[len(earlier)], self.onset or 0.0
        span = _span(ictal, rhythm)
        band = rhythm.frequency * np.array([1 / _WIDTH, _WIDTH])
        data, sfreq = self._in_band(ictal.epoch, span, band)
        known = self._by_type([*ictal.ignored, *(each.field for each in earlier)])
        covariance, shrinkage = ictal.covariance(rhythm.frequency)
        scaling = projector_without(known) / ictal.scales[:, None]
        white = whitener(scaling @ shrunk(covariance, shrinkage) @ scaling.T) @ scaling
        data, course = _without_bursts(data, white, sfreq)
        background = self._by_type(
            _strong_background(scaling @ data, course) * ictal.scales
        )
        info = self._info(sfreq, np.vstack([known, background]))
        evoked = mne.EvokedArray(data, info, verbose="error")
        noise_cov = ictal.rest and mne.Covariance(covariance, info.ch_names, [], [], 1)
        with verdicts_unwarned():
            fit = self.localize(evoked, noise_cov=noise_cov, shrinkage=shrinkage)
        notes = {
            "start": rhythm.start - onset,
            "stop": rhythm.stop - onset,
            "span": np.subtract(span, onset),
            "frequency": rhythm.frequency,
            "band": band,
            "snr": None,
            "rise": rhythm.rise,
            "halves_agreement": rhythm.agreement,
            "doubts": rhythm_doubts(
                fit.details["sources"][0]["doubts"], ictal, rhythm, self.onset
            ),
        }
        return Source(Pick(fit, 0, notes), data @ course, known, background)

    def _by_type(self, fields: ArrayLike) -> np.ndarray:
        """Split fields by sensor type, since a projector must not mix units."""
        kinds = np.array(self.info.get_channel_types())
        masks = kinds == np.unique(kinds)[:, None]
        return (np.reshape(fields, (-1, 1, len(kinds))) * masks).reshape(-1, len(kinds))

    def _in_band(
        self, epoch: int, span: tuple[float, float], band: np.ndarray
    ) -> tuple[np.ndarray, float]:
        """Band-pass and decimate a span, and join its parts outside BAD spans."""
        sfreq = self.recording.sfreq
        edges = np.minimum(band, 0.45 * sfreq)
        sections = signal.butter(2, edges, "bandpass", fs=sfreq, output="sos")
        step = max(int(sfreq / (_SAMPLES_PER_WAVE * band.mean())), 1)
        wide, parts = self.recording.over(*span).around(_MARGIN), []
        for own, start, stop in wide.stretches():
            times = wide.first_time + np.arange(start, stop) / sfreq
            inside = (times >= span[0]) & (times <= span[1])
            if own == epoch and inside.any():
                data = wide.read(epoch, start, stop)
                data = signal.sosfiltfilt(sections, data, padlen=data.shape[1] - 1)
                parts.append(data[:, inside][:, ::step])
        return np.hstack(parts), sfreq / step

    def _info(self, sfreq: float, vectors: np.ndarray) -> mne.Info:
        info = _with_rate(self.info, sfreq)
        shape = {"nrow": 1, "ncol": info["nchan"], "row_names": None}
        info["projs"].extend(
            mne.Projection(
                data=shape | {"col_names": info.ch_names, "data": vector[None]},
                desc=f"Left out {k}",
            )
            for k, vector in enumerate(vectors)
        )
        return info


def _with_rate(info: mne.Info, sfreq: float) -> mne.Info:
    """Copy an Info for decimated data, since MNE lets only resampling set the rate."""
    blank = mne.EvokedArray(np.zeros((info["nchan"], 1)), info, verbose="error")
    return blank.decimate(round(info["sfreq"] / sfreq), verbose="error").info


def _span(ictal: Ictal, rhythm: Rhythm) -> tuple[float, float]:
    """Extend a rhythm's first span until it ends or another source is recruited."""
    start, stop = rhythm.span
    later = [
        x.start - 1
        for x in ictal.rhythms
        if x is not rhythm and x.start >= rhythm.start
    ]
    return start, max(stop, min(start + _LONGEST, rhythm.stop, *later))


def _strong_background(scaled: np.ndarray, course: np.ndarray) -> np.ndarray:
    """List the background topographies that a method could mistake for the rhythm.

    Full whitening would suppress blinks and alpha, but the methods whiten only partly,
    to allow for forward-model error.
    """
    own = np.outer(scaled @ course, course) / (course @ course)
    patterns, sizes, _ = np.linalg.svd(scaled - own, full_matrices=False)
    count = np.sum(sizes**2 > _RIVAL_SHARE * np.sum(own**2))
    return patterns.T[: min(count, len(scaled) // _CHANNELS_PER_RIVAL, _MAX_RIVALS)]


def _without_bursts(
    data: np.ndarray, white: np.ndarray, sfreq: float
) -> tuple[np.ndarray, np.ndarray]:
    """Down-weight samples dominated by blinks or muscle; also give the main course."""
    whitened, weights = white @ data, np.ones(data.shape[1])
    sizes = np.maximum(np.linalg.norm(whitened, axis=0), 1e-300)
    axis = np.linalg.svd(whitened / sizes, full_matrices=False)[0][:, 0]
    course = axis @ whitened
    others = ndimage.gaussian_filter1d(sizes**2 - course**2, _BURST * sfreq)
    if (usual := np.median(others)) > 0:
        weights = 2 * usual / np.maximum(others, 2 * usual)
    return data * weights, course * weights
