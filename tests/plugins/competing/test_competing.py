"""The tests of cumulative incidence, against R and against their definitions patient by patient."""

import csv

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

from bench import Chunk, Trial
from bench.conformance.cases import changed
from support import REFERENCE, REGISTRY, answer, random_trial, rows_of, scenario

VALUES = list(csv.DictReader((REFERENCE / "competing-values.csv").read_text().splitlines()))
SPECS = ["gray", "gray:stratified=true", "fine-gray", "incidence", "rmtl"]


def with_causes(time, cause, arm, stratum=None):
    return Trial(time, np.equal(cause, 1), arm, stratum, competing=np.equal(cause, 2))


def drawn(seed, n=40, ties=True):
    trial = random_trial(seed, n, ties, strata=2)
    cause = trial.event * np.random.default_rng(seed).integers(1, 3, n)
    return with_causes(trial.time, cause, trial.arm, trial.stratum)


@st.composite
def trials(draw):
    patient = st.tuples(st.integers(0, 8), st.integers(0, 2), st.integers(0, 1), st.integers(0, 1))
    time, cause, arm, stratum = zip(*draw(st.lists(patient, min_size=2, max_size=24)))
    return with_causes(time, cause, [0, 1, *arm[2:]], stratum)


@pytest.mark.parametrize("name", dict.fromkeys(row["dataset"] for row in VALUES))
def test_matches_r(name):
    data = pd.read_csv(REFERENCE / "data" / f"{name}.csv")
    trial = with_causes(data.time, data.event, data.arm, data.stratum)
    for row in (row for row in VALUES if row["dataset"] == name):
        value = getattr(answer(row["method"], trial), row["field"])
        assert value == pytest.approx(float(row["value"]), abs=float(row["tolerance"]), rel=0), row


def incidence_and_area(trial, arm, until, weights):
    free, incidence, area, own = 1.0, 0.0, 0.0, weights * (trial.arm == arm)
    for time in np.unique(trial.time[(trial.time <= until) & (trial.arm == arm)]):
        at_risk, now = own @ (trial.time >= time), own * (trial.time == time)
        step = free * (now @ trial.event) / at_risk
        incidence, area = incidence + step, area + step * (until - time)
        free *= 1 - now @ (trial.event | trial.competing) / at_risk
    return np.array([incidence, area])


@given(trials(), st.sampled_from([2, 3.5, 6]))
def test_incidence_and_time_lost_have_the_variance_of_the_infinitesimal_jackknife(trial, until):
    def difference(weights):
        return incidence_and_area(trial, 1, until, weights) - incidence_and_area(trial, 0, until, weights)

    slopes = [(difference(1 + each) - difference(1 - each)) / 2e-5 for each in 1e-5 * np.eye(len(trial))]
    wanted = zip(difference(np.ones(len(trial))), np.linalg.norm(slopes, axis=0))
    for spec, (estimate, se) in zip((f"incidence:time={until}", f"rmtl:tau={until}"), wanted):
        result = answer(spec, trial)
        if result.status == "ok":
            assert (result.estimate, result.se) == pytest.approx((estimate, se), abs=1e-7)
        else:
            assert "past the follow-up" in result.note or se < 1e-7


@pytest.mark.parametrize("seed", range(4))
def test_fine_gray_equals_its_definition(seed):
    trial = drawn(seed, ties=seed % 2)
    time, z, times = trial.time[:, None], trial.arm[:, None], np.unique(trial.time)
    at_risk, failing = time >= times, (time == times) & trial.event[:, None]
    leaving = (time == times) & ~(trial.event | trial.competing)[:, None]
    censoring = leaving.sum(axis=0) / at_risk.sum(axis=0)
    g = np.append(1, np.cumprod(1 - censoring)[:-1])
    w = np.where(at_risk, 1, trial.competing[:, None] * g / g[np.searchsorted(times, time)])

    def terms(beta):
        share = w * np.exp(beta * z) / (w * np.exp(beta * z)).sum(axis=0)
        return z - (z * share).sum(axis=0), share * failing.sum(axis=0)

    beta = optimize.brentq(lambda beta: (terms(beta)[0] * failing).sum(), -5, 5, xtol=1e-13)
    centred, expected = terms(beta)
    q = np.array([(centred * expected)[trial.time < u][:, times >= u].sum() for u in times])
    scores = centred * (failing - expected) + q / at_risk.sum(axis=0) * (leaving - at_risk * censoring)
    se = np.linalg.norm(scores.sum(axis=1)) / (centred**2 * expected).sum()
    result = answer("fine-gray", trial)
    assert (result.estimate, result.se) == pytest.approx((np.exp(beta), se), rel=1e-8)


