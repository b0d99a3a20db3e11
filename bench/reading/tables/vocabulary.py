"""The column names and values that are recognised. Anything else is asked about, never guessed."""

import re
import unicodedata
from functools import lru_cache

_ENDPOINTS = ("os", "pfs", "dfs", "efs", "rfs", "surv", "survival", "overallsurvival", "fu", "followup")
_UNITS = ("days", "weeks", "months", "years")
_TIMES = ("time", "duration", "followup", "aval", "tte", "timetoevent", "eventtime", "stime", "lenfol")


def _words(text: str) -> set[str]:
    return set(text.split())


COLUMNS: dict[str, set[str]] = {
    "time": {
        *("t", "elapsedtime", *_UNITS, *_TIMES),
        *(name + unit for name in (*_TIMES, *_ENDPOINTS, "timein", "elapsed") for unit in _UNITS),
        *(f"{name}time{unit}" for name in _ENDPOINTS for unit in ("", *_UNITS)),
        *(f"{unit}elapsed" for unit in ("time", *_UNITS)),
    },
    "event": {
        *_words("event e status delta death dead died failure failed observed fustat fstat vitalstatus evnt"),
        *_words("eventflag eventindicator eventobserved eventstatus outcome"),
        *(name + suffix for name in _ENDPOINTS for suffix in ("event", "status")),
    },
    "censored": {"cnsr"},
    "arm": _words(
        "arm trt treat treated treatment rx group grp tx therapy allocation trtp trt01p treatmentarm "
        "treatmentgroup studyarm randomisedarm randomizedarm trtgrp"
    ),
    "strata": _words("stratum strata strat"),
    "left": _words("left l lower ltime lefttime timeleft tleft lowertime lowerbound leftbound"),
    "right": _words("right r upper u rtime righttime timeright tright uppertime upperbound rightbound"),
    "start": _words(
        "start startdate startdt datestart randdt randdate randomisationdate randomizationdate entrydate"
    ),
    "end": _words("end enddate enddt dateend adt stopdate exitdate"),
    "subject": _words("usubjid subjid id subject subjectid patient patientid patid pid"),
    "param": {"paramcd"},
}
HOUSING = _words("vial tank cage pen plate dish bottle jar tube pot well nest hive chamber aquarium litter")
ADAM_FIRST = {"time": ["aval"], "arm": ["trtp", "trt01p"]}
SITES = {
    name + suffix
    for name in _words("site center centre study trial inst institution hospital clinic") | HOUSING
    for suffix in ("", "id", "no", "number")
}
STACKS = _words("replicate scenario imputation imp endpoint param")

YES, NO = _words("1 true t yes y ja oui si"), _words("0 false f no n nein non")
EVENT_WORDS = _words(
    "dead died death deceased event failed failure observed progressed progression relapse relapsed "
    "recurrence recurred uncensored 1deceased 1progressed 1progression 1recurredprogressed"
)
CENSORED_WORDS = _words(
    "alive living censored censor censoring eventfree progressionfree rightcensored 0living 0censored "
    "0diseasefree"
)
CONTROL_WORDS = _words(
    "control controls ctrl ctl placebo pbo standard standardofcare standardcare standardtherapy "
    "standardtreatment soc usualcare observation obs reference comparator activecontrol sham untreated "
    "notreatment none vehicle bestsupportivecare bsc kontrolle controle"
)
TREATMENT_WORDS = _words("treatment treated experimental intervention investigational")

_EMPTY = {"", "[not applicable]", *_words("na n/a n.a. nan null . - – — ? #n/a <na> nat missing \\n")}
# As cBioPortal and the Genomic Data Commons write it.
UNKNOWN = {
    *_words("-- '-- [unknown] [discrepancy] [pending] [completed]"),
    *(f"[not {word}]" for word in ("available", "evaluated", "reported")),
}
MISSING = _EMPTY | UNKNOWN
NO_VALUE = re.compile(
    r"unknown|missing|refused|dontknow|not(known|recorded|available|reported|assessed|done)"
)
"""Folded words that say so of a time or a status. In a stratum or a covariate they are a level."""
INFINITE = {"inf", "+inf", "infinity", "+infinity", "∞"}
REGIONS = _words("eu europe row apac asia emea latam")
GUESSED_ENCODING = "The file is not UTF-8 and was read as Windows-1252. If words look wrong, give --encoding."

_UNIT = re.compile(r"\s*[(\[][^\d=]*[)\]]\s*$")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\u00ad"))


def clean(text: str) -> str:
    """Without the stray spaces, colour codes and invisible marks that editors and spreadsheets leave."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return " ".join((re.sub(r"\x1b\[[\d;]*m", "", text) if "\x1b" in text else text).split())


def is_missing(text: str) -> bool:
    return text.casefold() in MISSING


def fold(text: str) -> str:
    """Lower case, letters and digits only."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", text).casefold())


@lru_cache(4096)
def column_key(name: str) -> str:
    """A header without a trailing unit in brackets, folded: 'Time (days)' is 'time'."""
    return fold(_UNIT.sub("", name))


def is_censoring_name(name: str) -> bool:
    """Names such as cens or censor, which mean "event" in some data sets and "censored" in others."""
    pattern = rf"({'|'.join(_ENDPOINTS)}|is)?(cens|censor|censored|censoring|cnsr)(flag|ind)?"
    return bool(re.fullmatch(pattern, column_key(name)))


def is_status_name(name: str) -> bool:
    return column_key(name) in COLUMNS["event"] or is_censoring_name(name)


def unit_in(name: str) -> str:
    return next((unit for unit in _UNITS if unit in fold(name)), "")


def stated(word: str) -> bool | None:
    """True or False where the word itself says event or censored, whatever the column is called."""
    word = fold(word)
    for stem, flipped in ((word, False), (re.sub("^(not|non|no)", "", word), True)):
        if stem in EVENT_WORDS or stem in CENSORED_WORDS:
            return (stem in EVENT_WORDS) != flipped
    return None


def words(name: str) -> list[str]:
    """A header's words, without a unit in brackets: 'pfsTime_2 (days)' has pfs, time and 2."""
    parts = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|\d+", _UNIT.sub("", name))
    return [fold(part) for part in parts]
