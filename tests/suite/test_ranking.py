"""The ranking by family, against the same sums made with pandas from the exported rows."""

import numpy as np
import pytest

import bench
from bench.performance.summary import summarise
from bench.store.database import connect

TESTS = ["logrank", "gehan", "mwlr", "rmst"]


def summary():
    with connect("bench.db") as db:
        return summarise(db)


def design(name, family, ratios, n=150):
    treatment = {"hazard_ratio": ratios, "breaks": [5]}
    return {"name": name, "family": family, "n": n, "control": {"median": 12}, "treatment": treatment}


def claims():
    """Whether each test claims benefit, by scenario and replicate."""
    rows = bench.export()
    rows["claim"] = ((rows.p_value <= 0.05) & (rows.z > 0)).astype(float)
    return rows.pivot(index=["scenario", "replicate"], columns="method", values="claim")


def test_losses_are_those_of_the_families_mean_powers():
    families = {"late": ["a", "b"], "soon": ["c", "d", "e"], "alone": ["alone"]}
    scenarios = [
        *(design(name, "late", [1, ratio]) for name, ratio in zip("ab", (0.5, 0.6))),
        *(design(name, "soon", [ratio, 1]) for name, ratio in zip("cde", (0.2, 0.3, 0.4))),
        design("alone", "", [0.7, 0.7]),
    ]
    bench.run([*TESTS, "informed"], scenarios, reps=200, jobs=1)
    trials, ranking = claims()[TESTS], summary().ranking
    by_scenario = trials.groupby("scenario").mean()
    power = {name: by_scenario.loc[members].mean() for name, members in families.items()}
    assert ranking.best == {name: each.idxmax() for name, each in power.items()}
    assert {each.method for each in ranking.standings} == set(TESTS)
    for each in ranking.standings:
        losses = {name: own.max() - own[each.method] for name, own in power.items()}
        worst = max(losses, key=losses.get)
        gaps = (trials[ranking.best[worst]] - trials[each.method]).groupby("scenario")
        error = np.sqrt((gaps.sem(ddof=0)[families[worst]] ** 2).sum()) / len(families[worst])
        assert each.worst_loss == pytest.approx((losses[worst], error))
        assert (each.worst_family, each.worst_scenario) == (worst, gaps.mean()[families[worst]].idxmax())
        assert each.mean_power.value == pytest.approx(np.mean([own[each.method] for own in power.values()]))
    assert ranking.leader.worst_loss.value == min(each.worst_loss.value for each in ranking.standings)


def test_mean_power_does_not_move_when_another_test_joins():
    def score(methods):
        bench.run(methods, "proportional,delayed,suite/small/delayed", reps=60, jobs=1)
        return summary().ranking.of("gehan").mean_power

    assert score("gehan,logrank") == score("mwlr,gehan,rmst,logrank")


def test_settings_that_are_typed_are_not_pooled_and_a_name_does_not_join_a_family():
    bench.run("logrank", "delayed,suite/small/delayed,early", set={"n": [100, 200]}, reps=5, jobs=1)
    assert list(summary().ranking.best) == ["delayed:n=100", "delayed:n=200", "early:n=100", "early:n=200"]
    scenarios = [design("a", "late", [1, 0.5]), design("b", "late", [1, 0.6]), design("late", "", [1, 0.7])]
    bench.run("logrank", scenarios, reps=5, jobs=1)
    assert list(summary().ranking.best) == ["late (family)", "late"]
