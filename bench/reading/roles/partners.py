"""Which time belongs with which status, in a file that has several endpoints."""

import re

import numpy as np

from ..tables.dates import days_in
from ..tables.numbers import is_numeric, numeric
from ..tables.table import Table
from ..tables.vocabulary import COLUMNS, NO, YES, column_key, stated, words

_TIME = "time|times|days|weeks|months|years|mos|mths|mnths|yrs|wks|duration|dur|tte|tt|t"
_STATUS = "status|stat|event|evnt|evt|ev|indicator|ind|flag|fl|delta|censored|censoring|censor|cens|cnsr"
_FILLER = "to|in|of|from|since|is|until|date|dt|day|week|month|mo|year|yr"
_ROLE_WORD = re.compile(f"{_TIME}|{_STATUS}|{_FILLER}")
# In a name written without spaces, such as rfstime, ttdeath or pfscens.
_TIME_AFFIX = re.compile(r"^(?:timeto|daysto|time|tt)(?=.)|(?<=.)(?:time|days|weeks|months|years)$")
_DATE_AFFIX = re.compile(r"^date(?:of)?(?=..)|(?<=..)(?:date|dt[cm]?)$")
_STATUS_AFFIX = re.compile(
    r"^(?:status|cens(?:or(?:ed|ing)?)?)(?=.)|(?<=.)(?:status|stat|event|censor|cens|cnsr)$|(?<=..)fl$"
)

_GENERAL = re.compile(
    r"(overall|total|last|obs|observed|observation|study|fu|fup|followup|surv|survival|outcome|fail|failure"
    r"|failed|exit|end|stop|out|contact|aval|adt|lenfol|[efs])*"
)
_DEATH = re.compile(r"os|overallsurvival|death|dead|died|dth|deceased|vital|mort|mortality")
_OTHER = re.compile(
    r"pfs|pfi|dfs|dfi|efs|rfs|dss|css|dmfs|mfs|idfs|progression|progressed|relapse|relapsed|recur|recurred"
    r"|recurrence|pd|prog|metastasis|response|remission"
)
_KNOWN = re.compile(f"{_DEATH.pattern}|{_OTHER.pattern}")
_LAST_CONTACT = re.compile(
    r"la?st(date|day)?(known|to|be|of)*(alive|alv|contact|follow|fu|seen)|^(lka|lfu|dlc)(dt|date)?$"
)


def _endpoint(name: str) -> tuple[str, str]:
    """What is left of a name without the words for time and status, and its number: ('pfs', '2')."""
    own = [word for word in words(name) if not _ROLE_WORD.fullmatch(word)]
    number = own.pop() if own and own[-1].isdecimal() else ""
    topic = "".join(own)
    if not _KNOWN.fullmatch(topic):
        topic = _STATUS_AFFIX.sub("", _TIME_AFFIX.sub("", _DATE_AFFIX.sub("", topic)))
    return ("", number) if _ROLE_WORD.fullmatch(topic) else (topic, number)


def _kind(name: str) -> str:
    """'general' for a name that says no endpoint; else 'death', 'other' (known) or 'unknown'."""
    topic, number = _endpoint(name)
    if _DEATH.fullmatch(topic) and not number:
        return "death"
    if (_GENERAL.fullmatch(topic) or _LAST_CONTACT.search(column_key(name))) and not number:
        return "general"
    return "other" if _OTHER.fullmatch(topic) else "unknown"


def are_partners(time: str, status: str) -> bool:
    """Whether the names say one endpoint: OS.time and OS, time2 and death2, rtime and recur."""
    (ours, number) = _endpoint(time)
    (theirs, their_number) = _endpoint(status)
    if number != their_number or not (ours or number):
        return False
    short, full = sorted((ours, theirs), key=len)
    is_known = bool(_KNOWN.fullmatch(full))
    return (
        ours == theirs
        or _kind(time) == _kind(status) == "death"
        or (is_known and full.startswith(short) and bool(short or number))
    )


def is_time_name(name: str) -> bool:
    return column_key(name) in COLUMNS["time"] or any(
        re.fullmatch(_TIME, word) or _TIME_AFFIX.search(word) for word in words(name)
    )


def is_death_name(name: str) -> bool:
    return _kind(name) == "death" or bool(re.search("lifespan|longevity", column_key(name)))


def is_date_name(name: str) -> bool:
    return bool({"date", "dt"} & set(words(name)) or _DATE_AFFIX.search(column_key(name)))


def _names_a_moment(name: str) -> bool:
    return is_time_name(name) or is_date_name(name)


def death_times(table: Table, dates: bool) -> list[str]:
    """Columns such as days_to_death and DTHDT, also after the name of their table as the GDC writes them."""

    def is_of_death(name: str) -> bool:
        return any(_endpoint(each)[0] in ("death", "dth", "died") for each in (name, name.partition(".")[2]))

    found = table.others([], is_of_death)
    return [name for name in found if _names_a_moment(name) and is_date_name(name) == dates]


