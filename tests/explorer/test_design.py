"""What lies behind the page: controls, the file that repeats the figures, and work that is stopped."""

import queue
import re
import shlex
import sys
from contextlib import closing, suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binomtest

import bench
from bench.design.size_rows import SizeRow
from bench.explorer.model.applying import sized
from bench.explorer.model.controls import Controls
from bench.explorer.model.explorer import Explorer
from bench.explorer.model.figures import Rate
from bench.explorer.model.wording import of_controls
from bench.plugin.lookup.scenarios import select_scenarios
from bench.simulation.overrides import with_settings
from bench.simulation.scenario import Scenario
from bench.store.settings import Settings
from support import DESIGN, REGISTRY, cli_json, refusal

KINDS = ["delayed", "null", "stratified", "interval-censored", "non-inferiority", "prognostic", "switching"]
KINDS += ["competing-harm", "gallium/1", "thunus/II-20"]
ONE_SIDED = Settings(alternative="benefit")


def controls_of(scenario):
    return Controls(select_scenarios(REGISTRY, scenario)[0], ONE_SIDED)


def moved(scenario, **values):
    return Scenario.of("moved", controls_of(scenario).applied(values)[0])


def last_figures(scenario, methods, reps=200, **values):
    """Computed in this process."""
    explorer = Explorer(scenario, methods, reps, {"jobs": 1, "progress": False}, Path.cwd())
    design = explorer.design_at(values)
    Path(design.file_name).write_text(design.text)
    *_, found = design.figures(explorer.machine, Path.cwd())
    return found


@pytest.mark.parametrize("name", KINDS)
def test_controls_at_rest_change_nothing(name):
    controls = controls_of(name)
    table, settings = controls.applied({each.key: each.value for each in controls.all})
    assert (table, settings) == (select_scenarios(REGISTRY, name)[0].table, ONE_SIDED)


def test_each_control_means_what_its_label_says():
    values = {"n": 900, "ratio": "2.0", "median": 10, "cure": 20, "before": 1.5, "change": 4, "after": 0.5}
    values |= {"accrual": 18, "dropout": 10, "end": "first", "events": 300, "time": 40}
    scenario = moved(DESIGN | {"time_unit": "months", "resolution": 0.5}, **values)
    design, truth = scenario.design, scenario.truth
    assert truth.survival(0, 10) == pytest.approx(0.2 + 0.8 / 2)
    assert truth.hazard(1, [3.9, 4.1]) / truth.hazard(0, [3.9, 4.1]) == pytest.approx([1.5, 0.5])
    assert design.dropout_laws[1].survival(12) == pytest.approx(0.9)
    assert (design.n, design.allocation.ratio, design.accrual.duration, design.resolution) == (
        900,
        2,
        18,
        0.5,
    )
    assert scenario.table["analysis"] == {"events": 300, "time": 40, "rule": "first"}


def test_a_control_at_nothing_removes_its_key():
    start = DESIGN | {"control": {"median": 12, "cure": 0.1}}
    scenario = moved(start, cure=0, change=0, after=1, accrual=0, dropout=0)
    assert scenario.table == {"n": 600, "control": {"median": 12}, "analysis": {"events": 450}}


def test_with_progression_the_controls_name_what_they_move():
    assert {"Control arm: progression", "Hazard ratio: progression"} <= {
        each.group for each in controls_of("switching").all
    }
    table = moved("switching", median=5, after=0.4).table
    assert table["progression"] == {"control": {"median": 5}, "treatment": {"hazard_ratio": 0.4}}
    assert table["control"] == {"rate": 0.02}
    medians = {"n": 100, "pfs": {"control": {"median": 6}}, "os": {"control": {"median": 20}}}
    pfs = moved(medians, median=8, after=0.5).truth.endpoint("pfs")
    assert [pfs.quantile(arm, 0.5) for arm in (0, 1)] == pytest.approx([8, 16], rel=1e-3)


