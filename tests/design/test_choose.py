import tomllib

import pytest
from scipy import stats

import bench
import bench.survival
from bench.design import choice
from bench.engine import runner
from support import SCENARIOS, cli, cli_json, query, refusal, stored_rows

PLAN = SCENARIOS / "plan.toml"
SMALL = {"name": "small", "n": 60, "control": {"median": 12}, "treatment": {"hazard_ratio": 0.5}}


def test_the_manuals_plan_confirms_the_modestly_weighted_test():
    methods = "logrank,fh:rho=0:gamma=1,mwlr,maxcombo,rmst,awlr"
    chosen = cli_json("choose", "--scenarios", PLAN, "--methods", methods, "--jobs", 1)
    advice = chosen["recommendation"]
    assert (advice["method"], advice["confirmed"]) == ("mwlr", True)
    assert (chosen["alternative"], chosen["alpha"]) == ("benefit", 0.025)
    barred = {row["method"] for row in chosen["ranking"] if row["verdict"] == "not recommended"}
    assert barred == {"fh:rho=0:gamma=1", "maxcombo", "awlr"}
    assert {each.partition(": ")[0] for each in advice["ruled_out"]} == barred | {"logrank"}
    assert "Magirr and Burman" in advice["analysis_plan"]
    assert advice["alpha"] == 0.025
    (passed_over,) = (each for each in advice["ruled_out"] if each.startswith("logrank"))
    assert "has the most power of the remaining tests in plan/at-once" in passed_over
    assert cli_json("report") == chosen
    # The figures of the confirmed test rest on trials that had no part in picking it.
    for row in (row for row in chosen["scenarios"] if row["method"] == "mwlr"):
        sql = "SELECT count(*), avg(p_value <= 0.025) FROM replicates WHERE method = 'mwlr' AND "
        sql += f"scenario = '{row['scenario']}' AND replicate >= {row['held_out']}"
        assert query(sql) == [(row["reps"], row["rejection_rate"])]
        assert row["held_out"] >= (choice.SCREENING if row["part"] == "power" else 0)


def test_unequal_visits_rule_out_log_rank_on_a_derived_null():
    file = f"{SCENARIOS / 'unequal-visits.toml'}/ph"
    frame = bench.choose(file, "logrank,finkelstein", reps=500, jobs=1)
    null = frame[(frame.effect == "null") & (frame.method == "logrank")].iloc[0]
    assert null.inflated
    assert null.rejection_rate == pytest.approx(0.27, abs=0.06)
    advice = frame.attrs["recommendation"]
    assert (advice["method"], advice["confirmed"], advice["analysis_plan"]) == ("finkelstein", False, None)
    assert [each.partition(":")[0] for each in advice["ruled_out"]] == ["logrank"]
    assert "--reps" in cli("report").stdout.splitlines()[-1]


@bench.method("liberal", chunked=True)
def liberal(chunk):
    z = bench.survival.weighted_z(chunk.strata(False))
    return bench.Results(z=z + stats.norm.isf(0.025) - stats.norm.isf(0.035))


@pytest.mark.parametrize("seed", [1, 2])
def test_a_test_at_1_4_times_its_level_gains_nothing_by_it(seed):
    frame = bench.choose(SMALL | {"analysis": {"time": 12}}, ["logrank", liberal], seed=seed, jobs=1)
    advice = frame.attrs["recommendation"]
    assert (advice["method"], advice["confirmed"]) == ("logrank", True)
    assert advice["ruled_out"][0].startswith("liberal: ")


def test_an_interrupted_choice_resumes_to_the_same_rows(monkeypatch):
    arguments = (SMALL, "logrank,mwlr,gehan")
    whole = bench.choose(*arguments, reps=3000, tolerance=2, jobs=1, db="whole.db")
    store, calls = runner.store, iter(range(10**6))

    def failing(*given):
        if next(calls) == 22:
            raise KeyboardInterrupt
        store(*given)

    with monkeypatch.context() as patch:
        patch.setattr(runner, "store", failing)
        with pytest.raises(KeyboardInterrupt):
            bench.choose(*arguments, reps=3000, tolerance=2, jobs=1)
    assert not (cli_json("report")["recommendation"] or {}).get("confirmed")
    assert bench.resume(jobs=1).attrs["recommendation"] == whole.attrs["recommendation"]
    assert stored_rows() == stored_rows("whole.db")
    assert "bench choose" in refusal("run", "--extend", 1, "--reps", 10**5)


def test_without_never_better_scenarios_a_late_weighted_test_may_win_and_the_verdict_says_so():
    flags = ("-s", "delayed", "-m", "logrank,fh:gamma=1", "--reps", 2000, "--tolerance", 2, "-j", 1)
    advice = cli_json("choose", *flags, "--no-twins")["recommendation"]
    assert (advice["method"], advice["confirmed"]) == ("fh:gamma=1", True)
    assert "can claim benefit for a treatment whose survival is never better" in advice["analysis_plan"]
    assert "False claims of benefit were not checked, as asked." in advice["cautions"]
    assert "no scenario in which treatment is ever better" in refusal("choose", "-s", "null,freidlin-korn")


def test_looks_and_calibrated_boundaries_go_through_a_choice():
    design = SMALL | {"analysis": {"events": 50}, "interim": {"shares": [0.6], "boundaries": "calibrated"}}
    frame = bench.choose(design, "logrank,gehan", reps=3000, tolerance=2, jobs=1)
    assert frame.attrs["recommendation"]["confirmed"]
    assert "60% of the events" in frame.attrs["recommendation"]["analysis_plan"]
    assert set(frame.boundaries) == {"calibrated"}


def test_the_plan_names_the_patients_enrolled_and_what_counts_as_power():
    halfway = SMALL | {"n": 200, "accrual": {"per_month": 5}, "analysis": {"time": 20}}
    frame = bench.choose(halfway, "logrank", goal="difference", reps=3000, tolerance=2, jobs=1)
    plan = frame.attrs["recommendation"]["analysis_plan"]
    assert "on average, 100 patients and" in plan
    assert "power to show a difference in either direction" in plan


def test_each_distinct_design_gets_one_null_and_a_given_null_is_kept():
    table = tomllib.loads(PLAN.read_text()) | {"name": "plan"}
    table["variants"]["effect"]["none"] = {}
    frame = bench.choose([table, "stratified"], "logrank", reps=100, jobs=1)
    nulls = [name for name in frame.scenario[frame.effect == "null"] if "median" not in name]
    assert nulls == ["plan/none", "stratified/null"]
    derived = bench.report(table="designs").query("purpose == 'probe'")
    assert list(derived.null) == ["plan/none"] * 3 + ["stratified/null"] * 3
