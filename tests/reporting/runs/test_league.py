"""What a run prints: its figures against the exported rows, and its words."""

import re

import numpy as np
import pytest

import bench
from bench.performance.league import league_document
from bench.performance.summary import summarise
from bench.reporting.runs.short_league import entries
from bench.store.database import connect
from support import cli, cli_json
from support.plugins import plugin

SEVEN = ["null", "proportional", "delayed", "early", "crossing", "stratified", "interval-censored"]


def run(*flags):
    return cli("run", *flags, "--jobs", 1).stdout


def flowing(text):
    return " ".join(text.split())


def row_of(text, name):
    return next(line for line in text.splitlines() if re.match(rf"{re.escape(name)}[ ,].*\d  ", line))


def stored():
    with connect("bench.db") as db:
        return summarise(db, brief=True)


def findings():
    return cli_json("report")["league"]


def claims():
    rows = bench.export().dropna(subset="scenario")
    rows["claim"] = ((rows.p_value <= 0.05) & (rows.z > 0)).astype(float)
    return rows.pivot(index=["scenario", "replicate"], columns="method", values="claim")


def test_the_main_job_fits_a_screen_and_accounts_for_its_figures():
    result = cli("run", "--methods", "all", "--reps", 12, "--jobs", 1)
    lines, summary = result.stdout.splitlines(), stored()
    assert len(lines) + 2 <= 55
    assert max(map(len, lines)) <= 100
    assert lines[2].startswith("Leader, not confirmed: ")
    assert summary.ranking.leader.method in lines[2]
    assert lines[-1].startswith("  bench choose")
    assert not re.search(r"[?!~*]\d|=\d\d ", result.stdout)
    assert [each.scenario for each in summary.designs][:7] == SEVEN
    assert "informed" not in [each.method for each in summary.ranking.standings]

    trials, found = claims(), league_document(summary)
    power = trials.groupby("scenario").mean()
    families = [each for each in found["families"] if len(each["scenarios"]) > 1]
    for method, name in (("informed", "the yardstick"), ("logrank", "log-rank")):
        expected = [100 * power.loc[each["scenarios"], method].mean() for each in families]
        shown = [int(each) for each in re.findall(r"  (\d+)", row_of(result.stdout, name))]
        assert shown[:6] == pytest.approx(expected, abs=0.5001)
    effects = trials.loc[[name for each in families for name in each["scenarios"]]]
    alike = found["alike"]
    assert "cox" in alike["logrank"]
    assert all((effects[head] == effects[each]).mean() >= 0.97 for head in alike for each in alike[head])
    assert "in the stratified design, " in flowing(result.stdout)
    assert "In the interval-censored design, " in flowing(result.stdout)


def test_every_league_says_where_a_test_stopped_short():
    printed = run("-m", "logrank,rmst,rmst:tau=max,rmst:tau=35", "-s", "delayed,early", "--reps", 20)
    assert "stops at 24" in row_of(printed, "rmst")
    assert [name for name in ("rmst:tau=max", "rmst:tau=35") if "stops" in row_of(printed, name)] == []
    assert "ignores what happens after 24 months; follow-up reaches 36" in printed
    assert findings()["stops_short"] == {"rmst": {"delayed": 24, "early": 24}}
    assert "A test that stops short (rmst)" in cli("report").stdout


def test_whether_the_leader_holds_is_what_a_run_without_that_family_finds():
    methods, names = "logrank,gehan,mwlr", ["delayed", "crossing", "early"]
    printed = run("-m", methods, "-s", ",".join(names), "--reps", 300)
    found = {each["family"]: each for each in findings()["without_each_family"]}
    for name in names:
        others = ",".join(each for each in names if each != name)
        ranking = cli_json("run", "-m", methods, "-s", others, "--reps", 300, "--jobs", 1)["ranking"]
        assert found[name]["first"] == ranking[0]["method"]
    assert (found["early"]["first"], found["early"]["holds"]) == ("mwlr", False)
    assert "mwlr leads without early" in flowing(printed)