def test_a_control_that_does_not_apply_has_a_reason_and_no_effect():
    own = {"treatment": {"median": 20}, "accrual": {"per_month": 30}, "dropout": {"control": {"median": 50}}}
    fixed = [each.key for each in controls_of(DESIGN | own).all if each.reason]
    assert fixed == ["before", "change", "after", "accrual", "dropout"]
    assert moved(DESIGN | own, **dict.fromkeys(fixed, 2)).table == moved(DESIGN | own).table


@pytest.mark.parametrize("value", [None, -1, "12", True])
def test_a_box_without_a_number_is_named(value):
    with pytest.raises(bench.BenchError, match="“Accrual lasts” needs a number"):
        moved(DESIGN, accrual=value)


OF_A_FILE = re.compile(r"[a-z]\.[a-z]|[a-z]_[a-z]|--|\[| = |\bn\b|(?i:scenario)")
AWKWARD = {
    "shares": {"interim": {"shares": [0.5]}},
    "counts": {"interim": {"events": [200]}},
    "dates": {"interim": {"times": [12]}},
    "blocks": {"allocation": {"method": "blocks", "block_size": 4}},
    "visits": {"visits": {"every": 3}, "analysis": {"time": 30}},
    "endless": {"analysis": {}},
    "margin": {"margin": 1.3, "analysis": {"event_fraction": 0.7}},
}


@pytest.mark.parametrize("name", AWKWARD)
def test_a_choice_is_ruled_out_just_if_the_design_cannot_have_it(name):
    controls = controls_of(DESIGN | AWKWARD[name])
    for control in (each for each in controls.all if each.key in ("ratio", "end")):
        ruled_out = set(control.ruled_out)
        control.ruled_out.clear()
        refused = set(control.choices)
        for choice in control.choices:
            with suppress(bench.BenchError):
                Scenario.of("design", controls.applied({control.key: choice})[0])
                refused.remove(choice)
        assert ruled_out == refused


@pytest.mark.parametrize("name", AWKWARD)
def test_refusals_speak_of_the_controls(name):
    controls, numbers = (
        controls_of(DESIGN | AWKWARD[name]),
        st.sampled_from([0, 0.5, 1, 2, 10, 100, 199, 1e9]),
    )
    moves = {
        each.key: st.sampled_from(list(each.choices)) if each.choices else numbers for each in controls.all
    }

    @settings(max_examples=40)
    @given(st.lists(st.sampled_from(list(moves)), min_size=1, max_size=3), st.data())
    def check(keys, data):
        message = ""
        try:
            Scenario.of("design", controls.applied({key: data.draw(moves[key]) for key in keys})[0])
        except bench.BenchError as error:
            message = of_controls(str(error))
        assert not OF_A_FILE.search(message), message

    check()


@pytest.mark.parametrize("question", [("size", 0.9, "patients"), ("choose",)])
def test_a_design_without_an_effect_is_refused_in_the_controls_words(question, scratch):
    explorer = Explorer(None, "logrank", 10, {"jobs": 1}, scratch)
    with pytest.raises(bench.BenchError) as refused:
        next(getattr(explorer.design_at({"after": 1}), question[0])(*question[1:], explorer.machine, scratch))
    message = of_controls(str(refused.value))
    assert message.endswith("Change the hazard ratio.")
    assert not OF_A_FILE.search(message)


@pytest.mark.parametrize(
    ("analysis", "solve", "changes"),
    [
        ({"events": 450}, "patients", {"n": 811, "analysis.events": 608}),
        ({"event_fraction": 0.7}, "patients", {"n": 811}),
        ({"event_fraction": 0.7}, "events", {"analysis.events": 517}),
        ({"time": 30}, "events", {"analysis.events": 517}),
        ({"events": 450}, "time", {"analysis.time": 41.27}),
        ({"events": 450, "time": 30, "rule": "first"}, "time", {"analysis.time": 41.27}),
    ],
)
def test_an_applied_size_gives_the_design_of_the_answer(analysis, solve, changes):
    start = DESIGN | {"analysis": analysis}
    wanted = Scenario.of("sized", with_settings(start, changes)).design
    targets = {"event_target": wanted.target_events, "time_target": wanted.analysis.time}
    row = SizeRow("design", "logrank", 0.9, solve, n=wanted.n, changes=changes, **targets)
    found = moved(start, **sized(row, moved(start), "event_fraction" in analysis).values).design
    assert (found.n, found.final_cut) == (wanted.n, wanted.final_cut)


