"""The never-better curves among which a search looks."""

from itertools import product

import numpy as np
import pytest

from bench.design.never_better import MEETINGS, RATIOS, SIZES, Curves, Point, misjudged
from support import scenario

DESIGNS = {
    "plain": {"analysis": {"time": 36}, "accrual": {"duration": 12}},
    "events": {"analysis": {"events": 120}, "accrual": {"duration": 12}, "allocation": {"ratio": 2}},
    "cure": {"control": {"median": 9, "cure": 0.4}, "analysis": {"time": 48}, "dropout": {"median": 50}},
    "slow start": {
        "control": {"distribution": "weibull", "shape": 3, "median": 12},
        "analysis": {"time": 20},
    },
    "strata": {"strata": [{"hazard_ratio": 0.5}, {"control": {"median": 4}}], "analysis": {"time": 24}},
    "visits": {"visits": {"every": 3, "treatment": {"every": 6}}, "analysis": {"time": 24}},
    "few events": {"control": {"median": 200}, "analysis": {"time": 12}},
    "no end": {},
}


@pytest.mark.parametrize("goal", ["benefit", "harm"])
@pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
def test_the_probes_do_harm_early_and_never_more_than_make_it_good(design, goal):
    curves, harmed = Curves(scenario(**design), goal), int(goal == "benefit")
    assert len(curves.probes) == 3
    for point in curves.probes:
        curve = curves.scenario(point, "curve", "probe")
        made, course = curve.derivation, curve.scenario.course
        assert (course.leads[harmed], course.gains[harmed]) == (False, True)
        part = curve.scenario.truth.strata[0]
        hazards = -np.log([part.survival(arm, [made["until"], made["meet"]]) for arm in (1 - harmed, harmed)])
        assert hazards[1] / hazards[0] == pytest.approx([made["early_ratio"], 1], rel=1e-3)


def test_the_curves_meet_where_the_events_fall():
    """With everyone followed to the end, the events' quantiles are those of the exponential distribution."""
    curves = Curves(scenario(control={"median": 4}, analysis={"time": 100}), "benefit")
    meetings = [
        curves.scenario(Point(0, 2, place), "curve", "probe").derivation["meet"] for place in range(4)
    ]
    assert meetings == pytest.approx([-4 * np.log2(1 - share) for share in MEETINGS[:4]], rel=0.03)


def test_every_curve_can_be_reached_from_a_probe():
    curves = Curves(scenario(**DESIGNS["plain"]), "benefit")
    every = map(Point._make, product(*(range(len(axis)) for axis in (SIZES, RATIOS, MEETINGS))))
    reached = set(curves.probes)
    while further := {each for point in reached for each in curves.around(point)} - reached:
        reached |= further
    assert reached == set(filter(curves.allows, every))


def test_the_misjudged_medians_are_a_quarter_shorter_and_a_third_longer():
    derived = misjudged(scenario(**DESIGNS["events"]), set())
    assert [float(each.scenario.truth.quantile(0, 0.5)) for each in derived] == pytest.approx([9, 16])
    assert all(each.scenario.is_null for each in derived)
