"""A restriction time that gives way to the end of follow-up, and RMST's permutation test."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bench
from bench import BenchError, Trial
from support import REGISTRY, answer, oracles, part, random_trial

WITH_TAU = [name for name, method in REGISTRY.methods.items() if "tau" in method.parameters]


@pytest.mark.parametrize("spec", [*WITH_TAU, "rmst:stratified=true"])
def test_a_time_is_shortened_only_where_follow_up_ends_first(spec):
    trial = random_trial(2, 200, strata=2)
    assert answer(f"{spec}:tau=40", trial).status == "undefined"
    for given_time, meant in (("3", "3"), ("40", "max")):
        result, expected = (
            answer(f"{spec}:tau={given_time}:shorten=true", trial),
            answer(f"{spec}:tau={meant}", trial),
        )
        assert (result.status, result.params["tau"]) == ("ok", expected.params["tau"])
        assert result.p_value == pytest.approx(expected.p_value)
        assert result.params["tau_rule"].startswith(f"the earlier of {given_time} and the last time")
    assert answer(f"{spec}:shorten=true", trial, horizon=40.0).params["tau"] == result.params["tau"]


def moments(time, event, start, tau):
    def area_from(t):
        return oracles.area(time, event, tau) - oracles.area(time, event, max(t, start))

    variance = 0.0
    for t in np.unique(time[event & (time <= tau)]):
        d, y = np.sum(event & (time == t)), np.sum(time >= t)
        variance += area_from(t) ** 2 * d / (y * (y - d)) if y > d else 0
    return np.array([area_from(0), variance])


def studentised(trial, start, tau, contrast):
    strata = [trial] if trial.stratum is None else [part(trial, trial.stratum == k) for k in (0, 1)]
    (mean0, var0), (mean1, var1) = sum(
        np.array([moments(*arm, start, tau) for arm in oracles.arms(each)])
        * (len(each) / len(trial)) ** np.array([1, 2])
        for each in strata
    )
    with np.errstate(all="ignore"):
        if contrast == "ratio":
            return np.log(mean1 / mean0) / np.sqrt(var0 / mean0**2 + var1 / mean1**2)
        return (mean1 - mean0) / np.sqrt(var0 + var1)


@settings(max_examples=12)
@given(
    patients=st.lists(st.tuples(st.integers(2, 7), st.booleans()), min_size=4, max_size=4),
    start=st.sampled_from([0, 1.5]),
    contrast=st.sampled_from(["difference", "ratio"]),
    stratified=st.booleans(),
)
def test_the_permutation_test_equals_complete_enumeration(patients, start, contrast, stratified):
    time, event = zip(*patients, (3, True), (6, False), (8, True), (7, False))
    arm, stratum = np.array([0, 1, 0, 0, 0, 1, 1, 0]), np.array([0, 1, 0, 1, 1, 1, 0, 0])
    time, event = (*time[:3], 6, *time[4:]), np.array(event)
    strata = stratum if stratified else None
    assignments = [np.isin(np.arange(8), treated) for treated in itertools.combinations(range(8), 3)]
    z = [
        studentised(Trial(time, event, each, strata), start, 6, contrast)
        for each in assignments
        if not stratified or each @ stratum == arm @ stratum
    ]
    trial = Trial(time, event, arm, strata)
    observed = studentised(trial, start, 6, contrast)
    spec = f"rmst:tau=6:start={start}:contrast={contrast}:stratified={stratified}"
    spec += ":inference=permutation:resamples=40000"
    for alternative, turn in (("two-sided", np.abs), ("harm", np.negative)):
        result, p = answer(spec, trial, alternative=alternative), np.mean(turn(z) >= turn(observed) - 1e-9)
        assert result.z == pytest.approx(observed)
        assert result.p_value == pytest.approx(p, abs=4 * (p * (1 - p) / 4e4) ** 0.5 + 1e-4)


@pytest.mark.parametrize("key", ["margin=2", "adjusted=true", "estimator=pseudo"])
def test_what_the_permutation_test_cannot_do_is_refused(key):
    with pytest.raises(BenchError, match="inference=permutation"):
        REGISTRY.specs(f"rmst:inference=permutation:{key}")


def test_a_design_with_a_margin_has_no_permutation_test():
    spec, design = (
        "rmst:inference=permutation",
        {"name": "ni", "n": 60, "control": {"median": 9}, "margin": 1.3},
    )
    frame = bench.run([spec, "rmst"], design, reps=3, jobs=1, db=None)
    assert frame.not_applicable.tolist() == [3, 0]
