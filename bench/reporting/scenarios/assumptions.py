"""What each scenario assumes, in a line."""

import math

from ...performance.summary import Summary
from ...simulation.scenario import Scenario
from ..documents.document import Section
from ..documents.formats import number
from .wording import hazard_ratios


def _features(scenario: Scenario) -> str:
    design = scenario.design
    found = [f"accrual over {design.accrual.curve(design.n)[0][-1]:.3g}"] if design.accrual else []
    found += [f"{design.allocation.ratio:g}:1"] * (design.allocation.ratio != 1)
    found += [f"{len(design.strata)} strata"] * bool(design.strata)
    found += [name for name in ("dropout", "visits") if getattr(design, name)]
    found += ["covariates"] * bool(design.covariates) + ["competing events"] * bool(design.competing)
    found += [design.endpoint.upper()] * bool(design.endpoints) + ["switching"] * bool(design.switching)
    found += [f"margin {design.margin:g}"] if design.margin else []
    return ", ".join([*found, *[f"{len(scenario.looks)} looks"] * bool(design.interim)])


def assumptions(summary: Summary) -> list[Section]:
    body = []
    for source, design in zip(summary.run.scenarios, summary.designs):
        scenario = source.scenario()
        medians = [float(scenario.truth.quantile(arm, 0.5)) for arm in (0, 1)]
        body.append(
            [
                source.name,
                "type I error" if design.part == "null" else design.part,
                hazard_ratios(scenario) or "varies",
                " / ".join(number(each) if math.isfinite(each) else "none" for each in medians),
                f"{design.mean_patients or 0:,.0f}",
                f"{design.mean_events or 0:,.0f}",
                f"{number(design.mean_analysis_time)} {scenario.design.time_unit}".strip(),
                _features(scenario),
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
    if any(source.scenario().design.competing for source in summary.run.scenarios):
        note += " With competing events, hazard ratios and medians are cause-specific."
    return [Section("", (), headers, body, [note], labels=2, prose=[2, 7])]
