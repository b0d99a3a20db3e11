"""What each scenario assumes, in a line."""

import math

from ...performance.summary import Summary
from ...simulation.generated.source import Generated
from ...simulation.scenario import Scenario
from ...simulation.truth.values import Truth
from ..documents.document import Section
from ..documents.formats import number
from .generated import features, stated_ratio
from .wording import hazard_ratios


def _features(scenario: Scenario) -> str:
    design = scenario.design
    found = [f"accrual over {design.accrual.curve(design.n)[0][-1]:.3g}"] if design.accrual else []
    present = {
        f"{design.allocation.ratio:g}:1": design.allocation.ratio != 1,
        f"{len(design.strata)} strata": design.strata,
        "dropout": design.dropout,
        "visits": design.visits,
        "covariates": design.covariates,
        "competing events": design.competing,
        design.endpoint.upper(): design.endpoints,
        "switching": design.switching,
        f"margin {design.margin or 0:g}": design.margin,
        f"{len(scenario.looks)} looks": design.interim,
    }
    return ", ".join([*found, *(text for text, has in present.items() if has)])


def _medians(truth: Truth | None) -> str:
    medians = [float(truth.quantile(arm, 0.5)) for arm in (0, 1)] if truth else []
    return " / ".join(number(each) if math.isfinite(each) else "none" for each in medians) or "not known"


def assumptions(summary: Summary) -> list[Section]:
    body = []
    for source, design in zip(summary.run.scenarios, summary.designs):
        scenario = source.source()
        if isinstance(scenario, Generated):
            ratio, about = stated_ratio(scenario), ", ".join(["generator", *features(scenario)])
        else:
            ratio, about = hazard_ratios(source.scenario()), _features(source.scenario())
        body.append(
            [
                source.name,
                "type I error" if design.part == "null" else design.part,
                ratio or "varies",
                _medians(scenario.truth),
                f"{design.mean_patients or 0:,.0f}",
                f"{design.mean_events or 0:,.0f}",
                f"{number(design.mean_analysis_time)} {source.outline.time_unit}".strip(),
                about,
            ]
        )
    headers = [
        "scenario",
        "measures",
        "hazard ratio",
        "medians",
        "patients",
        "events",
        "analysis at",
        "design",
    ]
    note = "Medians are control's and treatment's. Patients, events and time are means at the final analysis."
    if any(source.outline.has_competing for source in summary.run.scenarios):
        note += " With competing events, hazard ratios and medians are cause-specific."
    if any(source.is_generated for source in summary.run.scenarios):
        note += " A generator's analysis is put at the longest time under observation."
    return [Section("", (), headers, body, [note], labels=2, prose=[2, 7])]
