"""R plugins through the commands, and the R code of the manual as it is printed."""

import dataclasses
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import bench
from bench.conformance import assert_conforms
from bench.plugin.lookup.scenarios import select_scenarios
from support import REGISTRY, ROOT, cli, oracles, query, refusal, scenario, trial_named
from support import rows_of as built_in
from support.r_plugins import needs_r, r_file, r_methods, r_rows

pytestmark = needs_r

RANDOM = """
source(file.path("lib", "helpers.R"))
NOISE <- rnorm(1)
bench_methods <- list(mine = function(trial, n.draws = 3L) list(z = gap(trial) + NOISE + sum(rnorm(n.draws))))
"""
HELPERS = "gap <- function(trial) diff(tapply(trial$time, trial$arm, mean))"


def printed(page):
    (code,) = re.findall(r"```r\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)
    return code


@pytest.fixture
def random_plugin():
    Path("my tests/lib").mkdir(parents=True)
    r_file(HELPERS, "my tests/lib/helpers.R")
    return r_file(RANDOM, "my tests/mine.R")


@pytest.fixture(scope="module")
def manual():
    both = [printed("plugins.md"), "first <- bench_methods", printed("r-plugins.md")]
    return r_methods("\n".join([*both, "bench_methods <- c(first, bench_methods)"]))


@pytest.mark.parametrize("jobs", [1, 2])
def test_survdiff_gives_the_z_of_fh(jobs):
    plugin = ROOT / "tests" / "speed" / "r_plugin.R"
    bench.run("fh:rho=1,r-peto:rho=1", "delayed", datasets="veteran", reps=60, plugins=plugin, jobs=jobs)
    for table, order, count in (("replicates", "replicate", 60), ("dataset_results", "dataset", 1)):
        ours, theirs = np.reshape(query(f"SELECT z FROM {table} ORDER BY method, {order}"), (2, count))
        assert np.abs(ours - theirs).max() < 1e-10


@pytest.mark.parametrize(
    ("spec", "counterpart", "columns"),
    [
        ("r-peto:rho=0.5", "fh:rho=0.5", "z p_value"),
        ("r-cox", "cox", "z p_value estimate se ci_low ci_high true_value"),
        ("r-weibull", "weibull", "estimate"),
    ],
)
def test_the_manuals_methods_agree_with_the_built_in_ones(manual, spec, counterpart, columns):
    visits = {"visits": {"every": 3}} if counterpart == "weibull" else {"resolution": 1}
    design = scenario(treatment={"hazard_ratio": 0.7}, analysis={"time": 30}, **visits)
    chunk = design.simulate(1, 0, 5).chunk
    theirs = r_rows(manual, spec, chunk, None, design.truth)[0].whole
    ours = built_in(counterpart, chunk, None, design.truth)
    for column in columns.split():
        assert theirs[column] == pytest.approx(ours[column], rel=1e-6)


def test_the_manuals_milestone(manual):
    gehan, truth = trial_named("gehan"), scenario(treatment={"hazard_ratio": 0.5}).truth
    s0, s1 = (oracles.kaplan_meier(*arm, 12) for arm in oracles.arms(gehan))
    (row,) = r_rows(manual, "r-milestone", [gehan], 12.0, truth)
    assert (row.estimate, row.true_value, row.params["at"]) == pytest.approx((s1 - s0, 0.5**0.5 - 0.5, 12))
    statuses = [r_rows(manual, spec, [gehan])[0].status for spec in ("r-milestone", "r-milestone:at=99")]
    assert statuses == ["not_applicable", "undefined"]


@pytest.mark.parametrize("name", ["r-peto", "r-cox", "r-milestone", "r-weibull"])
def test_the_manuals_methods_conform(manual, name, monkeypatch):
    monkeypatch.setattr("bench.conformance.subject._SEEDS", 1)
    slow = dict.fromkeys(["null-calibration", "time-per-trial"], "left out for speed")
    assert_conforms(dataclasses.replace(manual[name], exempt=slow))


def test_the_manuals_adjusted_test_agrees_with_the_built_in_one():
    plugin = r_file(printed("r-plugins.md"))
    for margin in (None, 1.3):
        table = bench.compare(
            "veteran", methods="r-adjusted,cox:adjusted=true", plugins=plugin, margin=margin
        )
        assert table.z[0] == pytest.approx(table.z[1], rel=1e-6)


def test_plugin_check_takes_an_r_file_and_outlasts_a_hang():
    file = r_file("bench_methods <- list(mine = function(trial) Sys.sleep(600))", "mine.r")
    assert "took more than" in cli("plugin", "check", file, "--timeout", 0.5, code=1).stdout


def test_rows_are_the_same_when_extended_on_a_cluster(random_plugin):
    distributed = pytest.importorskip("distributed")
    bench.run("mine:n.draws=2", "null:n=10", reps=13, plugins=random_plugin, jobs=1)
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None, "silence_logs": 50}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options) as cluster:
        cli("run", "--extend", 1, "--reps", 50, "--scheduler", cluster.scheduler_address)
    (design,) = select_scenarios(REGISTRY, "null:n=10")
    at_once = r_rows(r_methods(RANDOM, "my tests"), "mine:n.draws=2", design.simulate(1, 0, 50).chunk)
    assert query("SELECT z FROM replicates ORDER BY replicate") == [(row.z,) for row in at_once]
    r_file(HELPERS.replace("mean", "median"), "my tests/lib/helpers.R")
    assert "has changed since run 1" in refusal("run", "--extend", 1, "--reps", 60)


def test_the_identity_covers_files_and_packages_but_not_the_folder(tmp_path, monkeypatch):
    def identity(folder):
        return r_methods(code, folder)["mine"].function.code_identity

    def install(name, version, imports=""):
        """As much of an installed package as says what it is."""
        (tmp_path / "library" / name / "Meta").mkdir(parents=True, exist_ok=True)
        (tmp_path / "library" / name / "DESCRIPTION").touch()
        about = f"list(DESCRIPTION = c(Package = '{name}', Version = '{version}'), Imports = list({imports}))"
        return f"saveRDS({about}, '{tmp_path}/library/{name}/Meta/package.rds')\n"

    monkeypatch.setenv("R_LIBS", str(tmp_path / "library"))
    code = "bench_methods <- list(mine = function(trial) source('late.R'))"
    Path("a").mkdir()
    r_file("outer::test(1)", "a/late.R")
    shutil.copytree("a", "b")
    seen = [identity("a")]
    assert identity("b") == seen[0]
    r_file("outer::test(2)", "a/late.R")
    seen.append(identity("a"))
    for script in (install("outer", "1.0", "inner = 1") + install("inner", "1.0"), install("inner", "1.1")):
        r_methods(script + code, "a")
        seen.append(identity("a"))
    assert len(set(seen)) == 4
