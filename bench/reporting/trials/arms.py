"""The arms of a real trial, as a study report gives them. A description by an earlier release has less."""

from typing import Any

from ...store.describe import HANDFUL
from ...verdicts.real_trials import few_at_risk
from ..documents.document import Section
from ..documents.formats import number, percent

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
    unit, arms = about["time_unit"], about["arms"]
    text = [about["description"]] if about["description"] else []
    if about["source"]:
        text.append(f"Source: {about['source']} ({about['licence']}).")
    elif about["columns"]:
        text.append(
            "Columns: " + ", ".join(f"{role} = {column}" for role, column in about["columns"].items()) + "."
        )
    facts = ["Interval-censored; medians are Turnbull's" if about["interval_censored"] else "Right-censored"]
    facts += [f"{about['strata']} strata"] if about["strata"] else []
    facts += [f"horizon {with_unit(about['horizon'], unit)}" if about["horizon"] else "no horizon given"]
    columns = {
        "arm": ROLES,
        "label": [arm["label"] for arm in arms],
        "patients": [f"{arm['patients']:,}" for arm in arms],
        "events": [f"{arm['events']:,}" for arm in arms],
        f"median ({unit})" if unit else "median": [time_text(arm["median"]) for arm in arms],
    }
    notes = []
    if "median_interval" in arms[0]:
        limits = [arm["median_interval"] for arm in arms]
        columns[_interval_header(about)] = [
            " to ".join(time_text(end, "NE") for end in pair) for pair in limits
        ]
        notes.append("Intervals are log-log" + "; NE: not estimable" * (None in limits[0] + limits[1]) + ".")
    if "median_follow_up" in about:
        columns["median follow-up"] = [time_text(arm["median_follow_up"]) for arm in arms]
        overall = f"{time_text(about['median_follow_up'])} {unit * (about['median_follow_up'] is not None)}"
        notes.append(f"Median follow-up of both arms (reverse Kaplan-Meier): {overall.strip()}.")
    return Section(
        name,
        [*text, "; ".join(facts) + "."],
        list(columns),
        list(zip(*columns.values())),
        [*([" ".join(notes)] if notes else []), *(f"Note: {each}" for each in about["notices"])],
        labels=2,
    )


def at_the_horizon(about: dict[str, Any]) -> list[Section]:
    arms, unit = about["arms"], about["time_unit"]
    if "at_horizon" not in arms[0]:
        return []
    if not about["horizon"]:
        return [Section(text=["--horizon TIME adds each arm's survival at that time."])]
    points, when = [arm["at_horizon"] for arm in arms], with_unit(about["horizon"], unit)
    columns = {"arm": ROLES, "survival (%)": [percent(each["survival"]) or "NE" for each in points]}
    if not about["interval_censored"]:
        columns[_interval_header(about)] = [
            "NE" if each["ci_low"] is None else f"{percent(each['ci_low'])} to {percent(each['ci_high'])}"
            for each in points
        ]
    columns["at risk"] = [f"{each['at_risk']:,}" for each in points]
    notes = [
        f"Warning: follow-up in the {role} arm ends at {with_unit(arm['last_time'], unit)}, so its survival "
        f"at {when} is not known. Choose an earlier --horizon."
        for role, arm in zip(ROLES, arms)
        if arm["at_horizon"]["survival"] is None
    ]
    if not notes and few_at_risk(about, about["horizon"]):
        few = [
            f"{n} in the {role} arm" for role, each in zip(ROLES, points) if (n := each["at_risk"]) < HANDFUL
        ]
        notes.append(
            f"Warning: only a handful of patients are at risk at {when} ({', '.join(few)}). "
            "Estimates, intervals and tests at that time are unreliable."
        )
    if about["interval_censored"]:
        notes.append(
            "From Turnbull's curves, interpolated where they are not determined; they have no simple "
            "interval. Patients are at risk until their right end point."
        )
    return [Section(f"Survival at {when}", (), list(columns), list(zip(*columns.values())), notes)]


def arm_rows(name: str, about: dict[str, Any]) -> list[dict[str, Any]]:
    """The same figures for programs; None where one does not exist, or was not stored."""
    rows = []
    for role, arm in zip(ROLES, about["arms"]):
        point = arm.get("at_horizon") or {}
        rows.append(
            {
                "dataset": name,
                "arm": role,
                **{key: arm[key] for key in ("label", "patients", "events", "median")},
                **dict(zip(("median_ci_low", "median_ci_high"), arm.get("median_interval", (None, None)))),
                "median_follow_up": arm.get("median_follow_up"),
                "horizon": about["horizon"],
                "survival": point.get("survival"),
                "survival_ci_low": point.get("ci_low"),
                "survival_ci_high": point.get("ci_high"),
                "at_risk": point.get("at_risk"),
                "confidence": about.get("confidence"),
                "time_unit": about["time_unit"],
            }
        )
    return rows
