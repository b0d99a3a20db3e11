"""Other people's plugins, working and broken."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import bench
from bench.support.imports import imports_in
from support import ROOT, cli, cli_json, process, query, refusal, stored_rows
from support.plugins import HEAD, plugin

RUN = ("--scenarios", "delayed:n=60", "--reps", 40)

EVENT_COUNT = '''
from bench import Result, Trial, hookimpl, method

@method("event-count")
def event_count(trial: Trial, *, scale: float = 1.0) -> Result:
    """Compare the arms' event counts."""
    control, treated = (trial.event[trial.arm == arm].sum() for arm in (0, 1))
    return Result(z=scale * (control - treated) / (control + treated) ** 0.5)

@hookimpl
def bench_methods():
    return [event_count]
'''


def test_the_smallest_plugin_runs_in_workers_and_gets_its_p_value():
    Path("count.py").write_text(EVENT_COUNT)
    cli(
        "run",
        "--methods",
        "event-count:scale=2",
        "--plugin",
        "count.py",
        *RUN,
        "--jobs",
        2,
        "--alternative",
        "benefit",
    )
    events = bench.simulate("delayed:n=60", 40).groupby(["replicate", "arm"]).event.sum().unstack()
    z = 2 * (events[0] - events[1]) / events.sum(axis=1) ** 0.5
    assert np.array(query("SELECT z, p_value FROM replicates ORDER BY replicate")) == pytest.approx(
        np.column_stack([z, stats.norm.sf(z)])
    )
    assert "Did you mean 'scale'?" in refusal(
        "compare", "gehan", "--plugin", "count.py", "--methods", "event-count:scal=2"
    )


def test_a_method_is_handed_what_it_names():
    body = (
        "return Result(z=1, details=dict(side=alternative, at=horizon, level=confidence, "
        "random=type(rng).__name__))"
    )
    file = plugin(body, signature="trial, *, rng, alternative, horizon, confidence")
    (row,) = cli_json(
        "compare", "gehan", "--plugin", file, "--methods", "mine", "--alternative", "harm", "--alpha", 0.025
    )
    assert row["details"] == {"side": "harm", "at": 20, "level": 0.95, "random": "Generator"}


def test_an_own_p_value_is_not_passed_off_as_one_sided():
    (row,) = cli_json(
        "compare",
        "gehan",
        "--plugin",
        plugin("return Result(z=1, p_value=0.3)"),
        "--methods",
        "mine",
        "--alternative",
        "benefit",
    )
    assert (row["status"], row["p_value"]) == ("not_applicable", None)


def test_a_function_from_python_needs_no_file():
    @bench.method("constant")
    def constant(trial, *, z=1.0):
        return bench.Result(z=z)

    frame = bench.run(["logrank", constant], "null", reps=10, alpha=0.4, db=None)
    assert list(frame.method) == ["logrank", "constant"]
    assert frame.rejection_rate[1] == 1


BROKEN = [
    ("raise ZeroDivisionError('oops')", "error", "ZeroDivisionError: oops"),
    ("sys.exit(3)", "error", "SystemExit: 3"),
    ("return 0.03", "error", "returned float"),
    ("return Result()", "error", "neither z nor p_value"),
    ("return Result(z='big')", "error", "z of type str"),
    ("return Result(z=trial.time)", "error", "must be one number"),
    ("return Result(p_value=1.5)", "error", "outside 0 to 1"),
    ("return Result(z=1, details={'all': trial})", "error", "Trial in params or details"),
    ("trial.time[:] = 0", "error", "read-only"),
    ("return Result(z=float('nan'))", "undefined", "z is not a finite number"),
    ("raise Undefined('too few')", "undefined", "too few"),
]


def test_a_broken_method_is_named_and_harms_no_other():
    body = "\n".join(f"if case == {number}: {case[0]}" for number, case in enumerate(BROKEN))
    specs, design = [f"mine:case={number}" for number in range(len(BROKEN))], (*RUN[:2], "--reps", 8, "-j", 1)
    file = plugin(body, signature="trial, *, case: int")
    said = cli("run", "--methods", ",".join([*specs, "logrank"]), "--plugin", file, *design).stderr
    for spec, (_, status, note) in zip(specs, BROKEN):
        ((stored_status, stored_note, count, p_values),) = query(
            f"SELECT status, note, count(*), count(p_value) FROM replicates WHERE method = '{spec}' "
            "GROUP BY 1, 2"
        )
        assert (stored_status, count, p_values) == (status, 8, 0)
        assert note in stored_note
        assert (f"Method {spec} failed" in said) == (status == "error")
    assert "Traceback" not in said
    cli("run", "--methods", "logrank", *design, "--db", "clean.db")
    assert [row for row in stored_rows()[0] if row[1] == "logrank"] == stored_rows("clean.db")[0]


def test_a_method_that_keeps_killing_its_worker_is_given_up():
    run = ("run", "--methods", "mine,logrank", "--plugin", plugin("os._exit(7)"), *RUN[:2], "--reps", 2000)
    rows = cli_json(*run, "--jobs", 2)["scenarios"]
    assert [(row["valid"], row["error"]) for row in rows] == [(0, 2000), (2000, 0)]
    assert query("SELECT note, count(*) FROM replicates WHERE method = 'mine' GROUP BY 1") == [
        ("killed its worker process (exit code 7)", 8),
        ("not run, as it finished none of the first 8 trials: killed its worker process (exit code 7)", 1992),
    ]


def test_a_chunked_method_that_raises_loses_only_the_trials_at_fault():
    body = "assert not (chunk.total(chunk.event) % 2).any(); return Results(z=np.ones(len(chunk)))"
    cli(
        "run",
        "--methods",
        "mine",
        "--plugin",
        plugin(body, signature="chunk", options=", chunked=True"),
        *RUN,
    )
    assert set(query("SELECT status, events % 2 FROM replicates JOIN trials USING (replicate)")) == {
        ("ok", 0),
        ("error", 1),
    }


def test_debug_shows_the_traceback_and_the_replicate_can_be_had_again():
    file = plugin("return Result(z=1 / (int(trial.event.sum()) % 2))")
    assert 'mine.py", line' in cli("run", "--methods", "mine", "--plugin", file, *RUN, "--debug").stderr
    ((index,),) = query("SELECT max(replicate) FROM replicates WHERE status = 'error'")
    assert bench.replicate("delayed:n=60", index).event.sum() % 2 == 0


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("import no_such_package", "ModuleNotFoundError"),
        ("def (", "SyntaxError"),
        ("raise SystemExit(1)", "SystemExit"),
        ("x = 1", "it has no hook"),
        (HEAD + "@hookimpl\ndef bench_method(): return []", "'bench_method' is not a hook"),
        (HEAD + "@hookimpl\ndef bench_methods(): return [len]", "is not a method"),
        (HEAD + "@hookimpl\ndef bench_methods(): return 1 / 0", "ZeroDivisionError"),
        (EVENT_COUNT.replace("event-count", "logrank"), "'logrank' is already taken by survbench"),
    ],
)
def test_a_plugin_that_cannot_be_used_is_named_and_the_rest_work(source, message):
    Path("bad.py").write_text(source)
    output = cli("compare", "gehan", "--methods", "logrank", "--plugin", "bad.py", "--format", "json")
    assert "bad.py" in output.stderr
    assert message in output.stderr
    assert json.loads(output.stdout)[0]["z"] == pytest.approx(4.097919105)


def test_what_a_plugin_prints_stays_out_of_the_results():
    file = plugin("print('chatter'); return Result(z=1)", top="print('hello')")
    done = process("compare", "gehan", "--plugin", file, "--methods", "mine", "--format", "json")
    assert json.loads(done.stdout)[0]["z"] == 1


def test_workers_keep_their_libraries_to_one_thread():
    file = plugin(
        "np.ones((300, 300)) @ np.ones((300, 300)); return Result(z=int(os.environ['OPENBLAS_NUM_THREADS']))"
    )
    assert bench.compare("gehan", "mine", plugins=file).z[0] == 1


def test_plugins_add_scenarios_and_data_sets():
    Path("more.py").write_text(
        HEAD
        + "@hookimpl\ndef bench_scenarios(): return [{'name': 'ours', 'n': 30, 'control': {'median': 2}}]\n"
        "@hookimpl\ndef bench_datasets(): return [Dataset('pilot', Trial([1, 2], [1, 1], [0, 1]))]"
    )
    run = cli_json(
        "run",
        "--plugin",
        "more.py",
        "--methods",
        "logrank",
        "--scenarios",
        "ours",
        "--datasets",
        "pilot",
        "--reps",
        9,
        "--jobs",
        2,
    )
    assert (run["scenarios"][0]["valid"], run["datasets"][0]["z"]) == (9, 1)


def test_a_new_package_is_found_by_its_entry_point_and_passes_its_own_tests(scratch):
    import tomllib

    cli("plugin", "new", "my-test")
    # What pip would leave behind, without needing a package index.
    project, info = (
        tomllib.loads(Path("my-test/pyproject.toml").read_text())["project"],
        Path("my-test/src/bench_my_test-0.1.0.dist-info"),
    )
    info.mkdir()
    (info / "METADATA").write_text(
        f"Metadata-Version: 2.1\nName: {project['name']}\nVersion: {project['version']}\n"
    )
    (info / "entry_points.txt").write_text(
        "[bench]\n" + "".join(f"{key} = {value}\n" for key, value in project["entry-points"]["bench"].items())
    )
    env = os.environ | {"PYTHONPATH": str(scratch / "my-test" / "src")}
    assert "my-test: passed" in process("plugin", "check", "my-test", env=env).stdout
    assert process("run", "--methods", "logrank,my-test", *RUN, env=env).returncode == 0
    assert query("SELECT plugin, version FROM methods WHERE name = 'my-test'") == [("bench-my-test", "0.1.0")]
    assert (
        subprocess.run([sys.executable, "-m", "pytest", "-q"], cwd="my-test", env=env, check=False).returncode
        == 0
    )
    assert "already exists" in refusal("plugin", "new", "my-test")
    assert "already taken" in refusal("plugin", "new", "logrank")
    assert "cannot name a method" in refusal("plugin", "new", "../up")


def test_built_ins_use_only_the_public_api_and_the_harness_imports_none():
    import ast

    from bench import survival

    public = {"bench": bench.__all__, "bench.survival": survival.__all__}
    for path in (ROOT / "plugins").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("bench"):
                assert {name.name for name in node.names} <= set(public.get(node.module, ())), path
    for path in (ROOT / "bench").rglob("*.py"):
        imported = imports_in(path.read_bytes(), for_type_checkers=True)
        assert not [each for each in imported if each.module.startswith("bench_plugins")], path
