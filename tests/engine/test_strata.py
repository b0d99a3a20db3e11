"""A stratified method on a simulated design without strata."""

import numpy as np

from bench import NotApplicable, Result, method
from bench.engine.evaluate import Context, evaluate
from bench.plugin.specs import parse_spec
from bench.store.settings import Settings
from support import rows_of, scenario


def test_a_design_without_strata_is_one_stratum_but_a_real_trial_is_not():
    design = scenario()
    chunk = design.simulate(1, 0, 5).chunk
    plain = rows_of("logrank", chunk)
    assert np.array_equal(rows_of("logrank:stratified=true", chunk, truth=design.truth)["z"], plain["z"])
    assert set(rows_of("logrank:stratified=true", chunk)["status"]) == {"not_applicable"}


def test_only_the_trials_that_ask_for_strata_get_zeros():
    @method("picky")
    def picky(trial):
        if trial.time[0] > 12 and trial.stratum is None:
            raise NotApplicable("needs strata")
        return Result(z=-1 if trial.stratum is None else trial.stratum.sum())

    design = scenario()
    chunk = design.simulate(1, 0, 12).chunk
    rows = evaluate(parse_spec("picky", picky), chunk, Context(Settings(), None, design.truth))
    assert list(rows["z"]) == [0 if trial.time[0] > 12 else -1 for trial in chunk]
    assert set(rows["z"]) == {0, -1}
