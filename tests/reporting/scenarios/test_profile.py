"""What `show` says of a scenario."""

import math

import pytest

from bench.reporting.scenarios.plots import true_curves
from bench.reporting.scenarios.profile import scenario_profile
from bench.reporting.scenarios.wording import in_words
from support import cli_json, scenario

TRIAL = {"n": 400, "time_unit": "months", "accrual": {"duration": 12}, "analysis": {"time": 36}}
ILLNESS = {"control": {"rate": 0.02}, "progression": {"rate": 0.08}, "after_progression": {"rate": 0.06}}


def said(source):
    row, sections = scenario_profile(source)
    return row, " ".join(text for each in sections for text in (*each.text, *each.notes))


@pytest.mark.parametrize(
    "analysis", [{"events": 180}, {"events": 400}, {"events": 175, "time": 200, "rule": "first"}]
)
def test_the_date_of_the_analysis_is_the_mean_over_trials_that_run_out_of_events(analysis):
    keys = {"control": {"median": 12, "cure": 0.5}, "treatment": {"hazard_ratio": 0.65}}
    source = scenario(n=400, **keys, accrual={"duration": 24}, analysis=analysis)
    (row, text), census = said(source), source.simulate(7, 0, 3000).census
    assert row["expected_analysis_time"] == pytest.approx(census.cut.mean(), rel=0.03)
    assert row["expected_events"] == pytest.approx(census.events.mean(), abs=1)
    assert f"do not reach {analysis['events']} events" in text


def test_both_endpoints_and_the_share_who_switch():
    source = scenario(**TRIAL, **ILLNESS, switching={"share": 0.4, "hazard_ratio": 0.5})
    row, text = said(source)
    assert row["endpoints"]["pfs"]["control"]["median"] == pytest.approx(math.log(2) / 0.1)
    progressed = 1 - (math.exp(-2.4) - math.exp(-3.6)) / 1.2  # follow-up is uniform from 24 to 36
    assert row["endpoints"]["pfs"]["control"]["expected_events"] == pytest.approx(200 * progressed, rel=1e-4)
    assert row["share_who_switch_by_analysis"] == pytest.approx(0.4 * 0.8 * progressed, rel=1e-4)
    assert "32% of the control arm switch sooner or later, and 30% by the analysis" in text
    assert [each["time"] for each in row["endpoints"]["os"]["hazard_ratios"]] == [6, 12, 18, 24, 30, 36]


def test_a_margin_is_shown_on_other_scales():
    row, text = said(scenario(**TRIAL, control={"median": 12}, margin=1.3, horizon=24))
    assert (row["margin"], row["effect"]) == (1.3, "effect")
    assert f"{100 * (0.25 - 0.25**1.3):.2f} percentage points of survival at 24" in text
    assert "never better" not in text


def test_incidences_are_shown_beside_cause_specific_values():
    row = cli_json("show", "competing-harm")
    assert row["treatment"]["incidence"] == pytest.approx(15 / 27 * (1 - 0.5 ** (36 / 12 + 36 / 15)))
    assert row["treatment"]["survival"] == pytest.approx(0.125)


def test_the_assumptions_in_words():
    source = scenario(
        **TRIAL,
        control={"distribution": "weibull", "shape": 1.5, "median": 12, "cure": 0.2},
        treatment={"hazard_ratio": [1, 0.6], "breaks": [1]},
        allocation={"ratio": 2},
        dropout={"treatment": {"survival": 0.9, "at": 12}},
    )
    assert in_words(source) == [
        "Patients are randomised 2:1 to treatment and control.",
        "On control, survival is Weibull with shape 1.5 and a median of 12 months, except in the 20% who "
        "never have the event.",
        "Treatment's hazard ratio is 1 until 1 month, then 0.6.",
        "Patients enter evenly over 12 months.",
        "Patients drop out at a constant rate of 10% a year on treatment.",
    ]
    assert not any("hazard ratio" in each for each in in_words(source, effect=False))


def test_scenarios_that_differ_in_any_transition_get_their_own_figure():
    changes = [{}, {"n": 100}, {"competing": {"median": 30}}, {"margin": 1.2}, {"progression": {"rate": 0.2}}]
    assert len(list(true_curves(scenario(**TRIAL | ILLNESS | each) for each in changes))) == 4


def test_solved_transitions_in_words():
    medians = {
        "pfs": {"control": {"median": 6}, "treatment": {"median": 9}},
        "os": {"control": {"median": 18}},
    }
    said = in_words(scenario(**TRIAL, control=None, **medians))
    # log 2 / 18 for death, and log 2 (1/6 − 1/18) or log 2 (1/9 − 1/18) for progression.
    assert (
        "On control, the hazard of progression is 0.077 per month; the hazard of death before progression is "
        "0.0385 per month; and the hazard of death after progression is 0.0385 per month."
    ) in said
    assert "Treatment has a hazard ratio of 0.5 for progression." in said
