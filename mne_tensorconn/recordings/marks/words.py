"""What an annotation's words say: of a seizure, a spike, or what is not brain."""

import re
from functools import lru_cache

#: Words beyond ASCII that tell the encoding of a file's annotations.
TELLING_WORDS = ("début", "początek", "начало", "приступ", "nöbet", "záchvat", "κρίσ")
#: An electrographic onset; a seizure with no more said; a clinical sign of one.
SURE, MENTION, LATE = range(3)

_TYPE_CODE = r"(fn|gn|sp|cp|ab|tn|cn|tc|at|my)sz"
#: The types of SzCORE, such as ``sz_foc_a_nm_behavior``, whatever signs they name.
_SZCORE = r"^sz[_-](foc|gen|uo)([_-]\w+)*$"
_SEIZURE = (
    rf"(?<![a-z])(seiz|sz(?![a-z])|sz(on|st|be)|{_TYPE_CODE}|i[ck]t(al|us)|cri[sz][eiaă]"
    r"|critique|convuls|aanval|napad|kohtau|n[öo]bet|z[áa]chvat|roham|(g|fb)tcs)"
    r"|anfal[ld]|приступ|напад|κρίσ"
)
_START = (
    r"onset|start|begin|d[ée]but|in[ií][cz]io|comienzo|anfang|aanvang|pocz[aą]t|начало"
    r"|za[čc][áa]tek|alk[au]|kezdet"
)
_CODE = r"(?<![a-z])(eec|ueo)(?![a-z])|(earliest|first|1st)\W+e\w+\W+change"
_ON_EEG = r"eeg|ecog|elec?k?tro(?!d)|[ée]lectri|elettri|sub.?clinic"
_CLINICAL = (
    r"(?<![a-z])([ck]l[ií]n|pb(?![a-z])|push|button|behav|semiol|video|aura|alarm"
    r"|patient\)|nurse|[ct]l?onic jerk)"
)
_END = (
    r"(?<![a-z])(end(s|ed|ing|e)?|off(set)?(?!\W*med)|stop(s|ped)?|fin[e]?|fim|einde?"
    r"|koniec|konec|slutt?|terminat\w*|конец|lopp\w*|v[ée]ge|sonu|resolved|ceased|done"
    r"|finish\w*)(?![a-z])|over\W*$|anfallsende|(sz|seizure)(end|off|stop)"
)
#: From a word of denial to the end of its clause, nothing is said to have happened.
_DENIED = (
    r"(?<![a-z])(no(?!\W*\d)|not|non|without|false|free of|keine?n?|ohne|sans|pas de"
    r"|aucune|absence de|geen|sin|sem|senza|nessuna|ingen|bez|li[bv]e?r[eo] d[ea])"
    r"(?![a-z])[^,;()]*"
)
_OTHER = (
    r"sleep|rem|n[1-3]|drows\w*|arousal|hyperventilation|hv|photic|art[ei]fact|trial"
    r"|task|record\w*|movement|emg|spike"
)
#: The time around a seizure, talk of seizures, or the onset of another thing.
_NOT_ONSET = (
    r"^bad|(?<![a-z])(pre|post|peri|inter|pseudo|psychogenic|anti|after|before|nach|vor|apr[èe]s)"
    r"[\W_]*(epilep\w*\W*)?(i[ck]tal|seiz|sz|onset|cri[st]|anfal|aanval|napad)"
    r"|(seizures?|sz|anfalls?|aanvals?)[\W_]*(free|frei|vrij|fri|precaution|med(s|ica)"
    r"|histor|test|risk|watch|protocol|diary|detect(or|ion\W+(on|off|start|enab|disab)))"
    rf"|(?<![a-z])({_OTHER})[\W_]*onset|^\W*onset of ({_OTHER})"
    r"|(?<![a-z])(stim|estim(?!at)|spect\b|soz(?![a-z]))|(seizure|sz|ictal)\W?like"
    r"|onset[\W_]*(zone|area|region)"
)
_TAG = r"onset[\W_]*(channel|contact|electrode)"
_GOES_ON = r"(?<![a-z])ueo|unequiv|spread|propag|evol|generali[sz]at|ausbreit|contin"
_SPIKE = (
    r"(?<![a-z])(spi?ke?|spsw|spw|s?sw(?![a-z])|sharp|ieds?(?![a-z])|discharges?(?![a-z])"
    r"|epileptiform|pointe|spitze|steile|punta|onda aguda|piek|scherpe|ponta|iglica)"
    r"|spike|спайк"
)
_NOT_SPIKE = (
    r"^bad|(?<![a-z])(no|not|non|keine?|sans|sin|pas de|geen)[\W_]|free|wicket|art[ei]f"
    r"|vertex|benign|small sharp|positive spike|sw sleep|e[ck]g|pacemaker|seizure"
    r"|after.?discharge|detect(or|ion\W+(on|off|start))"
)
_RECORDING = r"(recording|acquisition|amplifier|data|eeg|segment|edge|in|of)"
#: Each kind of event that is not brain: its words, and words that clear it.
_NOT_BRAIN = {
    "artefact": (
        r"art[eié]fa[ck]t|артефакт|störung|electrode\W*pop|(dis|re)connect|unplug|clipping"
        r"|saturated|impedance|calibrat|^(nois[ey]|muscle)$"
        r"|^((artf|musc|chew|shiv|elpp|elec|eyem)_?)+$",  # the codes of the TUH corpus
        r"art[eié]fa[ck]t\w*[\W_]*fre[ei]",
    ),
    "stimulation": (
        r"stimul(at(?!or)|az|ac)|стимул|(?<![a-z])(e?stim(?![a-z/])|spes(?![a-z])|ccep)"
        r"|(closed|opened) relay|de-?block",
        r"photic|photo|foto|lumin|visual|audi|acoustic|tactile|verbal|painful|stimulus|vag|vns",
    ),
    "join": (
        r"^(boundary|new segment|dc correction)(?![a-z ])|rec start",
        r"^$",
    ),
    "pause": (
        rf"^({_RECORDING}[\W_]*)*(boundary|discontinuity|gap|paus\w+|resum\w+|restart\w*"
        r"|interrupt\w+|(start|stop)\w* recording"
        r"|(recording|data) (start|stop|break)\w*)"
        rf"([\W_]*{_RECORDING})*[\W\d]*$",
        r"^$",
    ),
}


