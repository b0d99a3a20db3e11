"""mdir and the Renyi test, against their definitions."""

import itertools

import numpy as np
import pytest
from scipy import stats

from bench import Result, Trial, method
from bench.conformance.checks import direction
from bench.conformance.subject import Failed, Subject
from bench.plugin.specs import parse_spec
from support import REGISTRY, answer, oracles, random_trial


def quadratic_form(trial):
    times, excess, variance = oracles.logrank_terms(trial)
    weights = np.array([[1, 2 * oracles.kaplan_meier(trial.time, trial.event, t, True) - 1] for t in times]).T
    return weights @ excess @ np.linalg.pinv(weights * variance @ weights.T, 1e-10) @ (weights @ excess)


@pytest.mark.parametrize("ties", [False, True])
def test_mdir_is_a_quadratic_form_without_a_direction(ties):
    trial = random_trial(1, 50, ties)
    result = answer("mdir:inference=asymptotic", trial)
    assert result.statistic == pytest.approx(quadratic_form(trial))
    assert result.p_value == pytest.approx(stats.chi2.sf(quadratic_form(trial), 2))
    assert np.isnan(result.z)
    assert answer("mdir", trial, alternative="benefit").status == "not_applicable"


def test_mdir_by_permutation_equals_complete_enumeration():
    time, event = [1, 2, 2, 4, 5, 5, 7, 9, 9, 12], [1, 1, 0, 1, 1, 1, 0, 1, 0, 1]
    trial = Trial(time, event, [1, 0, 0, 0, 0, 1, 0, 1, 0, 1])
    everyone = np.array(
        [
            quadratic_form(Trial(time, event, np.isin(np.arange(10), treated)))
            for treated in itertools.combinations(range(10), 4)
        ]
    )
    p = np.mean(everyone >= quadratic_form(trial) - 1e-9)
    assert answer("mdir:resamples=200000", trial).p_value == pytest.approx(
        p, abs=4 * np.sqrt(p * (1 - p) / 200_000)
    )


@pytest.mark.parametrize("seed", range(6))
def test_renyi_is_the_largest_running_score(seed):
    trial = random_trial(seed, 50, ties=seed % 2)
    _, excess, variance = oracles.logrank_terms(trial)
    running = np.append(0, np.cumsum(excess)) / np.sqrt(variance.sum())
    result, odd = answer("renyi", trial), 2 * np.arange(200) + 1
    assert result.z == pytest.approx(running[np.abs(running).argmax()])
    inside = 4 / np.pi * np.sum((-1) ** np.arange(200) / odd * np.exp(-((np.pi * odd / result.z) ** 2) / 8))
    assert result.p_value == pytest.approx(1 - inside, abs=1e-12)
    for alternative, peak in (("benefit", running.max()), ("harm", -running.min())):
        assert answer("renyi", trial, alternative=alternative).p_value == pytest.approx(
            2 * stats.norm.sf(peak)
        )


def test_renyi_keeps_its_relative_accuracy_in_the_far_tail():
    result = answer("renyi", Trial(np.arange(1, 121), np.ones(120), np.arange(120) // 60))
    assert result.p_value == pytest.approx(4 * stats.norm.sf(result.z), rel=1e-9, abs=0)


def test_a_method_without_a_direction_must_still_find_a_clear_difference():
    @method("upside-down", directional=False)
    def upside_down(trial):
        return Result(p_value=1 - answer("logrank", trial).p_value)

    assert "declares none" in direction(Subject(REGISTRY.specs("mdir")[0]))
    with pytest.raises(Failed, match="upper tail"):
        direction(Subject(parse_spec("upside-down", upside_down)))
