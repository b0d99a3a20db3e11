"""The yardstick that knows the true curves."""

import numpy as np
import pytest

import bench
from support import REGISTRY, rows_of, scenario


def test_power_agrees_with_20000_trials_in_r():
    published, reps = np.array([0.743, 0.912, 0.879, 0.995]), 6000
    rows = bench.run("informed", "proportional,delayed,early,crossing", reps=reps, jobs=1)
    error = np.sqrt(published * (1 - published) * (1 / reps + 1 / 20_000))
    assert np.all(np.abs(rows.rejection_rate - published) < 3 * error)


def weighted_z(trial, weight):
    """The textbook sum, one event time of one stratum at a time."""
    score = variance = 0.0
    for stratum in np.unique(trial.stratum):
        own = trial.stratum == stratum
        for time in np.unique(trial.time[own & trial.event]):
            at_risk, died = own & (trial.time >= time), own & trial.event & (trial.time == time)
            n, d, share = at_risk.sum(), died.sum(), trial.arm[at_risk].mean()
            score += weight(stratum, time) * (d * share - trial.arm[died].sum())
            variance += weight(stratum, time) ** 2 * d * share * (1 - share) * (n - d) / max(n - 1, 1)
    return score / np.sqrt(variance)


@pytest.mark.parametrize(("alternative", "sign"), [("two-sided", -1), ("harm", 1)])
def test_each_stratum_is_weighted_by_its_own_ratio_and_an_event_at_a_break_comes_before_it(alternative, sign):
    ratios = [(1.5, 0.5), (0.3, 0.8)]
    strata = [{"treatment": {"hazard_ratio": list(each), "breaks": [4]}} for each in ratios]
    design = scenario(n=80, strata=strata, resolution=1)
    chunk = design.simulate(1, 0, 3).chunk

    def weight(stratum, time):
        return max(sign * np.log(ratios[stratum][int(time > 4)]), 0)

    found = rows_of("informed", chunk, truth=design.truth, alternative=alternative)["z"]
    assert found == pytest.approx([weighted_z(trial, weight) for trial in chunk])


def test_it_needs_a_true_effect():
    null = scenario()
    assert set(rows_of("informed", null.simulate(1, 0, 2).chunk, truth=null.truth)["status"]) == {
        "not_applicable"
    }
    assert list(bench.compare("gehan", "informed").status) == ["not_applicable"]
    assert "informed" not in [spec.text for spec in REGISTRY.specs("all")]
