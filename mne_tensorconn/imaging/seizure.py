"""From seizures in scalp EEG or MEG to their patches, in order of recruitment."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, cast

import mne
import numpy as np

from ..anatomy.atlas import SubjectsDir
from ..anatomy.template import template_forward
from ..containers.details import Details, plain
from ..inverse.gain import free_gain
from ..inverse.joining import join_sources
from ..inverse.localize import METHODS, localize_patches
from ..inverse.patches import Patches
from ..inverse.verdict import in_words, is_artefact, is_signal, warn_of_doubts
from ..markers.rhythms import (
    BAND,
    LONGEST,
    MIN_DURATION,
    Ictal,
    around_onset,
    find_rhythms,
    referenced,
)
from ..recordings.channels.info import (
    Picks,
    is_by_name,
    not_brain,
    pick_channels,
    pick_names,
)
from ..recordings.marks.onsets import own_onset
from ..recordings.placing import fill_from_forward
from ..recordings.sensors import match_channels, outside_sensors, renamed_forward
from ..recordings.signals.baseline import Baseline
from ..recordings.signals.opening import open_recording, view
from ..recordings.signals.pieces import Instance, align
from ..recordings.signals.recording import Recording
from ..recordings.spike_marks import compensating
from ..support.checks import Rng, check_band, check_option, check_type, draw_seed
from ..support.messages import Verbose, listing, warn, with_verbose
from ..support.workers import one_blas_thread
from .courses import source_courses, with_fields
from .direction import source_arrows
from .doubts import order_doubts
from .fitting import Fitter, Localizer, Source

#: Distances in metres within which two patches, and two seizures' onsets, are the same.
_SAME_PATCH, _SAME_ONSET = 0.02, 0.03
_NEAR, _MAX_ARTEFACTS = 2.0, 2  # seconds, and searches
_LEAD = 10.0  # seconds before the onset, from which the time courses run
_OURS = {"n_sources", "span", "shrinkage", "noise_cov", "single_spikes"}

_Opening = tuple[Ictal, Source]


@with_verbose
def localize_seizure(
    inst: Instance,
    forward: mne.Forward | None = None,
    *,
    baseline: Baseline = "auto",
    method: str = "joint",
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    band: tuple[float, float] = BAND,
    subjects_dir: SubjectsDir = None,
    rng: Rng = 0,
    verbose: Verbose = None,
    **options: Any,
) -> Patches:
    """Localise the cortical patches where a seizure starts and to which it spreads.

    The ictal rhythm is the topography whose narrow-band power rises most above the
    baseline for several seconds. It is traced back to its start, allowing for drift in
    frequency, and its first seconds are localised with the baseline as the noise
    covariance. That topography is then projected out, and the search is repeated for up
    to two sources that are recruited later.

    The rhythm that reaches the scalp first may itself be the spread of a deep onset.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | list of mne.io.Raw
        Referential scalp EEG, MEG or both, with a marked onset; or the output of
        :func:`read_seizures`, preferably with ``tmin=-60, tmax=45``. With no marked
        onset, all the data are treated as the seizure. With several seizures, the
        result is the one whose onset agrees with the most others, and it is in doubt
        unless a majority agree.
    forward : mne.Forward | None
        A forward solution on a surface source space. By default that of the template
        head, for which electrodes need positions or standard names.
    baseline : "auto" | tuple of float | mne.io.Raw | None
        As in :func:`coherent_rise`; by default up to a minute that precedes both the
        marked onset and the rhythm. With no baseline, a rhythm is detected as a peak in
        the data's own spectrum.
    method : str
        Any method of :func:`localize_patches`.
    picks : str | array-like | slice | None
        Channels, as in MNE; by default the good MEG and EEG channels.
    tmin, tmax : float | None
        The interval to search for the rhythm, in seconds on the input's time axis. By
        default from 30 s before the marked onset to 60 s after it.
    band : tuple of float
        The lowest and the highest frequency of a rhythm, in Hz. With no baseline, the
        default ends at 13 Hz.
    subjects_dir : path-like | None
        As in :func:`localize_patches`.
    rng : int | numpy.random.Generator | None
        The random seed or generator. The default is a fixed seed, so results are
        reproducible.
    verbose : bool | str | int | None
        The log level, as in MNE.
    **options : dict
        Further arguments of :func:`localize_patches`, such as ``max_area_cm2``.

    Returns
    -------
    patches : Patches
        The sources in order of recruitment. Their table has the verdict, ``start`` (the
        recruitment time, in seconds from the marked onset) and ``frequency`` in Hz. If
        no rhythm is found, there is one source and it is in doubt.
        ``details["seizures"]`` describes the onset of each seizure, and
        ``details["seizure"]`` is the index of the one returned. ``details["track"]``
        holds times and the first rhythm's frequency at each. ``details["arrows"]``
        lists the pairs in which :func:`net_direction` shows one source to lead another
        while both are active: the rows ``"seed"`` and ``"target"``, the ``"statistic"``
        and the ``"span"`` that was tested.

    See Also
    --------
    Patches.plot_direction : The arrows between the sources.
    Patches.to_raw : The sources' time courses, for connectivity between them.

    Examples
    --------
    >>> import mne_tensorconn as mtc
    >>> raw, _ = mtc.simulation.simulate_scalp_seizure(rng=0)
    >>> table = mtc.localize_seizure(raw, method="stf-da").to_data_frame()
    >>> table[["hemisphere", "lobe", "reliable"]].to_numpy().tolist()
    [['left', 'temporal', True], ['right', 'frontal', True]]
    """
    check_option("method", method, METHODS)
    check_type("forward", forward, mne.Forward | None, "an mne.Forward or None")
    if ours := sorted(_OURS & set(options)):
        raise TypeError(
            f"localize_seizure sets {listing(ours)} itself. Use tmin, tmax, band or "
            "baseline instead, or crop the data and call localize_patches."
        )
    recording, info, forward = _open(inst, forward, picks, tmin, tmax)
    edges = check_band("band", band, np.inf)
    options |= {"method": method, "subjects_dir": subjects_dir, "rng": draw_seed(rng)}
    localize = partial(
        localize_patches,
        forward=forward,
        n_sources=1,
        span=None,
        verbose="warning",
        **options,
    )
    fitter = Fitter(recording, info, _onset(recording), cast(Localizer, localize))
    search = partial(find_rhythms, recording, baseline, (edges[0], edges[1]))
    with one_blas_thread():  # the matrices are small
        found = [_opening(fitter, search, k) for k in range(recording.n_epochs)]
        seizures, firsts = zip(*_checked(found), strict=True)
        chosen, onsets = _typical(seizures, firsts)
        sources = _with_spread(fitter, seizures[chosen], firsts[chosen])
    patches = _assemble(fitter, seizures[chosen], sources, forward, onsets)
    warn_of_doubts(patches.details)
    return patches


def _open(
    inst: Instance,
    forward: mne.Forward | None,
    picks: Picks,
    tmin: float | None,
    tmax: float | None,
) -> tuple[Recording, mne.Info, mne.Forward]:
    """Screen the sensors that can be localised, and find their lead field."""
    source = align(inst)
    info, names = source.info.copy(), pick_channels(source.info, picks)
    non_brain = {} if is_by_name(info, picks) else not_brain(info)
    if forward is not None:
        fill_from_forward(info, forward := renamed_forward(forward, info))
    names = outside_sensors(info, [name for name in names if name not in non_brain])
    if forward is not None:
        names = match_channels(info, names, forward, None)
    whole = view(source, names)
    usual = whole if _onset(whole) is None else around_onset(whole)
    span = (
        usual.first_time if tmin is None else tmin,
        usual.last_time if tmax is None else tmax,
    )
    if span[1] - span[0] > LONGEST:
        raise ValueError(
            f"The span lasts {(span[1] - span[0]) / 60:.0f} minutes, too long for one "
            "seizure. Annotate the onset, or give `tmin` and `tmax`."
        )
    others = [name for name in info.ch_names if name not in names]
    recording = open_recording(inst, picks, *span, amplitudes=True, exclude=others)
    if forward is None:
        forward = template_forward(pick_names(info, names + compensating(info)))
    info = pick_names(info, recording.names)
    info["bads"] = []
    return referenced(recording), info, forward


def _onset(recording: Recording) -> float | None:
    """Find the marked onset; None for a list of Raw aligned only by first samples."""
    is_listed = recording.source.pieces[0].epoch is None
    return None if is_listed and own_onset(recording.marks) is None else recording.onset


def _checked(found: list[_Opening | None]) -> list[_Opening]:
    if not any(found):
        raise ValueError(
            f"Detecting a rhythm needs at least {MIN_DURATION:g} s of data free of BAD "
            "annotations. Give a longer span."
        )
    if lost := [k + 1 for k, each in enumerate(found) if each is None]:
        warn(
            f"Leaving out seizure {listing(lost)}, which has too little data free of "
            "BAD annotations."
        )
    return [each for each in found if each is not None]


def _opening(
    fitter: Fitter, search: Callable[..., Ictal | None], epoch: int
) -> _Opening | None:
    """Fit a seizure's first rhythm. If that is an artefact, search again without it."""
    if (ictal := search(epoch)) is None:
        return None
    source = fitter(ictal, [])
    for _ in range(_MAX_ARTEFACTS):
        if not _is_artefact(source):
            break
        again = search(epoch, ignored=[*ictal.ignored, source.field])
        if again is None or not again.is_rhythmic:
            break
        artefact, ictal, source = ictal.rhythms[0], again, fitter(again, [])
        if artefact.start + _NEAR < ictal.rhythms[0].start < artefact.stop + _NEAR:
            text = "an artefact comes just before it, and may hide the onset"
            source.pick.notes["doubts"]["late"] = text
    return ictal, source


