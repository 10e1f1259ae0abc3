"""One verdict for each source: reliable, or the reasons why it is not."""

from collections.abc import Iterator

from ..containers.details import Details
from ..numerics.sources.span import MAX_SHIFT
from ..support.messages import counted, warn_of_verdict

#: Fewer channels can lateralise a source, but not localise it.
MIN_SENSORS = 32
#: The best-fitting patch in pure noise reaches a signal-to-noise ratio of about 5.
_MIN_SNR = 7.0
_MIN_EXPLAINED = 0.7
#: At 64 channels, odd and even averages have a cosine of 0.13 for noise, and of 0.3 for
#: a faint source.
_MIN_HALVES = 0.25
_MIN_AGREEMENT, _SURE_PLACE, _SURE_SIDE = 0.5, 0.8, 0.9
#: A source is ocular if the eyes explain this fraction of its topography, and leave at
#: most this multiple of the best cortical dipole's residual.
_EYE_SHARE, _EYE_RATIO = 0.7, 1.6
#: A topography that no dipole explains this well is too irregular to be cortical.
_SMOOTH = 0.8

#: A source's doubts, keyed by kind, the most serious first.
Doubts = dict[str, str]
UNJUDGED = {"old": "it was saved with no verdict, so localise it again"}


def find_doubts(evidence: Details, n_sensors: int) -> Doubts:
    """List one source's doubts. An artefact gets that doubt alone."""
    if artefact := _artefact(evidence):
        return {"artefact": artefact}
    return dict([*_of_signal(evidence), *_of_place(evidence, n_sensors)])


def in_words(doubts: Doubts) -> str:
    """Join doubts; the text is empty for a reliable source."""
    return "; ".join(doubts.values())


def is_artefact(doubts: Doubts) -> bool:
    """Tell whether a source was judged to be an artefact."""
    return "artefact" in doubts


def is_signal(doubts: Doubts) -> bool:
    """Tell whether a source stands out from the background, and is no artefact."""
    return not (is_artefact(doubts) or "weak" in doubts)


def side_stands(doubts: Doubts) -> bool:
    """Tell whether the hemisphere can be trusted despite the doubts."""
    return set(doubts) <= {"sensors", "fit", "place", "opinion"}


def warn_of_doubts(details: Details) -> None:
    """Warn once for each source that is not reliable."""
    for k, source in enumerate(details["sources"]):
        if doubts := source["doubts"]:
            warn_of_verdict(f"Source {k + 1} is in doubt: {in_words(doubts)}.")


def _artefact(evidence: Details) -> str | None:
    """Describe the source if it is itself an artefact, and otherwise return None."""
    cortex, eyes = evidence["dipole_share"], evidence["eye_share"]
    is_eyes = eyes > _EYE_SHARE and 1 - eyes < _EYE_RATIO * (1 - cortex)
    if is_eyes and evidence["fitted_eye_share"] > 0.5:
        return "its field is like that of a blink or an eye movement"
    if evidence["explained"] >= _MIN_EXPLAINED:
        return None
    is_muscle = evidence["fast_share"] > 0.5 and cortex < _SMOOTH
    # Muscle, too, may be explained better by its strongest electrode than by any
    # dipole.
    if evidence["sensor_share"] > max(cortex, 0.5 * is_muscle):
        return f"its field is confined to one electrode or sensor, {evidence['sensor']}"
    return "it is fast and has an irregular field, like muscle" if is_muscle else None


def _of_signal(evidence: Details) -> Iterator[tuple[str, str]]:
    snr, halves = evidence["snr"], evidence["halves_agreement"]
    if snr is None:
        yield "weak", "with no covariance, it cannot be told apart from the background"
    elif snr < _MIN_SNR:
        yield (
            "weak",
            "it hardly stands out from the background (a signal-to-noise ratio of "
            f"{snr:.1f}, where {_MIN_SNR:g} is needed)",
        )
    if halves is not None and halves < _MIN_HALVES:
        yield "halves", "the odd and the even spikes have different fields"
    if abs(offset := evidence["mark_offset"] or 0) > MAX_SHIFT:
        yield "mark", f"it peaks at {1e3 * offset:.0f} ms, with no peak at time 0"
    if (share := evidence["explained"]) < _MIN_EXPLAINED:
        yield "fit", f"its patch explains only {share:.0%} of its field"


def _of_place(evidence: Details, n_sensors: int) -> Iterator[tuple[str, str]]:
    opinion = evidence["second_opinion"]
    if evidence["on_medial_wall"]:
        yield "wall", "it lies on the medial wall, which is not cortex"
    elif opinion["is_below"]:
        yield "wall", "a plain sLORETA puts it deeper than the cortex"
    if evidence.get("side_probability", 1) < _SURE_SIDE:
        yield "side", "its hemisphere is uncertain"
    if evidence.get("chain_agreement", 1) < _MIN_AGREEMENT:
        yield "place", "the fit's two sampling chains disagree on its location"
    elif (chance := evidence.get("place_probability", 1)) < _SURE_PLACE:
        yield (
            "place",
            f"its location has a probability of only {chance:.0%}",
        )
    if not opinion["agrees"]:
        yield (
            "across" if opinion["is_across"] else "opinion",
            f"a plain sLORETA disagrees, and peaks {1e3 * opinion['distance']:.0f} "
            f"mm away in the {opinion['hemisphere']} hemisphere",
        )
    if n_sensors < MIN_SENSORS:
        yield (
            "sensors",
            f"{counted(n_sensors, 'channel')} are too few to localise it",
        )
