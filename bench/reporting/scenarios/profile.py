"""A scenario in full, for `bench show`."""

import math
from typing import Any

import numpy as np
import tomli_w

from ...simulation.censoring import shares_censored
from ...simulation.design import Design
from ...simulation.expectation import events_of, share_short_of_events
from ...simulation.scenario import Scenario
from ...simulation.truth.of_design import DesignTruth
from ..documents.document import Section
from ..documents.formats import number
from .fitted import fit_cautions
from .phrases import ENDPOINT_NAMES, duration, figure, share
from .wording import in_words

Row = dict[str, Any]

ARMS = ("control", "treatment")
EFFECTS = {
    "null": "The arms do not differ.",
    "never-better": "Treatment is never better during follow-up.",
    "effect": "Treatment is better for at least part of follow-up.",
}
_AT_MARGIN = {
    "null": "Treatment is exactly at it, so this scenario measures the type I error.",
    "never-better": "Treatment is never better than that, so any claim of non-inferiority is false.",
    "effect": "Treatment is better than that at some time in follow-up, so this scenario measures power.",
}
_LABELS = {
    "median": "median",
    "survival": "survival at {}",
    "rmst": "RMST to {}",
    "incidence": "incidence at {}",
    "competing_incidence": "competing incidence at {}",
    "time_lost": "time lost to {}",
    "expected_events": "expected events",
}


def scenario_profile(scenario: Scenario) -> tuple[Row, list[Section]]:
    design, truth, expected = scenario.design, scenario.truth, scenario.expectation
    at = scenario.horizon or min(expected.cut, design.longest_follow_up)
    row: Row = {"kind": "scenario", "name": scenario.name, "effect": truth.effect, "at": at}
    row |= _true_values(design, truth, at, [expected.control_events, expected.treatment_events])
    censored, sizes = shares_censored(design, expected), [design.arm_share(arm) for arm in (0, 1)]
    row |= {
        "expected_events": expected.events,
        "expected_analysis_time": expected.cut,
        "expected_patients": expected.patients,
        "share_censored": dict(zip(("all", *ARMS), map(float, (censored @ sizes, *censored)))),
        "follow_up": scenario.follow_up,
        "looks": [{"events": each.events, "time": each.cut} for each in scenario.interim_expectations],
        "definition": scenario.table,
        "margin": scenario.margin,
        "assumptions": in_words(scenario),
    }
    title, opening = f"Scenario {scenario.name}", [design.description] if design.description else []
    if design.endpoints:
        row |= _progression(scenario, at)
        sections = [Section(title, opening), *_endpoint_sections(scenario, row)]
    else:
        notes = [f"{_hazards(design, row)} {_verdict(scenario, row)}".strip(), *_competing(scenario)]
        sections = [Section(title, opening, ["true value", *ARMS], _body(design, row, at), notes)]
    labels = ("description", "reconstructed", "default_suite")
    table = {key: value for key, value in scenario.table.items() if key not in labels}
    text = [*_margin(scenario, at), *_trial(scenario, row["share_censored"]), " ".join(row["assumptions"])]
    text += [f"Warning: {each}" for each in fit_cautions(scenario)]
    text += [f"Reconstructed: {each}" for each in design.reconstructed]
    return row, [*sections, Section(text=text), Section(verbatim=tomli_w.dumps(table))]


def _true_values(design: Design, truth: DesignTruth, at: float, events: list[float]) -> Row:
    row: Row = {}
    for arm, label in enumerate(ARMS):
        values = {
            "median": truth.quantile(arm, 0.5),
            "survival": truth.survival(arm, at),
            "rmst": truth.rmst(arm, at),
        }
        if design.competing:
            values |= {
                "incidence": truth.incidence(arm, at),
                "competing_incidence": truth.incidence(arm, at, 2),
                "time_lost": truth.time_lost(arm, at),
            }
        row[label] = {key: float(each) if math.isfinite(each) else None for key, each in values.items()}
        row[label]["expected_events"] = events[arm]
    return row | {
        "hazard_ratio": truth.hazard_ratio(),
        "hazard_ratio_within_strata": truth.hazard_ratio(stratified=True),
        "conditional_hazard_ratio": truth.conditional_hazard_ratio(stratified=True),
        "cox_limit": truth.cox_limit() if sum(events) else None,
        "net_benefit": truth.net_benefit(),
    }


def _body(design: Design, row: Row, at: float) -> list[list[str]]:
    def label(key: str) -> str:
        is_net = design.competing and key in ("median", "survival", "rmst")
        return ("cause-specific " if is_net else "") + _LABELS[key].format(f"{at:.4g}")

    return [
        [label(key), *("not reached" if row[arm][key] is None else number(row[arm][key], 4) for arm in ARMS)]
        for key in row["control"]
    ]


def _hazards(design: Design, row: Row) -> str:
    ratio, within, given = (
        row[key] for key in ("hazard_ratio", "hazard_ratio_within_strata", "conditional_hazard_ratio")
    )
    name = "Cause-specific hazard ratio" if design.competing else "Hazard ratio"
    limit = f"; Cox's estimate tends to {number(row['cox_limit'])}" if row["cox_limit"] else ""
    if within is not None:
        return f"{name} {number(within, 4)}{'' if ratio else ' within strata'}."
    if given is not None:
        return (
            f"{name} {number(given, 4)} given the covariates. The table is for all patients together, whose "
            f"hazards are not proportional{limit.replace('Cox', 'without adjustment, Cox')}."
        )
    return f"Hazards are not proportional{limit}."