def _is_artefact(source: Source) -> bool:
    return is_artefact(source.pick.notes["doubts"])


def _with_spread(fitter: Fitter, ictal: Ictal, first: Source) -> list[Source]:
    """Add the later rhythms, except artefacts and those near an earlier source."""
    sources, kept = [first], [first]
    while len(sources) < len(ictal.rhythms):
        sources.append(new := fitter(ictal, sources))
        gaps = [np.linalg.norm(new.centre - each.centre) for each in kept]
        if not _is_artefact(new) and min(gaps) > _SAME_PATCH:
            kept.append(new)
    kept.sort(key=lambda each: each.pick.notes["start"])
    if ictal.rest is not None:  # with no baseline, no start is claimed
        starts = [each.pick.notes["start"] for each in kept]
        kept[0].pick.notes["doubts"] |= order_doubts(starts)
    return kept


def _typical(
    seizures: Sequence[Ictal], firsts: Sequence[Source]
) -> tuple[int, list[Details]]:
    """Choose the seizure whose onset most others share, and describe each onset."""
    centres = np.array([each.centre for each in firsts])
    gaps = np.linalg.norm(centres - centres[:, None], axis=2)
    doubts = [each.pick.notes["doubts"] for each in firsts]
    counts = np.array([is_signal(each) for each in doubts])
    agree = (gaps <= _SAME_ONSET) & counts & counts[:, None]
    chosen = max(
        range(len(firsts)),
        key=lambda k: (agree[k].sum(), not doubts[k], -gaps[k] @ agree[k]),
    )
    onsets = [
        {key: first.pick.notes[key] for key in ("start", "frequency")}
        | {
            "seizure": seizures[k].epoch,
            "position": centres[k],
            "distance": gaps[chosen, k],
            "agrees": agree[chosen, k] if counts[k] else None,
            "doubt": in_words(doubts[k]),
        }
        for k, first in enumerate(firsts)
    ]
    return chosen, onsets


