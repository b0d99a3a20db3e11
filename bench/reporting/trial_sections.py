"""The tables of real trials."""

from dataclasses import asdict
from typing import Any

from ..store.records import SourceRecord
from ..verdicts.real_trials import DatasetRow
from ..verdicts.summary import Summary
from .document import Section
from .formats import number, p_value

REMINDER = "Choose the test before seeing the data: the smallest of many p-values is not a p-value."
_SHORT_STATUS = {"undefined": "undefined", "not_applicable": "n/a", "error": "error"}
_TIME_KEYS = ("tau", "time", "quantile")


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
    facts += [f"horizon {about['horizon']:g} {unit}".strip() if about["horizon"] else "no horizon given"]
    rows = [
        [
            role,
            arm["label"],
            f"{arm['patients']:,}",
            f"{arm['events']:,}",
            "not reached" if arm["median"] is None else f"{arm['median']:.6g}",
        ]
        for role, arm in zip(("control", "treatment"), arms)
    ]
    headers = ["arm", "label", "patients", "events", f"median ({unit})" if unit else "median"]
    return Section(
        name,
        [*text, "; ".join(facts) + "."],
        headers,
        rows,
        [f"Note: {each}" for each in about["notices"]],
        labels=2,
    )


def _remarks(row: DatasetRow) -> list[str]:
    """The row's note, and the times it used that the spec does not show."""
    used = [
        f"{key} = {row.params[key]:.6g}"
        for key in _TIME_KEYS
        if isinstance(row.params.get(key), int | float) and f"{key}=" not in row.method
    ]
    notes = [row.note] if row.status != "ok" else (row.note or "").split("; ")
    diagnostic = ["a diagnostic, not a test of the effect"] if row.role == "diagnostic" else []
    return [*diagnostic, *filter(None, notes), *(used if row.status == "ok" else [])]


def results_table(summary: Summary, source: SourceRecord) -> Section:
    rows, footnotes, body = (
        [row for row in summary.datasets if row.dataset == source.name],
        dict[str, int](),
        [],
    )
    for row in rows:
        marks = ",".join(str(footnotes.setdefault(remark, len(footnotes) + 1)) for remark in _remarks(row))
        interval = (
            ""
            if row.ci_low is None or row.ci_high is None
            else f"{number(row.ci_low)} to {number(row.ci_high)}"
        )
        p = _SHORT_STATUS.get(row.status) or ("" if row.p_value is None else p_value(row.p_value))
        estimand = row.estimand or "" if row.estimate is not None else ""
        body.append(
            [
                row.method,
                p,
                "" if row.z is None else f"{row.z:.2f}",
                number(row.estimate),
                interval,
                estimand,
                marks,
            ]
        )
    sides = {"two-sided": "two-sided", "benefit": "one-sided, for benefit", "harm": "one-sided, for harm"}
    title = (
        f"Treatment against control. z > 0: treatment is better. p is {sides[summary.settings.alternative]}."
    )
    headers = [
        "method",
        "p",
        "z",
        "estimate",
        f"{100 * summary.run.settings.confidence:g}% interval",
        "estimand",
        "notes",
    ]
    return Section(
        title, (), headers, body, [f"[{mark}] {remark}" for remark, mark in footnotes.items()], prose=[5, 6]
    )


def further_details(summary: Summary, source: SourceRecord) -> list[Section]:
    def shown(details: dict[str, Any]) -> str:
        values = {
            key: number(value) if isinstance(value, float) else value
            for key, value in details.items()
            if value is not None and value is not False
        }
        return ", ".join(f"{key.replace('_', ' ')} {value}" for key, value in values.items())

    body = [
        [row.method, shown(row.details)]
        for row in summary.datasets
        if row.dataset == source.name and row.status == "ok"
    ]
    body = [row for row in body if row[1]]
    return [Section("", (), ["method", "further results"], body, prose=[1])] if body else []


def trial_sections(summary: Summary, source: SourceRecord) -> list[Section]:
    read = what_was_read(source.name, source.definition)
    return [read, results_table(summary, source), *further_details(summary, source), Section(text=[REMINDER])]


def p_value_grid(summary: Summary) -> list[Section]:
    def cell(row: DatasetRow) -> str:
        if row.status != "ok":
            return _SHORT_STATUS[row.status]
        if row.p_value is None:
            return f"estimate {number(row.estimate)}"
        return p_value(row.p_value) + (
            "?" if row.z is None or row.role != "test" else "+" if row.z > 0 else "-" if row.z < 0 else "="
        )

    if not summary.datasets:
        return []
    cells = {(row.method, row.dataset): cell(row) for row in summary.datasets}
    names = [source.name for source in summary.run.datasets]
    body = [
        [method.spec, *(cells.get((method.spec, name), "") for name in names)]
        for method in summary.run.methods
    ]
    notes = [
        "+ favours treatment, - favours control, ? no direction. "
        "`bench compare NAME` gives estimates and reasons."
    ]
    if imputed := list(
        dict.fromkeys(row.dataset for row in summary.datasets if row.params.get("impute") == "right")
    ):
        notes.append(
            f"Interval-censored, so right-censored methods use the right end points: {', '.join(imputed)}."
        )
    return [Section("Real trials: p-values", (), ["method", *names], body, notes)]


def real_trial_sections(summary: Summary, full: bool) -> list[Section]:
    """What a run says about its real trials; with `full`, what `report` does."""
    return p_value_grid(summary)


def real_trial_fields(summary: Summary) -> dict[str, Any]:
    """Their part of a run's JSON document."""
    return {"datasets": [asdict(row) for row in summary.datasets]}
