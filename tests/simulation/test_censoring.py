"""`dropout.censored` gives the share that it names, or says why it cannot."""

import numpy as np
import pytest
from scipy import optimize

from bench import BenchError
from bench.simulation.overrides import with_settings
from bench.simulation.scenario import Scenario
from support import cli, cli_json

BASE = {"n": 400, "control": {"rate": 0.1}}
TRIAL = BASE | {"treatment": {"hazard_ratio": 0.6}, "accrual": {"duration": 12}, "analysis": {"time": 40}}


def counted(design):
    """In all, on control and on treatment, over 200,000 patients."""
    chunk = design.simulate(7, 0, 500).chunk
    censored = ~chunk.event if chunk.competing is None else ~chunk.event & ~chunk.competing
    return [censored.mean(), *(censored[chunk.arm == arm].mean() for arm in (0, 1))]


def test_the_levels_are_those_of_the_closed_forms():
    exponential = Scenario.of("a", BASE | {"dropout": {"censored": 0.3}})
    assert 1 / exponential.design.dropout.scale == pytest.approx(0.1 * 0.3 / 0.7, rel=1e-3)
    uniform = Scenario.of("a", BASE | {"dropout": {"distribution": "uniform", "censored": 0.3}})
    end = optimize.brentq(lambda end: -np.expm1(-0.1 * end) / (0.1 * end) - 0.3, 1, 100)
    assert uniform.design.dropout.scale == pytest.approx(end, rel=1e-3)


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"allocation": {"ratio": 2}, "control": {"median": 7, "cure": 0.2}},
        {"accrual": {"duration": 60}, "control": {"median": 3}},
        {"analysis": {"follow_up": 30}},
        {"visits": {"every": 3}},
        {"competing": {"median": 30}},
        {"strata": [{}, {"hazard_ratio": 2}], "covariates": {"age": {"sd": 1, "hazard_ratio": 2}}},
        {"dropout": {"censored": 0.4, "distribution": "weibull", "shape": 2, "control": {"median": 40}}},
    ],
)
def test_the_share_is_met_in_simulated_trials(more):
    table = TRIAL | {"dropout": {"censored": 0.4, "distribution": "uniform"}} | more
    assert counted(Scenario.of("a", table))[0] == pytest.approx(0.4, abs=0.006)


def test_each_arm_can_have_its_own_share():
    dropout = {"control": {"censored": 0.2}, "treatment": {"censored": 0.5}}
    assert counted(Scenario.of("a", TRIAL | {"dropout": dropout}))[1:] == pytest.approx([0.2, 0.5], abs=0.006)


@pytest.mark.parametrize(
    ("more", "reason"),
    [
        ({"analysis": {"time": 15}}, r"Scenario a: .* are censored even without it"),
        ({"analysis": {"events": 200}}, "their number settles the share"),
        ({"dropout": {"censored": 0.3, "cure": 0.9}}, "censors at most 1"),
        ({"dropout": {"censored": 0.3, "median": 9}}, "remove it or median"),
        ({"dropout": {"censored": 0.3, "distribution": "piecewise"}}, "cannot be solved"),
        ({"dropout": {"censored": 30}}, "less than 1"),
    ],
)
def test_a_share_that_cannot_be_met_is_refused(more, reason):
    with pytest.raises(BenchError, match=reason):
        Scenario.of("a", TRIAL | {"dropout": {"censored": 0.3}} | more)


def test_the_null_keeps_the_share_and_a_slower_disease_keeps_the_dropout():
    design = Scenario.of("a", TRIAL | {"dropout": {"censored": 0.3}})
    null = design.null("null")
    assert null.null_key == design.null_key
    assert counted(null)[0] == pytest.approx(0.3, abs=0.006)
    assert design.stretched("slow", 3).design.dropout == design.design.dropout


def test_a_setting_replaces_the_other_way_to_give_the_level():
    table = with_settings({"dropout": {"survival": 0.9, "at": 12}}, {"dropout.censored": 0.3})
    assert table == {"dropout": {"censored": 0.3}}
    assert with_settings(table, {"dropout.median": 9}) == {"dropout": {"median": 9}}


def test_show_gives_the_share_censored():
    name = "crossing:analysis.time=60:dropout.censored=0.45"
    assert "45% of the patients are censored" in cli("show", name).stdout
    shown = cli_json("show", "delayed")
    assert list(shown["share_censored"].values()) == pytest.approx(
        counted(Scenario.of("delayed", shown["definition"])), abs=0.006
    )
