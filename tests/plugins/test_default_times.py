"""tau=max, and the times that are taken from the data. docs/validation.md has the larger study."""

import numpy as np
import pytest

from support import REGISTRY, answer, oracles, rows_of, scenario, trial_named

WITH_TAU = ["rmst", "v1", "v2", "average-hazard", "average-hr"]


@pytest.mark.parametrize("name", WITH_TAU)
def test_tau_max_ignores_the_horizon_and_says_how_it_was_found(name):
    trial = trial_named("veteran")
    left = 20 if name.startswith("average") else 1
    longest, plain = answer(f"{name}:tau=max", trial, horizon=100.0), answer(name, trial, horizon=100.0)
    assert longest.params["tau"] == min(np.sort(time)[-left] for time, _ in oracles.arms(trial))
    assert longest.p_value == answer(name, trial).p_value
    assert "the last time at which" in longest.params["tau_rule"]
    assert (plain.params["tau"], "tau_rule" in plain.params) == (100, False)


def test_beside_a_horizon_all_enters_each_test_with_a_tau_both_ways():
    specs = REGISTRY.specs("all", {"horizon", "covariates"})
    for name in {spec.method.name for spec in specs if "tau" in spec.params}:
        assert {spec.params["tau"] for spec in specs if spec.method.name == name} == {None, "max"}


EARLY = {"accrual": {"duration": 18}, "analysis": {"time": 18.5}}


@pytest.mark.parametrize(
    ("spec", "design", "reps"),
    [
        ("average-hazard", {}, 20_000),
        ("km-z", {"n": 100}, 20_000),
        ("average-hr", EARLY, 20_000),
        ("rmst:adjusted=true", EARLY | {"covariates": {"x": {"sd": 1, "hazard_ratio": 2}}}, 6000),
    ],
)
def test_a_default_from_the_data_holds_the_level_where_the_obvious_one_does_not(spec, design, reps):
    null = scenario(**{"n": 300, "accrual": {"duration": 12}, "analysis": {"time": 36}} | design)
    p = [
        rows_of(spec, null.simulate(1, first, first + 500).chunk)["p_value"] for first in range(0, reps, 500)
    ]
    assert 0.04 < np.mean(np.concatenate(p) <= 0.05) < 0.06


@pytest.mark.parametrize(
    ("spec", "has_caveat", "unused"),
    [
        ("fh:rho=1", False, []),
        ("fh:gamma=1", True, []),
        ("maxcombo:weights=0/0+1/0", False, []),
        ("maxcombo", True, []),
        ("v1:tau=max", True, []),
        ("v1:tau=max:null=permutation", False, []),
        ("rmst", False, ["df", "start", "inference", "resamples", "stop_after"]),
        ("rmst:estimator=spline:start=3", False, ["inference", "resamples", "stop_after"]),
        ("km-z", False, ["resamples"]),
    ],
)
def test_caveats_and_unused_settings_follow_the_spec(spec, has_caveat, unused):
    (parsed,) = REGISTRY.specs(spec)
    assert (bool(parsed.caveat), parsed.traits["unused"]) == (has_caveat, unused)


def test_every_built_in_has_a_family():
    assert [name for name, each in REGISTRY.methods.items() if not each.family] == []
