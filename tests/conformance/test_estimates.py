"""An estimator is checked against its own true value."""

import numpy as np
import pytest

from bench import Estimand, Results, method
from bench.conformance import check

HAZARD_RATIO = Estimand(
    "hazard ratio", lambda truth: truth.hazard(1, np.ones(1))[0] / truth.hazard(0, np.ones(1))[0], ratio=True
)


def outcomes(shift=0.0, se_by=1.0, width_by=1.0, estimand=HAZARD_RATIO, scale=np.exp):
    """Of the ratio of events per time at risk, which is right for the exponential trials of the check."""

    @method("mine", chunked=True, role="estimator")
    def rate_ratio(chunk):
        events, exposure = (
            np.array([np.add.reduceat(values * (chunk.arm == arm), chunk.offsets[:-1]) for arm in (0, 1)])
            for values in (chunk.event * 1.0, chunk.time)
        )
        log_ratio = np.diff(np.log(events / exposure), axis=0)[0] + shift
        se = np.sqrt((1 / events).sum(axis=0))
        low, high = (scale(log_ratio + side * 1.96 * se * width_by) for side in (-1, 1))
        return Results(estimand=estimand, estimate=scale(log_ratio), se=se * se_by, ci_low=low, ci_high=high)

    found = {each.check: each for each in check(rate_ratio)}
    return [found[name] for name in ("bias", "standard-error", "coverage")]


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        ({}, "pass pass pass"),
        ({"shift": 0.1}, "FAIL pass FAIL"),
        ({"se_by": 0.8}, "pass FAIL pass"),
        ({"se_by": 1.5, "width_by": 1.5}, "pass warn warn"),
        ({"estimand": "hazard ratio"}, "skip skip skip"),
        ({"scale": np.asarray}, "FAIL skip skip"),
    ],
)
def test_each_fault_is_found_by_its_own_check(fault, expected):
    assert " ".join(each.outcome for each in outcomes(**fault)) == expected


def test_the_coverage_is_that_of_the_normal_distribution():
    coverage = outcomes(width_by=0.568 / 1.96)[2]  # 43% of a normal lies within 0.568 of its mean
    assert coverage.failed
    assert float(coverage.detail.partition("%")[0]) == pytest.approx(43, abs=3.3)