def test_a_size_that_moves_the_looks_is_not_applied_in_part():
    changes = {"n": 800, "analysis.events": 600, "interim.events": [267]}
    row = SizeRow("design", "logrank", 0.9, "patients", n=800, event_target=600, changes=changes)
    found = sized(row, moved(DESIGN | AWKWARD["counts"]), False)
    assert not found.values
    assert "moves the interim looks" in found.reason


@pytest.mark.parametrize("count", [0, 7, 200])
def test_the_interval_is_wilsons(count):
    rate = Rate.of(count / 200, 200)
    assert (rate.low, rate.high) == pytest.approx(
        binomtest(count, 200).proportion_ci(method="wilson"), abs=1e-7
    )


@pytest.mark.parametrize(
    "name", ["delayed:interim.shares=[0.5]:analysis.events=200", "stratified", "non-inferiority", "switching"]
)
def test_the_figures_are_those_of_the_scenario_and_its_null(name):
    found = last_figures(name, "logrank")
    (line,) = found.tests
    planned, null = cli_json(*shlex.split(found.answer.call.line)[1:], "--jobs", 1)["scenarios"]
    assert (line.rate.value, line.error.value) == (planned["power"], null["check"]["rate"])
    (original,) = select_scenarios(REGISTRY, name)
    level = {"alpha": 0.025, "alternative": "benefit"} if original.margin else {}
    rows = bench.run("logrank", [name, original.null("null").table], reps=200, jobs=1, **level)
    assert (line.rate.value, line.error.value) == (rows.power[0], rows.rejection_rate[1])
    assert ("non-inferiority" in found.heading) == bool(original.margin)


def test_rejections_that_show_no_benefit_are_not_called_power():
    found = last_figures("competing-harm", "logrank,gray")
    assert [line.instead.startswith("Not power") for line in found.tests] == [True, True]
    assert found.tests[1].rate.low < 0.753 < found.tests[1].rate.high  # cmprsk
    assert "not a benefit" in " ".join(found.preface[0].text)


def test_the_page_can_only_pick_among_the_tests_on_offer(scratch):
    explorer = Explorer(None, None, 100, {}, scratch)
    assert [spec.text for spec in explorer.design_at({"tests": ("cox", "rmst:tau=1", "a.py")}).specs] == [
        "cox"
    ]


STUCK = """
import pathlib, time
from bench import hookimpl, method

@method("stuck")
def stuck(trial):
    "Never answers."
    pathlib.Path("called").touch()
    time.sleep(1000)

@hookimpl
def bench_methods():
    return [stuck]
"""


def test_a_change_stops_work_that_is_stuck(scratch):
    Path("stuck.py").write_text(STUCK)
    status = queue.SimpleQueue()
    with closing(Explorer(None, None, 50, {"jobs": 1, "plugins": "stuck.py"}, scratch)) as explorer:
        assert explorer.ticked[-1].text == "stuck"
        background = explorer.background("figures")
        background.start(explorer.design_at({"tests": ["stuck"]}).figures, status.put)
        while not Path("called").exists():
            with suppress(queue.Empty):
                assert status.get(timeout=0.05).busy
        background.start(explorer.design_at({"tests": ["logrank"]}).figures, status.put)
        while (latest := status.get(timeout=120)).busy:
            assert latest.answer is None or latest.answer.tests[0].spec == "logrank"
    assert (latest.refusal, latest.answer.reps) == ("", 50)
    assert latest.answer.answer.call.line.endswith("--plugin stuck.py")


def test_without_shiny_it_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "shiny", None)
    assert 'pip install ".[explore]"' in refusal("explore")