def _assemble(
    fitter: Fitter,
    ictal: Ictal,
    sources: list[Source],
    forward: mne.Forward,
    onsets: list[Details],
) -> Patches:
    recording, info = fitter.recording, fitter.info
    gain = free_gain(forward, info.ch_names)
    picks = [with_fields(each, ictal, info, gain) for each in sources]
    fields = [each.notes["field"] for each in picks]
    votes = [each["agrees"] for each in onsets if each["agrees"] is not None]
    if len(votes) > 1 and sum(votes) <= len(votes) / 2:
        text = (
            f"the seizures disagree, and only {sum(votes)} of {len(votes)} start here"
        )
        picks[0].notes["doubts"] = {"seizures": text} | picks[0].notes["doubts"]
    onset, whole = fitter.onset or 0.0, recording.over(None, None)
    first, last = whole.first_time + (whole.extents[ictal.epoch] - (0, 1)) / whole.sfreq
    first = max(first, min(onset, ictal.rhythms[0].start) - _LEAD)
    shown = recording.over(first, min(last, recording.last_time))
    moments, sfreq, bad = source_courses(shown, ictal, np.array(fields), info)
    origin = shown.first_time - onset
    patches = join_sources(picks, moments, (origin, 1 / sfreq), is_sparse=True)
    bad_spans = np.reshape(bad, (-1, 2)) + origin
    records = patches.details["sources"]
    details = {
        "span": picks[0].notes["span"],
        "topographies": fields,
        "seizure": ictal.epoch,
        "seizures": onsets,
        "has_mark": fitter.onset is not None,
        "baseline": ictal.rest and ictal.rest.times[[0, -1]] + [-1 - onset, 1 - onset],
        "bad_spans": bad_spans,
        "arrows": source_arrows(moments, patches.stc.times, records, bad_spans),
        "track": [ictal.times - onset, ictal.rhythms[0].track],
    }
    return replace(patches, details=plain(patches.details | details))
