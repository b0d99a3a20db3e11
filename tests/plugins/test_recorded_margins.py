"""At the margin, every test's null holds for the times as they are recorded."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize

from bench.engine.evaluate import Context, evaluate
from bench.store.settings import Settings
from support import REGISTRY, scenario

AT_MARGIN = {"n": 600, "margin": 1.4, "treatment": {"hazard_ratio": 1.4}, "analysis": {"time": 36}}
VISITS = scenario(**AT_MARGIN, visits={"every": 6})
CAP = scenario(**AT_MARGIN, control={"median": 12, "cap": 15})
EVERYTHING = scenario(
    **AT_MARGIN | {"analysis": {"events": 400}},
    visits={"every": 5, "until": 100, "jitter": 0.5, "death_share": 0.2},
    accrual={"duration": 12},
    dropout={"median": 60},
    allocation={"ratio": 2},
    strata=[{"share": 2}, {"hazard_ratio": 2}],
    covariates={"x": {"sd": 1, "hazard_ratio": 2}},
)


def rows(spec, design, chunk):
    context = Context(Settings(alternative="benefit", alpha=0.025), truth=design.truth, margin=design.margin)
    return evaluate(REGISTRY.specs(spec)[0], chunk, context)


@pytest.mark.parametrize(
    ("design", "specs"),
    [
        (VISITS, "logrank,marginal-hr,rmst:tau=12,rmst:tau=15:impute=midpoint,km-z:time=15"),
        (CAP, "logrank,cox,cox:variance=robust,cox:ties=breslow"),
        (scenario(**AT_MARGIN, resolution=6), "cox,rmst:tau=12:contrast=ratio"),
        (EVERYTHING, "logrank,cox:adjusted=true:stratified=true,rmst:tau=12,km-z:time=11"),
    ],
    ids=["visits", "cap", "rounding", "everything"],
)
def test_z_is_centred_on_the_margin(design, specs):
    chunk = design.simulate(1, 0, 1000).chunk
    for spec in specs.split(","):
        z = rows(spec, design, chunk)["z"]
        assert z.mean() == pytest.approx(0, abs=3.5 / 1000**0.5), spec
        assert z.std() < 1.08, spec


def test_with_regular_visits_the_margins_are_those_of_the_steps():
    chunk = VISITS.simulate(1, 0, 2).chunk
    lost = {time: 0.5 ** (time / 12) - 0.5 ** (1.4 * time / 12) for time in (6, 12)}
    expected = {
        "rmst:tau=12": 6 * lost[6],
        "rmst:tau=15": 6 * lost[6] + 3 * lost[12],
        "km-z:time=15": lost[12],
    }
    for spec, margin in expected.items():
        assert rows(spec, VISITS, chunk).params["margin"] == pytest.approx(margin, rel=0.01), spec


def test_at_a_cap_the_margin_solves_the_expected_score():
    """The score up to the cap, and then that of one tie of all who are left."""
    rate = math.log(2) / 12

    def score(ratio):
        def at(time):
            control, treated = np.exp(-rate * time * np.array([1, 1.4]))
            return rate * (1.4 - ratio) * control * treated / (control + ratio * treated)

        control, treated = np.exp(-rate * 15 * np.array([1, 1.4]))
        return integrate.quad(at, 0, 15)[0] + (1 - ratio) * control * treated / (control + ratio * treated)

    margin = rows("cox", CAP, CAP.simulate(1, 0, 2).chunk).params["margin"]
    assert margin == pytest.approx(optimize.brentq(score, 1, 2), rel=1e-4)


@pytest.mark.parametrize(
    ("design", "spec"),
    [
        (VISITS, "km-z:time=3"),
        (VISITS, "rmst:tau=5"),
        (VISITS, "rmst:tau=5:contrast=ratio"),
        (CAP, "km-z:time=16"),
    ],
)
def test_a_test_that_sees_no_loss_at_the_margin_is_refused(design, spec):
    found = rows(spec, design, design.simulate(1, 0, 2).chunk)
    assert set(found["status"]) == {"not_applicable"}
    assert "no equivalent margin" in found["note"][0]