def test_without_competing_events_they_are_the_usual_analyses_and_say_so():
    for spec, usual in (("incidence:time=12", "km-z:time=12"), ("rmtl:tau=max", "rmst:tau=max")):
        result = answer(spec, "gehan", horizon=10)
        assert result.z == pytest.approx(answer(usual, "gehan", horizon=10).z)
        assert result.note == "no event is marked as competing"
    assert answer("fine-gray", "gehan").estimate == pytest.approx(
        answer("cox:ties=breslow", "gehan").estimate
    )


@pytest.mark.parametrize("spec", SPECS)
@settings(max_examples=40)
@given(trial=trials())
def test_row_order_time_unit_and_arm_swap(spec, trial):
    first = answer(spec, trial)
    assert first.status in ("ok", "undefined")
    for other, sign in (
        ({"order": slice(None, None, -1)}, 1),
        ({"unit": 1 / 365.25}, 1),
        ({"swap": True}, -1),
    ):
        assert sign * answer(spec, changed(trial, **other)).z == pytest.approx(first.z, abs=1e-6, nan_ok=True)


@pytest.mark.parametrize("spec", SPECS)
def test_a_trial_gets_the_same_bits_in_any_chunk(spec):
    some = [drawn(seed, n) for seed, n in enumerate((5, 60, 9, 33))]
    alone = np.hstack([rows_of(spec, Chunk.of([each])).numbers for each in some])
    np.testing.assert_array_equal(rows_of(spec, Chunk.of(some)).numbers, alone)


def test_they_join_all_only_where_events_compete():
    def of_incidence(*conditions):
        return {spec.text for spec in REGISTRY.specs("all", conditions) if spec.declared.outcome.incidence}

    assert of_incidence("horizon") == set()
    assert of_incidence("competing") == set(SPECS)
    assert of_incidence("competing", "horizon") == {*SPECS, "rmtl:tau=max"}


def test_a_treatment_that_kills_by_the_other_cause_lowers_the_incidence():
    """R has 75.3% for Gray's test and 2.5% for log-rank, in 10,000 trials."""
    design = scenario(
        n=400,
        competing={"control": {"median": 40}, "treatment": {"median": 15}},
        accrual={"duration": 12},
        analysis={"time": 36},
    )
    chunk = design.simulate(1, 0, 3000).chunk
    for spec, share in (("gray", 0.753), ("logrank", 0.025)):
        error = np.sqrt(share * (1 - share) * (1 / 3000 + 1 / 10_000))
        assert np.mean(rows_of(spec, chunk)["z"] > 1.96) == pytest.approx(share, abs=3 * error)


def test_true_values_are_those_of_constant_hazards():
    design = scenario(
        control={"rate": 0.06},
        treatment={"hazard_ratio": 0.5},
        competing={"rate": 0.02},
        analysis={"time": 30},
    )
    chunk, rate, either = design.simulate(1, 0, 1).chunk, np.array([0.06, 0.03]), np.array([0.08, 0.05])
    reached = 1 - np.exp(-12 * either)
    for spec, arms in (
        ("incidence:time=12", rate / either * reached),
        ("rmtl:tau=12", rate / either * (12 - reached / either)),
        ("fine-gray", [np.nan] * 2),  # the subdistribution hazards are not proportional
    ):
        true = rows_of(spec, chunk, truth=design.truth)["true_value"][0]
        assert true == pytest.approx(arms[1] - arms[0], rel=1e-6, nan_ok=True)
