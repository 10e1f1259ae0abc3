"""One verdict for each source: reliable, or its doubts in words."""

from collections.abc import Iterator

from ..containers.details import Details
from ..numerics.sources.span import MAX_SHIFT
from ..support.messages import counted, warn_of_verdict

#: With fewer, the side can be told but not the place.
MIN_SENSORS = 32
#: The best of all patches in noise alone stands about 5 times over it.
_MIN_SNR = 7.0
_MIN_EXPLAINED = 0.7
#: Halves of noise have a cosine of 0.13 at 64 channels, and of a faint source 0.3.
_MIN_HALVES = 0.25
_MIN_AGREEMENT, _SURE_PLACE, _SURE_SIDE = 0.5, 0.8, 0.9
#: The eyes rival the cortex if they explain so much, and leave at most so many times
#: what its best dipole leaves.
_EYE_SHARE, _EYE_RATIO = 0.7, 1.6
#: A field that no dipole explains this well is too rough to be the cortex's.
_SMOOTH = 0.8

#: A source's doubts by their kind, the gravest first.
Doubts = dict[str, str]
UNJUDGED = {"old": "it was saved with no verdict, so localise it again"}


def find_doubts(evidence: Details, n_sensors: int) -> Doubts:
    """Judge one source. What is no brain signal has that doubt alone."""
    if artefact := _artefact(evidence):
        return {"artefact": artefact}
    return dict([*_of_signal(evidence), *_of_place(evidence, n_sensors)])


def in_words(doubts: Doubts) -> str:
    """Join doubts; the text is empty for a reliable source."""
    return "; ".join(doubts.values())


def is_artefact(doubts: Doubts) -> bool:
    """Tell whether a source is taken for no signal of the brain's."""
    return "artefact" in doubts


def is_signal(doubts: Doubts) -> bool:
    """Tell whether a source stands out from the background, and is no artefact."""
    return not (is_artefact(doubts) or "weak" in doubts)


def side_stands(doubts: Doubts) -> bool:
    """Tell whether all doubts are of the place within a hemisphere."""
    return set(doubts) <= {"sensors", "fit", "place", "opinion"}


def warn_of_doubts(details: Details) -> None:
    """Warn once for each source that is not reliable."""
    for k, source in enumerate(details["sources"]):
        if doubts := source["doubts"]:
            warn_of_verdict(f"Source {k + 1} is in doubt: {in_words(doubts)}.")


def _artefact(evidence: Details) -> str | None:
    """Name what is no brain signal. What merely comes with a spike is not fitted."""
    cortex, eyes = evidence["dipole_share"], evidence["eye_share"]
    is_eyes = eyes > _EYE_SHARE and 1 - eyes < _EYE_RATIO * (1 - cortex)
    if is_eyes and evidence["fitted_eye_share"] > 0.5:
        return "its field is like that of a blink or an eye movement"
    if evidence["explained"] >= _MIN_EXPLAINED:
        return None
    is_muscle = evidence["fast_share"] > 0.5 and cortex < _SMOOTH
    # Under a muscle, too, the loudest electrode may explain more than any dipole.
    if evidence["sensor_share"] > max(cortex, 0.5 * is_muscle):
        return f"its field is that of one electrode or sensor, {evidence['sensor']}"
    return "it is as fast, and its field as rough, as muscle" if is_muscle else None


def _of_signal(evidence: Details) -> Iterator[tuple[str, str]]:
    snr, halves = evidence["snr"], evidence["halves_agreement"]
    if snr is None:
        yield "weak", "with no covariance, nothing tells it from the background"
    elif snr < _MIN_SNR:
        yield (
            "weak",
            f"it hardly stands out from the background ({snr:.1f} times, where "
            f"{_MIN_SNR:g} is needed)",
        )
    if halves is not None and halves < _MIN_HALVES:
        yield "halves", "the odd and the even spikes have different fields"
    if abs(offset := evidence["mark_offset"] or 0) > MAX_SHIFT:
        yield "mark", f"it peaks at {1e3 * offset:.0f} ms, and nothing does at time 0"
    if (share := evidence["explained"]) < _MIN_EXPLAINED:
        yield "fit", f"its patch explains only {share:.0%} of its field"


def _of_place(evidence: Details, n_sensors: int) -> Iterator[tuple[str, str]]:
    opinion = evidence["second_opinion"]
    if evidence["on_medial_wall"]:
        yield "wall", "it lies on the medial wall, which is not cortex"
    elif opinion["is_below"]:
        yield "wall", "a plain sLORETA puts it deeper than the cortex"
    if evidence.get("side_probability", 1) < _SURE_SIDE:
        yield "side", "its hemisphere is unsure"
    if evidence.get("chain_agreement", 1) < _MIN_AGREEMENT:
        yield "place", "the chains disagree on where it lies"
    elif (chance := evidence.get("place_probability", 1)) < _SURE_PLACE:
        yield (
            "place",
            f"its place has a probability of only {chance:.0%}",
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
            f"{counted(n_sensors, 'channel')} are too few to tell its place",
        )
