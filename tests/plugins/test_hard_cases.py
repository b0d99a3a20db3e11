"""Every method on the shared hard cases: the right answer, or the right status."""

import numpy as np
import pytest

from bench import Trial
from bench.conformance import hard_cases
from support import REGISTRY, answer, oracles, part

CASES = hard_cases()
ALL = [spec.text for spec in REGISTRY.specs("all")]
AT_A_TIME = {"rmst", "v1", "v2", "km-z", "cloglog", "stratified-z", "average-hazard", "average-hr", "abc"}
SPLINE = "rmst:estimator=spline"

# What has no value in each case, by method name or by spec. Everything else must be ok.
UNDEFINED = {
    "no events": set(ALL),
    "one arm without events": {
        "cox",
        "ph-check",
        "weibull",
        "ic-cox",
        "cloglog",
        SPLINE,
        "median",
        "average-hazard",
        "average-hr",
        "aft",
        "two-stage",
        "konp",
    },
    "an event at time 0": {"weibull", "aft", SPLINE},
    "all times tied": set(ALL)
    - {
        "cox",
        "cox:stratified=true",
        "stratified-z",
        "stratified-z:weights=iv",
    },  # adjusted Borkowf is never 0
    "one patient per arm": {
        "fh:rho=0:gamma=1",
        "mdir",
        "median",
        "average-hr",
        "average-hazard",
        "fh:rho=1:gamma=1",
        "rmst",
        "v1",
        "v2",
        "km-z",
        "cloglog",
        "cox",
        "ph-check",
        "weibull",
        "ic-cox",
        "aft",
        "abc",
        "two-stage",
        "konp",
    },
    "a stratum with one arm": set(),
    "a horizon past follow-up": AT_A_TIME,
    "all intervals overlapping": {"finkelstein", "sun", "ic-wilcoxon", "ic-cox", "weibull", "aft"},
}


@pytest.mark.parametrize("case", CASES)
def test_statuses(case):
    answers = {spec: answer(spec, *CASES[case]) for spec in ALL}
    expected = {
        spec: "undefined" if {spec, spec.partition(":")[0]} & UNDEFINED[case] else "ok" for spec in ALL
    }
    if case == "a horizon past follow-up":
        expected |= {spec: "ok" for spec in ALL if "tau=max" in spec}
    assert {spec: each.status for spec, each in answers.items()} == expected
    for each in answers.values():
        assert 0 < each.p_value <= 1 if each.status == "ok" else np.isnan(each.p_value) and each.note


@pytest.mark.parametrize("case", ["one arm without events", "an event at time 0", "one patient per arm"])
def test_answers_equal_the_definitions(case):
    trial = CASES[case][0]
    _, excess, variance = oracles.logrank_terms(trial)
    assert answer("logrank", trial).z == pytest.approx(excess.sum() / np.sqrt(variance.sum()))
    assert answer("gpc", trial).estimate == pytest.approx(oracles.net_benefit(trial, 0, "peron"))
    left, right = trial.time, np.where(trial.event, trial.time, np.inf)
    scores = oracles.interval_scores(left, right, "finkelstein")
    spread = np.sqrt(scores.var(ddof=1) * trial.arm.var() * len(trial))
    assert answer("finkelstein", trial).z == pytest.approx(
        -(scores - scores.mean()) @ trial.arm / spread, abs=1e-6
    )
    if len(trial) > 2:
        control, treated = (oracles.area(*arm, 10) for arm in oracles.arms(trial))
        assert answer("rmst:tau=10", trial).estimate == pytest.approx(treated - control)


@pytest.mark.parametrize(
    ("stratified", "plain"),
    [
        *(
            (f"{name}:stratified=true", name)
            for name in ("logrank", "maxcombo", "rmw", "rmst", "cox", "finkelstein", "ic-cox")
        ),
        ("gpc:inference=asymptotic:stratified=true", "gpc:inference=asymptotic"),
        ("stratified-z:time=6:variance=greenwood", "km-z:time=6"),
    ],
)
def test_a_stratum_with_one_arm_adds_nothing(stratified, plain):
    trial = CASES["a stratum with one arm"][0]
    tolerance = 0.02 if plain == "ic-cox" else 1e-9  # its step for the curvature depends on all events
    assert answer(stratified, trial).z == pytest.approx(
        answer(plain, part(trial, trial.stratum == 0)).z, rel=tolerance
    )


def test_a_horizon_past_follow_up_is_fine_once_both_curves_have_ended():
    trial = Trial([1, 2, 3, 2, 4, 6], [1] * 6, [0, 0, 0, 1, 1, 1])
    assert answer("rmst:tau=100", trial).estimate == pytest.approx(4 - 2)


def test_strata_are_needed_where_asked_for():
    for spec in (
        "stratified-z",
        "logrank:stratified=true",
        "finkelstein:stratified=true",
        "cox:stratified=true",
    ):
        result = answer(spec, "gehan")
        assert (result.status, result.note) == ("not_applicable", "needs strata, and the data have none")
