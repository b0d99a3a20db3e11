"""The arms of a real trial, as a study report gives them. A description by an earlier release has less."""

import math
from dataclasses import replace
from typing import Any

from ...engine.trial_description import HANDFUL
from ...performance.real_trials import endpoints_of, few_at_risk
from ...support.lists import joined
from ..documents.document import Section
from ..documents.formats import number, p_value, percent

ROLES = ("control", "treatment")


def time_text(value: float | None, missing: str = "not reached") -> str:
    """Four significant digits, and whole numbers in full."""
    if value is None:
        return missing
    text = number(value, 4)
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def with_unit(value: float, unit: str) -> str:
    return f"{value:.6g} {unit}".strip()


def _interval_header(about: dict[str, Any]) -> str:
    return f"{100 * about['confidence']:g}% interval"


def what_was_read(name: str, about: dict[str, Any]) -> Section:
    text = [about["description"]] if about["description"] else []
    if about["source"]:
        text.append(f"Source: {about['source']} ({about['licence']}).")
    elif about["columns"]:
        text.append(
            "Columns: " + ", ".join(f"{role} = {column}" for role, column in about["columns"].items()) + "."
        )
    facts = [_censoring(about)]
    if about["strata"]:
        facts.append(f"{about['strata']} strata")
    horizon = about["horizon"]
    facts.append(f"horizon {with_unit(horizon, about['time_unit'])}" if horizon else "no horizon given")
    text.append("; ".join(facts) + ".")
    if about.get("randomised"):
        text.append("The arms were randomised.")
    elif about.get("randomised") is False:
        text.append("The arms were not randomised, so a difference need not be an effect of treatment.")
    if about.get("covariates"):
        text.append(f"Covariates, for adjusted tests only: {joined(about['covariates'])}.")
    if others := [each["endpoint"] for each in about.get("other_endpoints", ())]:
        main = f"The main endpoint, in this table, is {about['endpoint']}. " if about["endpoint"] else ""
        text.append(f"{main}The trial also has {joined(others)}.")
    table = _arms(about)
    return replace(
        table, title=name, text=text, notes=[*table.notes, *(f"Note: {each}" for each in about["notices"])]
    )


def other_endpoints(about: dict[str, Any]) -> list[Section]:
    return [
        replace(
            _arms(each),
            title=f"The endpoint {each['endpoint']}",
            text=[_censoring(each) + "."] if each["interval_censored"] else [],
        )
        for each in endpoints_of(about)[1:]
    ]


def _censoring(about: dict[str, Any]) -> str:
    if not about["interval_censored"]:
        return "Right-censored, with competing events" if about.get("competing") else "Right-censored"
    used = "incidences are on right end points" if about.get("competing") else "medians are Turnbull's"
    return f"Interval-censored; {used}"


def _arms(about: dict[str, Any]) -> Section:
    unit, arms, notes = about["time_unit"], about["arms"], []
    columns = {
        "arm": ROLES,
        "label": [arm["label"] for arm in arms],
        "patients": [f"{arm['patients']:,}" for arm in arms],
        "events": [f"{arm['events']:,}" for arm in arms],
    }
    if about.get("competing"):
        columns["competing events"] = [f"{arm['causes'][1]['events']:,}" for arm in arms]
    else:
        columns[f"median ({unit})" if unit else "median"] = [time_text(arm["median"]) for arm in arms]
    if "median_interval" in arms[0]:
        limits = [arm["median_interval"] for arm in arms]
        columns[_interval_header(about)] = [
            " to ".join(time_text(end, "NE") for end in pair) for pair in limits
        ]
        missing = "; NE: not estimable" if None in limits[0] + limits[1] else ""
        notes.append(f"Intervals are log-log{missing}.")
    if "median_follow_up" in about:
        columns["median follow-up"] = [time_text(arm["median_follow_up"]) for arm in arms]
        median = about["median_follow_up"]
        overall = "not reached" if median is None else f"{time_text(median)} {unit}".strip()
        notes.append(f"Median follow-up of both arms (reverse Kaplan-Meier): {overall}.")
    lines = ([" ".join(notes)] if notes else []) + _competing_rate(about)
    return Section("", (), list(columns), list(zip(*columns.values())), lines, labels=2)


