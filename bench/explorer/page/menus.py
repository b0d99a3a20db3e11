"""The menus that say how to read a file: one field for each of the reader's options, named by its flag.

The fields always come in one order, so that the browser can update them in place under the user's hands.
"""

import re

from htmltools import Tag, TagChild, TagList, tags

from ..model.file_options import ENDINGS, JOINED, NONE, OPTIONS, FileOptions, flag, is_list, is_switch
from .widgets import UNBOUND, menu, tick

_USUAL = {
    "sheet": "Sheet",
    "param": "Parameter",
    "time": "Time",
    "event": "Event status",
    "arm": "Arm",
    "control": "Control",
    "treatment": "Treatment",
    "strata": "Strata",
}
_LABELS = _USUAL | {
    "event_value": "Status values that are the event",
    "competing": "Competing events: status values, or a column",
    "censored": "Censoring flag",
    "covariates": "Covariates",
    "endpoints": "Endpoints, as in os,pfs",
    "left": "Left end of the interval",
    "right": "Right end of the interval",
    "start": "Start date",
    "end": "End date",
    "subject": "Patient identifier",
    "count": "Patients that each row stands for",
    "trial": "Trial, in a file of several",
    "where": "Keep only rows such as SEX=F",
    "horizon": "Horizon",
    "margin": "Non-inferiority margin, as a hazard ratio",
    "methods": "Other tests, as in logrank,rmst:tau=12",
    "drop_missing": "Leave out rows with missing values",
    "no_late_entry": "Every row starts at time 0",
}


def _id(key: str, at: int = 0) -> str:
    return f"reading-{key}-{at}" if at else f"reading-{key}"


def _entries(key: str, options: FileOptions) -> list[str]:
    """An option that takes several has an empty entry for the next."""
    chosen = options.chosen.get(key, [""])
    return [*chosen, ""] if (is_list(key) or key in JOINED) and all(chosen) else chosen


def _boxes(key: str, options: FileOptions) -> list[Tag]:
    return [
        tags.input(
            UNBOUND,
            type="text",
            id=_id(key, at),
            name=key,
            value=value,
            placeholder="and" if at else options.guess(key) or None,
            aria_label=f"{flag(key)}, entry {at + 1}" if at else None,
            class_="form-control form-control-sm",
        )
        for at, value in enumerate(_entries(key, options))
    ]


def _menus(key: str, options: FileOptions, choices: list[str]) -> list[Tag]:
    chosen, guess = options.chosen.get(key, []), options.guess(key)
    entries = {each: each for each in (*choices, *chosen) if each}
    first = f"{guess} (guessed)" if guess else "(not chosen)"
    further = "(and a further endpoint)" if key == "param" else "(or another column, where that is blank)"
    return [
        menu(
            key,
            {"": further if at else first} | entries,
            value,
            id=_id(key, at),
            aria_label=f"{flag(key)}, entry {at + 1}" if at else None,
        )
        for at, value in enumerate(_entries(key, options))
    ]


def _ticks(key: str, options: FileOptions, choices: list[str]) -> Tag:
    endings, ticked, rows = ENDINGS.get(key, {}), dict[str, str](), []
    for entry in options.in_force(key):
        ending = max((each for each in endings if entry.endswith(each)), key=len, default="")
        ticked[entry.removesuffix(ending)] = ending
    for each in dict.fromkeys([*choices, *ticked]):
        guessed = " (guessed)" if each in ticked and options.guess(key) else ""
        how = None
        if endings and each in ticked and each in options.survey.columns:
            how = menu(None, endings, ticked[each], aria_label=f"How {each} is read")
        rows.append(tags.div(tick(key, each, each in ticked, each + guessed), how, class_="entry"))
    # With every tick removed, the reader would guess again unless it is told that there are none.
    undoes_a_guess = bool(options.guess(key)) or (key in ("strata", "covariates") and key in options.chosen)
    return tags.div(*rows, class_="ticks", data_if_empty=NONE if undoes_a_guess else None)


def _field(key: str, options: FileOptions) -> TagChild:
    label = TagList(_LABELS.get(key) or key.replace("_", " ").capitalize(), tags.code(flag(key)))
    choices = options.choices(key)
    if is_switch(key):
        return tick(key, "on", key in options.chosen, label, id=_id(key))
    if choices == [] and key not in options.chosen:
        return None
    if choices is not None and is_list(key):
        ticked = tags.p(", ".join(options.in_force(key)) or "None is ticked.", class_="note")
        return tags.fieldset(tags.legend(label), ticked, _ticks(key, options, choices))
    entries = _boxes(key, options) if choices is None else _menus(key, options, choices)
    return TagList(tags.label(label, for_=_id(key)), *entries)


def menus(options: FileOptions, said: str) -> TagList:
    """An option is folded away unless it is usual, is in use, or is named in what the page has `said`."""
    named = set(re.findall(r"--[a-z-]+", said))
    if re.search(r"\w:\w+=", said):  # a test with its settings
        named.add("--methods")
    fields = []
    for key in (key for key in _LABELS | OPTIONS if key in OPTIONS):
        shown = key in _USUAL or key in options.chosen or options.guess(key) or flag(key) in named
        fields.append(tags.div(_field(key, options), class_="field", data_option=key, data_folded=not shown))
    return TagList(*fields)