def last_contacts(table: Table, dates: bool) -> list[str]:
    found = table.others([], lambda name: _LAST_CONTACT.search(column_key(name)))
    if dates:
        return [name for name in found if np.isfinite(days_in(table[name], is_date_name(name))).any()]
    return [name for name in found if not is_date_name(name) and is_numeric(table[name])]


def times_of(table: Table, endpoint: str, dates: bool) -> list[str]:
    """The times, or the dates, that are named after an endpoint."""
    found = table.others([], lambda name: are_partners(name, endpoint) and is_date_name(name) == dates)
    return list(filter(_names_a_moment, found)) or [name for name in found if not _is_flag(table, name)]


def _is_flag(table: Table, name: str) -> bool:
    if len(table[name].texts) > 20:
        return False
    found = set(map(str.casefold, table[name].labels[~table[name].missing]))
    says_status = any(re.fullmatch(_STATUS, word) or _STATUS_AFFIX.search(word) for word in words(name))
    return 0 < len(found) <= 4 and (
        says_status
        or all(stated(each) is not None for each in found)
        or {re.sub(r"[.,]0*$", "", each) for each in found} <= YES | NO
    )


def own_statuses(table: Table, time: str) -> list[str]:
    return [
        name
        for name in table.others([time], lambda name: are_partners(time, name))
        if column_key(name) not in COLUMNS["arm"] and not _names_a_moment(name) and _is_flag(table, name)
    ]


def own_times(table: Table, status: str) -> list[str]:
    return [
        name
        for name in table.others([status], lambda name: are_partners(name, status))
        if (is_time_name(name) or _kind(name) in ("death", "other"))
        and not (is_date_name(name) or _is_flag(table, name))
        and _is_time_of_all(table, name, status)
    ]


def _is_time_of_all(table: Table, name: str, status: str) -> bool:
    """Not a time like days_to_death, which is empty, 0 or 999 for those without the event."""
    times = numeric(table[name])
    given = (times > 0) & ~np.isin(times, [999, 9999, 99999])
    flags = table[status].labels
    return all(given[flags == flag].mean() > 0.5 for flag in set(flags[~table[status].missing]))


def is_ambiguous(status: str) -> bool:
    """Whether a 1 in a column of this name may as well mean no event."""
    is_usual = column_key(status) in COLUMNS["event"]
    return not is_usual and bool(re.search(r"cens|cnsr|alive|free$|surv(ival|ived)?$", column_key(status)))


def split_alike(table: Table, one: str, other: str) -> bool:
    """Whether two flags divide the patients in the same way, however they are coded."""
    known = ~table[one].missing & ~table[other].missing
    first = table[one].labels[known]
    second = table[other].labels[known]
    return len(set(zip(first, second))) == len(set(first)) == len(set(second))


def _other_times(table: Table, time: str, status: str) -> list[str]:
    """Times that are not this one again, in the same or another unit."""
    if is_date_name(time):  # most dates, such as that of birth, end no follow-up
        names = table.others([time, status, *table.named_like(COLUMNS["start"])], is_date_name)
        names = [name for name in names if _kind(name) != "unknown" or own_statuses(table, name)]
    else:
        names = table.others([time, status], is_time_name)
    if not names:
        return []
    read = days_in if is_date_name(time) else numeric
    found = []
    ours = read(table[time])
    for name in names:
        theirs = read(table[name])
        both = np.isfinite(ours) & np.isfinite(theirs) & (theirs > 0)
        in_our_order = theirs[both][np.lexsort((theirs[both], ours[both]))]
        if (np.diff(in_our_order) < 0).any() and not _is_flag(table, name):
            found.append(name)
    return found


def _happens_without(table: Table, status: str, other: str) -> bool:
    """Whether `status` has events where `other` has none, and so is not just one cause of `other`."""
    return {("1", "0"), ("0", "0")} <= set(table.tuples([status, other]))


def belong_apart(table: Table, time: str, status: str) -> bool:
    """Whether the names show that the two columns are of different endpoints, or leave that open."""
    of_time = _kind(time)
    of_status = _kind(status)
    if are_partners(time, status) or of_time == of_status == "general":
        return False
    if {of_time, of_status} == {"death", "other"}:
        return True
    if "general" not in (of_time, of_status) and any(
        not split_alike(table, status, own) for own in own_statuses(table, time)
    ):
        return True
    others = _other_times(table, time, status)
    if any(are_partners(other, status) for other in others):
        return True
    if of_time == "general":  # it goes with the file's usual status, if there is one
        usual = table.others([status], lambda name: column_key(name) in COLUMNS["event"])
        return of_status != "death" and any(
            not split_alike(table, status, each) if others else _happens_without(table, status, each)
            for each in usual
        )
    if of_time == "death":  # a bare "status" may be that of a second endpoint which has none of its own
        unmatched = (other for other in others if _kind(other) == "other" and not own_statuses(table, other))
        return of_status == "general" and any(unmatched)
    is_endpoint = _names_a_moment(time) or of_time == "other"
    return any(
        _kind(other) in ("general", "death") or (is_endpoint and of_status != "general") for other in others
    )
