"""Nulls, never-better and stretched scenarios, and how each question is judged."""

import numpy as np
import pytest

from bench import BenchError, NotApplicable
from bench.data.question import Outcome
from support import scenario

TRIAL = {"n": 200, "accrual": {"duration": 12}, "analysis": {"time": 36}}
SINGLE = {"control": {"median": 12}, "treatment": {"hazard_ratio": 0.7}}
ILLNESS = {
    "control": {"rate": 0.02},
    "progression": {"control": {"rate": 0.08}, "treatment": {"hazard_ratio": 0.6}},
    "after_progression": {"rate": 0.06},
}
CURED = ILLNESS | {"control": {"median": 40, "cure": 0.6}, "progression": {"median": 5, "cure": 0.6}}
MARKER = {"covariates": {"marker": {"sd": 1, "hazard_ratio": 2}}}
STRATA = {"strata": [{}, {"hazard_ratio": 2}]}
SWITCHING = {"switching": {"share": 0.4, "hazard_ratio": 0.5}}
MARGIN = {"margin": 1.3}
TIMES = np.array([0.5, 4, 11, 19, 30])
MODELS = {
    "covariates": SINGLE | MARKER | STRATA,
    "margin": SINGLE | MARKER | MARGIN,
    "competing": SINGLE | {"competing": {"median": 40, "treatment": {"median": 15}}},
    "switching": ILLNESS | SWITCHING | STRATA,
    "os margin": ILLNESS | MARGIN | MARKER,
    "pfs margin": ILLNESS | MARGIN | SWITCHING | {"endpoint": "pfs"},
    "cure": CURED | MARGIN,
    "medians": {
        "control": None,
        "pfs": {"control": {"median": 7}},
        "os": {"control": {"median": 18}, "treatment": {"median": 22}},
    },
}


def early_harm(law):
    before, total = law.cumulative_hazard(np.array([2.0, 19.0]))
    return [2.0, 1 - before / (total - before), 1.0], [2.0, 19.0]


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_a_null_and_a_never_better_scenario_belong_to_their_scenario(model):
    source = scenario(**TRIAL, **model)
    null, worse = source.null("null"), source.with_ratios("worse", early_harm)
    assert source.null_key == null.null_key == worse.null_key
    assert [each.is_null for each in (source, null, worse)] == [False, True, False]
    assert source.truth.effect == "effect"
    for question in ("", "incidence", "pfs", "os+pfs"):
        assert null.course_for(Outcome.parse(question)).effect == "null"
        assert worse.course_for(Outcome.parse(question)).effect == "never-better"
    assert worse.course.gains[1]
    gaps = null.truth.survival(1, TIMES) - worse.truth.survival(1, TIMES)
    assert (gaps[:3] > 0.001).all()
    assert gaps[3:] == pytest.approx(0, abs=1e-7)


@pytest.mark.parametrize("model", [SINGLE, ILLNESS, CURED, ILLNESS | {"endpoint": "pfs"}])
def test_the_null_of_a_margin_has_treatment_at_the_margin(model):
    source = scenario(**TRIAL | {"n": 60_000, "accrual": {"duration": 0}}, **model, **MARGIN)
    wanted = source.truth.survival(0, TIMES) ** 1.3
    assert source.truth.at_margin.survival(1, TIMES) == pytest.approx(wanted)
    treated = source.null("null").simulate(1, 0, 1).chunk.only_arm(1)
    assert (treated.time[:, None] > TIMES).mean(axis=0) == pytest.approx(wanted, abs=0.01)


def test_effects_are_measured_from_the_margin():
    def design(ratio, **keys):
        return scenario(**TRIAL, **SINGLE | {"treatment": {"hazard_ratio": ratio}}, **keys)

    effects = [design(ratio, **MARGIN).truth.effect for ratio in (1, 1.2, 1.3, 1.4)]
    assert effects == ["effect", "effect", "null", "never-better"]
    assert design(1).null_key != design(1, **MARGIN).null_key
    assert design(1).fingerprint(1) == design(1, **MARGIN, family="equal").fingerprint(1)
    with pytest.raises(NotApplicable, match="margin is for os"):
        scenario(**TRIAL, **ILLNESS, **MARGIN).truth.endpoint("pfs")


def test_killing_by_the_competing_cause_is_no_benefit():
    competing = {"control": {"median": 40}, "treatment": {"median": 15}}
    trap = scenario(**TRIAL, control={"median": 12}, competing=competing)
    course = trap.course_for(Outcome.parse("incidence"))
    assert (trap.course.effect, course.effect, course.gains[1]) == ("null", "never-better", True)
    assert (trap.competing_harm, trap.is_null) == (True, False)
    helps = scenario(**TRIAL, **SINGLE, competing={"median": 40})
    assert (helps.course_for(Outcome.parse("incidence")).effect, helps.competing_harm) == ("effect", False)
    assert helps.null_key == trap.null_key != scenario(**TRIAL, **SINGLE, competing={"median": 15}).null_key


def test_a_scenario_can_be_null_for_one_endpoint_only():
    source = scenario(**TRIAL, **ILLNESS | {"after_progression": {"rate": 0.02}})
    assert [source.course_for(Outcome.parse(each)).effect for each in ("", "pfs", "os+pfs")] == [
        "null",
        "effect",
        "effect",
    ]
    assert not source.is_null


def test_switching_alone_is_not_a_null():
    source = scenario(**TRIAL, **ILLNESS | {"progression": {"rate": 0.08}}, **SWITCHING)
    assert [source.course_for(Outcome.parse(each)).effect for each in ("os", "pfs")] == [
        "never-better",
        "null",
    ]


@pytest.mark.parametrize(("model", "reason"), [(SINGLE | MARGIN, "margin"), (ILLNESS, "progression")])
def test_a_never_better_scenario_that_cannot_be_expressed_is_refused(model, reason):
    with pytest.raises(BenchError, match=reason):
        scenario(**TRIAL, **model).with_ratios("worse", early_harm, arm=0)


@pytest.mark.parametrize(
    "model",
    [
        {"control": {"distribution": "gompertz", "rate": 0.03, "shape": 0.05, "cap": 25}},
        {"control": {"distribution": "polynomial", "coefficients": [0.01, 0.002], "cure": 0.2}},
        {"control": {"distribution": "piecewise", "rates": [0.1, 0.02], "breaks": [5]}},
        {"control": {"distribution": "weibull", "shape": 2, "survival": 0.4, "at": 20}},
        {
            "control": {
                "distribution": "mixture",
                "components": [{"weight": 1, "rate": rate} for rate in (0.1, 0.01)],
            }
        },
        {"control": {"median": 12}, "treatment": {"difference": 0.1, "at": 12}},
        MODELS["switching"],
        MODELS["medians"],
    ],
)
def test_stretching_slows_the_disease(model):
    source = scenario(**TRIAL, **model)
    slower = source.stretched("slower", 4 / 3)
    for arm in (0, 1):
        assert slower.truth.survival(arm, TIMES * 4 / 3) == pytest.approx(
            source.truth.survival(arm, TIMES), abs=1e-7
        )