def _competing_rate(about: dict[str, Any]) -> list[str]:
    if (z := (about.get("competing") or {}).get("z")) is None:
        return []
    p = math.erfc(abs(z) / math.sqrt(2))
    if p > 1 - about["confidence"]:
        said = "The rate of competing events does not differ significantly between the arms"
    else:
        said = f"Competing events occur at a {'higher' if z < 0 else 'lower'} rate under treatment"
    return [f"{said} (log-rank test, two-sided p {'= ' if p >= 0.0001 else ''}{p_value(p)})."]


def _limits(point: dict[str, Any]) -> str:
    return "NE" if point["ci_low"] is None else f"{percent(point['ci_low'])} to {percent(point['ci_high'])}"


def at_the_horizon(about: dict[str, Any]) -> list[Section]:
    arms, unit = about["arms"], about["time_unit"]
    if "at_horizon" not in arms[0]:
        return []
    what = "cumulative incidence" if about.get("competing") else "survival"
    if not about["horizon"]:
        return [Section(text=[f"--horizon TIME adds each arm's {what} at that time."])]
    points, when = [arm["at_horizon"] for arm in arms], with_unit(about["horizon"], unit)
    if about.get("competing"):
        headers = ["event (%)", _interval_header(about), "competing event (%)", _interval_header(about)]
        cells = [
            [
                text
                for cause in arm["causes"]
                for text in (percent(cause["at_horizon"]["incidence"]) or "NE", _limits(cause["at_horizon"]))
            ]
            for arm in arms
        ]
    else:
        width = 1 if about["interval_censored"] else 2
        headers = ["survival (%)", _interval_header(about)][:width]
        cells = [[percent(each["survival"]) or "NE", _limits(each)][:width] for each in points]
    body = [[role, *own, f"{each['at_risk']:,}"] for role, own, each in zip(ROLES, cells, points)]
    notes = [
        f"Warning: follow-up in the {role} arm ends at {with_unit(arm['last_time'], unit)}, so its {what} "
        f"at {when} is not known. Choose an earlier --horizon."
        for role, arm, own in zip(ROLES, arms, cells)
        if own[0] == "NE"
    ]
    if not notes and few_at_risk(about, about["horizon"]):
        few = [
            f"{n} in the {role} arm" for role, each in zip(ROLES, points) if (n := each["at_risk"]) < HANDFUL
        ]
        notes.append(
            f"Warning: only a handful of patients are at risk at {when} ({', '.join(few)}). "
            "Estimates, intervals and tests at that time are unreliable."
        )
    if about["interval_censored"] and not about.get("competing"):
        notes.append(
            "From Turnbull's curves, interpolated where they are not determined; they have no simple "
            "interval. Patients are at risk until their right end point."
        )
    return [Section(f"{what.capitalize()} at {when}", (), ["arm", *headers, "at risk"], body, notes)]


def arm_rows(name: str, about: dict[str, Any]) -> list[dict[str, Any]]:
    """The same figures for programs; None where one does not exist, or was not stored."""
    return [
        {
            "dataset": name,
            "arm": role,
            **{key: arm[key] for key in ("label", "patients")},
            **_figures(arm, about["horizon"]),
            "confidence": about.get("confidence"),
            "time_unit": about["time_unit"],
            "endpoint": about.get("endpoint"),
            "other_endpoints": {
                each["endpoint"]: _figures(each["arms"][index], about["horizon"])
                for each in endpoints_of(about)[1:]
            },
        }
        for index, (role, arm) in enumerate(zip(ROLES, about["arms"]))
    ]


def _figures(arm: dict[str, Any], horizon: float | None) -> dict[str, Any]:
    def estimate(name: str, key: str, holder: dict[str, Any]) -> dict[str, Any]:
        point = holder.get("at_horizon") or {}
        return {name: point.get(key), **{f"{name}_{end}": point.get(end) for end in ("ci_low", "ci_high")}}

    event, competing = arm.get("causes", ({}, {}))
    return {
        **{key: arm[key] for key in ("events", "median")},
        **dict(zip(("median_ci_low", "median_ci_high"), arm.get("median_interval", (None, None)))),
        "median_follow_up": arm.get("median_follow_up"),
        "horizon": horizon,
        **estimate("survival", "survival", arm),
        "at_risk": (arm.get("at_horizon") or {}).get("at_risk"),
        "competing_events": competing.get("events"),
        **estimate("incidence", "incidence", event),
        **estimate("competing_incidence", "incidence", competing),
    }
