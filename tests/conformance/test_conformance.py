import itertools

import numpy as np
import pytest

import bench
from bench import Result, Undefined, method
from bench.conformance import assert_conforms, check
from support import REGISTRY, cli
from support.plugins import plugin


def logrank_z(trial):
    excess, variance = bench.Chunk.of([trial]).risk_table.logrank_terms
    return excess.sum() / variance.sum() ** 0.5


def failures(function):
    return {each.check: each.detail for each in check(method("mine")(function)) if each.failed}


@pytest.mark.parametrize("name", REGISTRY.methods)
def test_every_built_in_conforms(name, monkeypatch):
    # Their levels are measured on 10,000 trials and more in docs/validation.md.
    monkeypatch.setattr("bench.conformance.checks._NULL_TRIALS", 500)
    monkeypatch.setattr("bench.conformance.estimates._TRIALS", 300)
    findings = check(f"{name}:resamples=99:stop_after=10" if name == "konp" else name)
    assert len(findings) >= 11
    assert [each for each in findings if each.failed] == []


def test_a_flipped_sign_is_caught():
    found = failures(lambda trial: Result(z=-logrank_z(trial)))
    assert list(found) == ["direction"]
    assert "flip its sign" in found["direction"]


def test_a_halved_variance_is_caught():
    found = failures(lambda trial: Result(z=logrank_z(trial) * 2**0.5))
    assert list(found) == ["null-calibration"]
    assert "variance is too small" in found["null-calibration"]


def test_hidden_state_is_caught():
    calls = itertools.count()
    assert (
        "Keep no state"
        in failures(lambda trial: Result(z=logrank_z(trial) + 1e-9 * next(calls)))["repeatability"]
    )


def test_dependence_on_row_order_is_caught():
    def untied(trial):  # breaks ties by position
        return Result(
            z=logrank_z(bench.Trial(trial.time * (1 + 1e-6 * np.arange(len(trial))), trial.event, trial.arm))
        )

    assert "Shuffling the rows" in failures(untied)["row-order"]


def test_a_fixed_time_asymmetry_writing_and_careless_hard_cases_are_caught():
    def fixed_time(trial):
        return Result(z=logrank_z(bench.Trial(trial.time, trial.event & (trial.time < 15), trial.arm)))

    assert "time-unit" in failures(fixed_time)
    assert "arm-swap" in failures(lambda trial: Result(z=logrank_z(trial) + 0.01))
    assert "Work on a copy" in failures(lambda trial: trial.time.sort())["untouched-inputs"]
    assert (
        "With no events"
        in failures(lambda trial: Result(z=logrank_z(trial) + 0 / int(trial.event.sum())))["hard-cases"]
    )
    assert (
        "without any event" in failures(lambda trial: Result(z=np.nan_to_num(logrank_z(trial))))["hard-cases"]
    )


def test_covariates_are_exercised_only_where_they_are_used():
    def uncentred(trial):
        shift = sum(each.mean() for each in trial.covariates.values())
        return Result(z=logrank_z(trial) * (1 + 1e-3 * shift))

    def unguarded(trial):
        x = np.column_stack([np.ones(len(trial)), *trial.covariates.values()])
        if trial.covariates and np.linalg.matrix_rank(x) < x.shape[1]:
            raise np.linalg.LinAlgError("singular")
        return Result(z=logrank_z(trial) * (1 - 0.01 * len(trial.covariates)))

    assert "origin, unit and order" in failures(uncentred)["covariates"]
    assert "With a constant covariate" in failures(unguarded)["covariates"]
    outcomes = {(each.method, each.check): each.outcome for each in check("cox")}
    assert (outcomes["cox", "covariates"], outcomes["cox:adjusted=true", "covariates"]) == ("skip", "pass")
    assert outcomes["cox", "margin"] == outcomes["cox:adjusted=true", "margin"] == "pass"


@pytest.mark.parametrize(
    ("widening", "advice"), [(-1, "Measure z from the margin"), (1.5, "too wide"), (1, "")]
)
def test_a_margin_on_the_wrong_side_or_too_wide_is_caught(widening, advice):
    def shifted(trial, hazard_ratio_margin):
        if not trial.event.any():
            raise Undefined("no events")
        information = bench.Chunk.of([trial]).risk_table.logrank_terms[1].sum()
        return Result(z=logrank_z(trial) + widening * np.log(hazard_ratio_margin or 1) * information**0.5)

    found = failures(shifted)
    assert advice in found["margin"] if advice else "margin" not in found


def test_a_spec_with_its_own_margin_is_not_held_to_equal_arms():
    assert_conforms("cox:margin=1.3")


def test_a_method_that_resamples_rows_with_rng_passes():
    @method("mine")
    def permuted(trial, rng):
        if not trial.event.any():
            raise Undefined("no events")
        scores = rng.permuted(np.tile(trial.time - trial.time.mean(), (200, 1)), axis=1) @ trial.arm
        return Result(z=(trial.time - trial.time.mean()) @ trial.arm / scores.std())

    assert_conforms(permuted)


def test_the_command_exits_with_1_and_survives_a_crash():
    assert "flip its sign" in " ".join(
        cli("plugin", "check", plugin("return Result(z=-logrank_z(trial))"), code=1).stdout.split()
    )
    assert (
        "killed its process"
        in cli("plugin", "check", "mine", "--plugin", plugin("os._exit(1)"), code=1).stdout
    )
    with pytest.raises(AssertionError, match="direction"):
        assert_conforms(method("mine")(lambda trial: Result(z=-logrank_z(trial))))