def _verdict(scenario: Scenario, row: Row) -> str:
    benefit, effect = round(row["net_benefit"], 6), "" if scenario.margin else EFFECTS[row["effect"]]
    if scenario.design.competing:
        return effect.replace("differ.", "differ in the hazard of the event.")
    effect = effect.replace("differ.", "differ during follow-up.") if benefit else effect
    return f"Net benefit {number(benefit)}. {effect}"


def _competing(scenario: Scenario) -> list[str]:
    if not scenario.design.competing:
        return []
    found = [
        "Cause-specific values are those of a world without the competing event. The incidences are the "
        "shares of patients who really have each event."
    ]
    if scenario.competing_harm:
        found.append(
            "Warning: treatment brings on competing events, and a patient who has one can no longer have the "
            "event of interest. That lowers the incidence, but it is harm and not benefit."
        )
    return found


def _progression(scenario: Scenario, at: float) -> Row:
    design, truth, expected = scenario.design, scenario.truth, scenario.expectation
    endpoints = {}
    for name, own in truth.endpoints.items():
        main = [expected.control_events, expected.treatment_events]
        events = main if own is truth else events_of(design, name, expected.cut)
        times = _round_times(scenario.follow_up)
        with np.errstate(all="ignore"):
            ratios = own.hazard(1, times) / own.hazard(0, times)
        path = [{"time": time, "hazard_ratio": ratio} for time, ratio in zip(times.tolist(), ratios.tolist())]
        endpoints[name] = {"effect": own.effect, **_true_values(design, own, at, events)}
        endpoints[name]["hazard_ratios"] = [each for each in path if math.isfinite(each["hazard_ratio"])]
    row: Row = {"endpoint": design.endpoint, "endpoints": endpoints}
    if design.switching:
        ever, seen = (design.switching.share * each for each in truth.progressed(0))
        row |= {"share_who_switch": ever, "share_who_switch_by_analysis": seen}
    return row


def _round_times(end: float) -> Any:
    """Up to six evenly spaced times within follow-up."""
    power = 10.0 ** math.floor(math.log10(end / 6))
    step = next(each * power for each in (1, 2, 3, 5, 6, 10) if end / (each * power) < 7)
    return step * np.arange(1, int(end / step + 1e-9) + 1)


def _endpoint_sections(scenario: Scenario, row: Row) -> list[Section]:
    design, sections = scenario.design, []
    for name in sorted(design.endpoints, key=lambda each: each != design.endpoint):
        own, title = row["endpoints"][name], ENDPOINT_NAMES[name].capitalize()
        notes = [f"{_hazards(design, own)} {_verdict(scenario, own)}".strip()]
        if own["hazard_ratio"] is None and (path := own["hazard_ratios"]):
            pieces = [f"{each['hazard_ratio']:.2f} at {figure(each['time'])}" for each in path]
            notes.append(f"The hazard ratio is {', '.join(pieces)} {design.time_unit}".strip() + ".")
        if design.switching and name == "os":
            notes.append(
                f"Control's values include switching: {share(row['share_who_switch'])} of the control arm "
                f"switch sooner or later, and {share(row['share_who_switch_by_analysis'])} by the analysis."
            )
        heading = f"{title} (primary)" if name == design.endpoint else title
        sections.append(Section("", (), [heading, *ARMS], _body(design, own, row["at"]), notes))
    return [*sections, Section(text=_competing(scenario))] if design.competing else sections


def _margin(scenario: Scenario, at: float) -> list[str]:
    if (null := scenario.truth.at_margin) is None:
        return []
    time, points = (float(each(0, at) - each(1, at)) for each in (null.rmst, null.survival))
    marginal = null.hazard_ratio() is not None
    where = "given the covariates" if null.hazard_ratio(stratified=True) is None else "within strata"
    text = (
        f"The margin for non-inferiority is a hazard ratio of {scenario.margin:g}"
        f"{'' if marginal else f' {where}'}. {_AT_MARGIN[scenario.truth.effect]} The margin amounts to a "
        f"loss of {duration(time, scenario.design.time_unit)} of RMST to {at:.4g}, or {figure(100 * points)} "
        f"percentage points of survival at {at:.4g}."
    )
    if not marginal:
        text += f" For Cox's model without adjustment or strata, it amounts to {number(null.cox_limit())}."
    if scenario.design.visits or scenario.design.resolution:
        text += " Each test gets the equivalent for the times as they are recorded, which `bench run` shows."
    return [text]


def _trial(scenario: Scenario, censored: dict[str, float]) -> list[str]:
    design, expected = scenario.design, scenario.expectation
    unit, how = f" {design.time_unit}".rstrip(), " (by simulation)" if expected.simulated else ""
    found = [
        f"{design.n:,} patients; {expected.events:.1f} events expected at an analysis after about "
        f"{expected.cut:.4g}{unit}{how}. Follow-up reaches {scenario.follow_up:g}{unit}.",
        f"{censored['all']:.0%} of the patients are censored: {censored['control']:.0%} on control and "
        f"{censored['treatment']:.0%} on treatment.",
        *(
            f"Look {look}: {each.events:.0f} events after about {each.cut:.4g}{unit}."
            for look, each in enumerate(scenario.interim_expectations, 1)
        ),
    ]
    if expected.patients < design.n - 0.5:
        found.append(
            f"Warning: the analysis comes before accrual ends, so only about {expected.patients:,.0f} of "
            f"the {design.n:,} patients are enrolled."
        )
    if design.target_events and (short := share_short_of_events(design)) >= 0.05:
        ending = "at their last event" if design.analysis.rule is None else "with fewer"
        found.append(
            f"Warning: about {short:.0%} of trials do not reach {design.target_events:,} events, and are "
            f"analysed {ending}."
        )
    return found
