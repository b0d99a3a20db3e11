"""The menus that say how to read a file. Each is named after a flag of `bench compare`."""

from htmltools import Tag, TagAttrs, TagList, tags

from ..model.uploads import OPTIONS, OR_ELSE, Comparison, flag
from .layout import menu, tick

_FIRST = {
    "sheet": "Sheet",
    "param": "Parameter",
    "time": "Time",
    "event": "Event status",
    "arm": "Arm",
    "control": "Control",
    "treatment": "Treatment",
}
_FURTHER = {
    "event_value": "Status values that are the event",
    "competing": "Status values that are a competing event",
    "censored": "Censoring flag",
    "strata": "Strata",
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
    "drop_missing": "Leave out rows with missing values",
    "no_late_entry": "Every row starts at time 0",
}


def _menu(key: str, comparison: Comparison, choices: list[str], blank: str) -> Tag:
    given = comparison.given.get(key, "")
    entries = {"": blank} | {each: each for each in (*choices, given) if each}
    return menu(key, entries, given, id=f"reading-{key}")


def _field(key: str, comparison: Comparison) -> Tag | None:
    kind, given, choices, id = (
        OPTIONS[key],
        comparison.given.get(key),
        comparison.choices(key),
        f"reading-{key}",
    )
    words = (_FIRST | _FURTHER).get(key) or key.replace("_", " ").capitalize()
    label, guess = TagList(words, tags.code(flag(key))), not given and comparison.survey.guessed.get(key)
    if kind is bool:
        return tick(key, None, bool(given), label, id=id)
    if choices == [] and not given:
        return None
    if choices is None:
        value = ",".join(given) if isinstance(given, list) else given
        box: TagAttrs = {"type": "number", "step": "any"} if kind is float else {"type": "text"}
        entry = [tags.input(box, id=id, name=key, value=value, class_="form-control form-control-sm")]
    elif kind is tuple:
        listed = dict.fromkeys([*choices, *(given or ())])
        boxes = [
            tick(key, each, each in (given or ()), each, id=f"{id}-{at}") for at, each in enumerate(listed)
        ]
        guessed = tags.p(f"{guess} (guessed)") if guess else None
        return tags.fieldset(tags.legend(label), guessed, tags.div(*boxes, class_="ticks"), class_="field")
    else:
        entry = [_menu(key, comparison, choices, f"{guess} (guessed)" if guess else "(not chosen)")]
        if given and key + OR_ELSE in OPTIONS:
            entry.append(tags.label("or, where that is blank", for_=id + OR_ELSE))
            entry.append(_menu(key + OR_ELSE, comparison, choices, "(no other column)"))
    return tags.div(tags.label(label, for_=id), *entry, class_="field")


def menus(comparison: Comparison, refusal: str) -> TagList:
    """The options that are in use, or that a refusal names, come out of the fold."""
    keys = [key for key in _FIRST | _FURTHER | OPTIONS if key in OPTIONS and not key.endswith(OR_ELSE)]
    shown = [
        key
        for key in keys
        if key in _FIRST | comparison.given | comparison.survey.guessed or flag(key) in refusal
    ]
    rest = [_field(key, comparison) for key in keys if key not in shown]
    return TagList(
        [_field(key, comparison) for key in shown],
        tags.details(tags.summary("More options"), *rest, id="more"),
    )