def grade(text: str) -> int | None:
    """Tell how surely a mark gives an electrographic onset; None if it gives none."""
    text = _affirmed(text)
    is_seizure, is_start = _has(_SEIZURE, text), _has(_START, text)
    is_onset = _has(rf"{_CODE}|onset", text) or is_bare_start(text)
    if not (is_seizure or is_onset) or _has(_NOT_ONSET, text):
        return None
    if _has(_END, text) and not is_start:
        return None
    if _has(_TAG, text):
        return MENTION
    on_eeg = _has(rf"{_ON_EEG}|{_SZCORE}", text)
    if _has(_CLINICAL, text) and not on_eeg:
        return LATE
    is_plain = _has(rf"^[\W\d_]*onset[\W\d_]*$|{_CODE}|^{_TYPE_CODE}$", text)
    return SURE if is_plain or on_eeg or (is_seizure and is_start) else MENTION


def is_end(text: str) -> bool:
    """Tell whether a mark ends a seizure on the EEG."""
    text = _affirmed(text)
    return (
        _has(_END, text)
        and _has(rf"{_SEIZURE}|^\W*offset|{_ON_EEG}", text)
        and not _has(_START, text)
        and (_has(_ON_EEG, text) or not _has(_CLINICAL, text))
    )


def is_bare_start(text: str) -> bool:
    """Tell a mark such as "début EEG", which may as well start the recording."""
    eeg, start = rf"({_ON_EEG})\w*", rf"(?!onset)({_START})\w*"
    return _has(rf"^\W*({start}\W*{eeg}|{eeg}\W*{start})[\W\d]*$", text)


def goes_on(text: str) -> bool:
    """Tell whether a mark describes a seizure that has begun."""
    return _has(_GOES_ON, text)


def is_spike(text: str) -> bool:
    """Tell whether a mark names an interictal discharge."""
    return _has(_SPIKE, text) and not _has(_NOT_SPIKE, text)


@lru_cache(maxsize=1024)
def not_brain(text: str) -> str | None:
    """Name the kind of a mark that is an artefact, stimulation, a join or a pause."""
    if _has(_SEIZURE, text) and (grade(text) is not None or is_end(text)):
        return None  # as in "seizure onset, obscured by artefact"
    text = _affirmed(text).strip()
    found = (k for k, x in _NOT_BRAIN.items() if _has(x[0], text) > _has(x[1], text))
    return next(found, None)


def span_edge(text: str, kind: str) -> tuple[str, int]:
    """Say what such a mark is of, and if it opens a span (1) or closes one (-1)."""
    if kind == "pause":
        return kind, _has("paus", text) - _has("resum", text)
    word = re.search(_NOT_BRAIN[kind][0], text, re.IGNORECASE)
    topic = re.sub(r"^(closed |opened |dis|re)", "", word[0].lower()) if word else kind
    if _has(rf"{_END}|opened relay|reconnect", text):
        return topic[:3], -1
    return topic[:3], _has(rf"{_START}|\bon\W*$|closed relay|disconnect", text)


def _affirmed(text: str) -> str:
    text = text.removeprefix("Comment/")  # as MNE reads BrainVision's
    text = re.sub(r"(?<=[A-Za-z])(?=Seiz)|(?<=[a-z])(?=End|Off)", " ", text)
    text = re.sub(r"(?i)non\W?(clinical|convulsive)", "subclinical", text)
    return re.sub(_DENIED, "", text, flags=re.IGNORECASE)


def _has(pattern: str, text: str) -> bool:
    return bool(re.search(pattern, text, re.IGNORECASE))
