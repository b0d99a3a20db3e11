"""The menus that say how to read a file. Each is named after a flag of `bench compare`."""

from htmltools import Tag, TagList, tags

from ..commands.explore.uploads import OPTIONS, Reading
from .layout import menu, tick

_FIRST = {
    "sheet": "Sheet",
    "param": "Parameter",
    "time": "Time",
    "event": "Status, where 1 is an event",
    "arm": "Arm",
    "control": "Control",
    "treatment": "Treatment",
}
_FURTHER = {
    "event_value": "Status values that are the event",
    "competing": "Status values that are a competing event",
    "censored": "Status, where 1 is censored",
    "strata": "Strata",
    "covariates": "Covariates",
    "left": "Left end of the interval",
    "right": "Right end of the interval",
    "start": "Start date",
    "end": "End date",
    "subject": "Patient identifier",
    "count": "Patients that each row stands for",
    "trial": "Trial, in a file of several",
    "where": "Keep the rows where, as in SEX=F",
    "horizon": "Horizon",
    "margin": "Non-inferiority margin, as a hazard ratio",
    "drop_missing": "Leave out rows with missing values",
    "no_late_entry": "Every row starts at time 0",
}
_COLUMNS = ("time", "event", "censored", "arm", "left", "right", "start", "end", "strata", "covariates")
_OR_NONE = ("event", "subject", "count", "trial")


def _choices(key: str, reading: Reading) -> list[str] | None:
    """None for an option that is typed."""
    survey = reading.survey
    if key in (*_COLUMNS, *_OR_NONE):
        return [*survey.columns, *["none"] * (key in _OR_NONE)]
    if key in ("control", "treatment"):
        return survey.values.get(survey.guessed.get("arm", ""))
    if key in ("event_value", "competing"):
        return survey.values.get(survey.guessed.get("event") or survey.guessed.get("censored", ""))
    parameters = [
        each for name, values in survey.values.items() if name.upper() == "PARAMCD" for each in values
    ]
    return {"sheet": survey.sheets, "param": parameters, "decimal": ["point", "comma"]}.get(key)


def _field(key: str, reading: Reading) -> Tag | None:
    kind, given, choices, id = OPTIONS[key], reading.given.get(key), _choices(key, reading), f"reading-{key}"
    words = (_FIRST | _FURTHER).get(key) or key.replace("_", " ").capitalize()
    label = TagList(words, tags.code("--" + key.replace("_", "-")))
    if kind is bool:
        return tick(key, None, bool(given), label, id=id)
    if choices == [] and not given:
        return None
    if choices is None:
        value = ",".join(given) if isinstance(given, list) else given
        entry = tags.input(
            id=id, name=key, value=value, type="number" if kind is float else "text", step="any"
        ).add_class("form-control form-control-sm")
    elif kind is tuple:
        listed = dict.fromkeys([*choices, *(given or ())])
        boxes = [
            tick(key, each, each in (given or ()), each, id=f"{id}-{at}") for at, each in enumerate(listed)
        ]
        return tags.fieldset(tags.legend(label), tags.div(*boxes, class_="ticks"), class_="field")
    else:
        guess = not given and reading.survey.guessed.get(key)
        entries = {"": f"{guess} (guessed)" if guess else "(guess)" if given else ""}
        entry = menu(
            key, entries | {each: each for each in [*choices, *[given] * bool(given)]}, given or "", id=id
        )
    return tags.div(tags.label(label, for_=id), entry, class_="field")


def menus(reading: Reading, refusal: str) -> TagList:
    """The options that are in use, or that a refusal names, come out of the fold."""
    in_use = [
        key
        for key in {**_FIRST, **_FURTHER, **OPTIONS}
        if key in OPTIONS
        and (
            key in _FIRST | reading.given | reading.survey.guessed or f"--{key.replace('_', '-')}" in refusal
        )
    ]
    rest = [_field(key, reading) for key in {**_FURTHER, **OPTIONS} if key in OPTIONS and key not in in_use]
    return TagList(
        [_field(key, reading) for key in in_use], tags.details(tags.summary("More options"), *rest, id="more")
    )