def test_without_a_family_a_test_with_a_known_weakness_still_gives_way_to_a_tied_one():
    """The plugin decides as log-rank does, and is listed first."""
    body = "o, v = Chunk.of([trial]).risk_table.logrank_terms; return Result(z=o.sum() / v.sum() ** 0.5)"
    file = plugin(body, options=', caveat="It is liberal."')
    run("-m", "mine,logrank", "--plugin", file, "-s", "delayed,crossing,early", "--reps", 30)
    assert claims().mine.equals(claims().logrank)
    assert {each["first"] for each in findings()["without_each_family"]} == {"logrank"}


def test_the_best_test_of_a_special_design_is_not_averaged_away():
    methods = "logrank,gehan,logrank:stratified=true,finkelstein"
    run("-m", methods, "-s", "early,stratified,interval-censored", "--reps", 300)
    best = {each["design"]: each for each in findings()["best_by_design"]}
    assert best["stratified"]["method"] == "logrank:stratified=true"
    assert best["stratified"]["power"] == claims().loc["stratified"]["logrank:stratified=true"].mean()
    assert best["interval-censored"]["method"] == "finkelstein"
    assert "logrank" in best["interval-censored"]["tied"]


def test_a_run_ends_by_saying_where_a_plugin_stands():
    body = "from bench_plugins.gehan import gehan\nreturn Result(z=gehan(Chunk.of([trial])).z[0])"
    file = plugin(body, top="from bench import Chunk")
    printed = run("-m", "logrank,mine", "-s", "null,delayed,early", "--reps", 150, "--plugin", file)
    power = 100 * claims().groupby("scenario").mean()
    gain, loss = np.abs(power.mine - power.logrank)[["early", "delayed"]]
    place = [each["method"] for each in cli_json("report")["ranking"]].index("mine") + 1
    ending = flowing(printed.partition("Where mine stands")[2])
    assert ending.startswith(f"mine is in place {place} of the 2 tests")
    size = 100 * (bench.export().query("scenario == 'null' and method == 'mine'").p_value <= 0.05).mean()
    assert f"Its type I error is {size:.1f}% (too few trials to tell)" in ending
    assert f"gains {gain:.0f} points of power in the scenario early; it loses {loss:.0f} in delayed" in ending


def test_a_test_that_is_ruled_out_says_so_in_words():
    printed = run("-m", "logrank,fh:gamma=1,mdir", "-s", "delayed,freidlin-korn/early-harm", "--reps", 100)
    assert "ruled out: false claims" in row_of(printed, "fh:gamma=1")
    assert "not ranked: no direction" in row_of(printed, "mdir")


def test_margins_are_shown_on_each_tests_scale():
    design = {"n": 100, "margin": 1.25, "horizon": 10, "control": {"rate": 0.1}, "analysis": {"time": 20}}
    bench.run("cox,rmst,km-z", design, reps=10, jobs=1)
    printed = cli("report").stdout
    time_lost = (1 - np.exp(-1)) / 0.1 - (1 - np.exp(-1.25)) / 0.125
    assert re.search(r"cox +a hazard ratio of 1.25", printed)
    assert re.search(rf"rmst +{time_lost:.3f} time units of restricted mean survival lost", printed)
    assert re.search(rf"km-z +{100 * (np.exp(-1) - np.exp(-1.25)):.2f} points of survival lost", printed)
    assert "% of trials that show non-inferiority" in printed
    assert "in favour of treatment" not in printed


def test_estimates_with_competing_events_are_called_cause_specific():
    run("-m", "cox,fine-gray", "-s", "competing", "--reps", 10)
    estimates = cli("report").stdout.partition("Estimates in")[2]
    assert "cause-specific" in row_of(estimates, "cox")
    assert "cause-specific" not in row_of(estimates, "fine-gray")


def test_a_test_without_a_direction_is_told_so_though_the_one_sided_checks_pass_it_by():
    text = flowing(run("--methods", "logrank,mdir", "--reps", 2))
    assert "multi-direction log-rank" in text.partition("Tests without a direction")[2]
    assert stored().ranking.of("mdir").objections[0].fault == "no direction"
    assert "does not apply to 0" not in text


def test_a_test_whose_checks_cannot_be_settled_is_called_ruled_out_in_every_table():
    printed = run("-m", "logrank,median")
    assert "Ruled out: median survival, which too often has no result" in printed
    assert "median survival, no result in" in flowing(cli("report").stdout)
    summary = stored()
    assert {each.method: each.block for each in entries(summary, summary.ranking)}["median"] == "Ruled out"
