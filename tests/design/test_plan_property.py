"""Whatever the design, its plan runs as it stands, and gives the figures of its paragraph."""

import math
import re

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import bench

TRIALS = 1200
FEW = settings(max_examples=5, phases=[Phase.generate])  # shrinking would take minutes
FEATURES = {
    "strata": {"strata": [{"share": 2}, {"hazard_ratio": 2}]},
    "covariates": {"covariates": {"marker": {"sd": 1, "hazard_ratio": 1.6}}},
    "visits": {"visits": {"every": 2, "until": 60}},
    "margin": {"margin": 2},
    "progression": {"progression": {"median": 8}, "after_progression": {"median": 6}, "endpoint": "pfs"},
}
LOOKS = [
    {},
    {"interim": {"shares": [0.6]}},
    {"interim": {"shares": [0.5, 0.8], "levels": [0.001, 0.001], "futility": [-0.5]}},
    {"interim": {"events": [50], "spending": "pocock", "boundaries": "calibrated"}},
]


@st.composite
def designs(draw):
    design = {"n": 120, "control": {"median": 12}, "accrual": {"duration": 4}, "horizon": 5}
    design |= {"analysis": {"events": 80}, **draw(st.sampled_from(LOOKS))}
    for name in draw(st.permutations(list(FEATURES)))[: draw(st.integers(2, 4))]:
        design |= FEATURES[name]
    effect = {} if "margin" in design else {"treatment": {"hazard_ratio": 0.5}}
    return design | ({"pfs": effect} if effect and "progression" in design else effect)


def stated(pattern, paragraph):
    percent, trials = re.search(pattern, paragraph).groups()
    return float(percent) / 100, int(trials.replace(",", ""))


def assert_agrees(found, rate, trials):
    pooled = (found * TRIALS + rate * trials) / (TRIALS + trials)
    assert found == pytest.approx(
        rate, abs=3.5 * math.sqrt(pooled * (1 - pooled) * (1 / TRIALS + 1 / trials))
    )


def check_plan(plan, paragraph, power):
    (design,) = plan["scenarios"]
    null = {key: value for key, value in design.items() if key not in ("pfs", "treatment")}
    if "margin" in design:
        at_margin = {"treatment": {"hazard_ratio": design["margin"]}}
        null |= {"pfs": at_margin} if "progression" in design else at_margin
    (row,) = bench.run(**plan, reps=TRIALS, seed=77, jobs=1, db=None).itertuples()
    assert_agrees(row.power, *stated(power, paragraph))
    assert f"level of {plan['alpha']:g}," in paragraph
    levels = [float(each) for each in re.findall(r"p ≤ (\S+) at", paragraph)]
    assert [look["level"] for look in row.looks if look["level"]] == levels
    if "margin" in design:
        hypothesis = re.search(r"The null hypothesis is that .*?([\d.]+)[a-z ]* or more", paragraph)[1]
        assert row.margin["low"] == row.margin["high"] == float(hypothesis)
    plan = plan | {"scenarios": null}
    (check,) = bench.run(**plan, reps=TRIALS, seed=77, jobs=1, db=None).check
    assert_agrees(check["rate"], *stated(r"type I error was ([\d.]+)% in ([\d,]+) trials", paragraph))


METHODS = st.sampled_from(["logrank", "cox:adjusted=true:stratified=true", "rmst"])


@FEW
@given(designs(), METHODS)
def test_the_plan_of_a_choice(design, method):
    frame = bench.choose(design, method, reps=1000, tolerance=5, twins=False, jobs=1, db=None)
    advice = frame.attrs["recommendation"]
    check_plan(advice["plan"], advice["analysis_plan"], r"was ([\d.]+)% [^(]*\(([\d,]+) fresh trials")
    # On its own seed, the plan gives the very trials of the last check.
    (row,) = frame[frame.part == "power"].itertuples()
    rejections = [
        reps * bench.run(**advice["plan"], reps=reps, jobs=1, db=None).power[0]
        for reps in (row.held_out, row.held_out + row.reps)
    ]
    assert rejections[1] - rejections[0] == pytest.approx(row.power * row.reps)


@FEW
@given(designs(), METHODS)
def test_the_plan_of_a_size(design, method):
    options = {"alternative": "benefit", "alpha": 0.025, "power": 0.7, "tolerance": 3}
    (row,) = bench.size(design, method, reps=800, jobs=1, db=None, **options).itertuples()
    check_plan(row.plan, row.analysis_plan, r"had a power of ([\d.]+)% in ([\d,]+) trials")
    assert bench.run(**row.plan, reps=row.plan_reps, jobs=1, db=None).power[0] == row.plan_power
