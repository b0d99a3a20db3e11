"""Other authors' suites, against the rates that they published; docs/studies.md has the full runs."""

import math

import pytest

from bench.performance.studies.plan import plan_study
from bench.plugin.lookup.scenarios import default_suite, select_scenarios
from bench.plugin.registry import Registry
from bench.reporting import catalogue
from bench.simulation import overrides
from support import REGISTRY, cli, cli_json


@pytest.mark.parametrize(
    ("name", "reps", "cells"), [("magirr", 1000, 30), ("magirr-rmst", 250, 48), ("simnph", 100, 162)]
)
def test_a_suite_gives_its_authors_rates(name, reps, cells):
    result = cli_json("reproduce", name, "--reps", reps, "--jobs", 1)
    assert result["compared"] == cells
    assert result["agreeing"] + result["open"] >= 0.95 * cells
    # Few trials say little of one cell, but a fault in a design would move many the same way.
    figures, scenarios = result["figures"], {row["scenario"] for row in result["figures"]}
    gap = sum(row["ours"] - row["published"] for row in figures) / cells
    largest_error = 0.5 * math.sqrt((1 / reps + 1 / 1000) / len(scenarios))
    assert abs(gap) < 3 * largest_error
    assert max(map(len, cli("report").stdout.splitlines())) <= 100


def test_the_whole_of_simnph_has_a_figure_for_every_cell():
    (table,) = plan_study(REGISTRY, "", "simnph-full", 1, None, None, None).study["tables"]
    assert len(table["published"]) == 486
    assert table["published"]["simnph/n600-m12-a6-hr7d6"] == pytest.approx([62.7, 73.1, 74.5], abs=0.05)


def test_tests_are_ranked_on_magirrs_suite_and_his_false_claims_rule_one_out():
    result = cli_json("run", "-s", "magirr/*", "-m", "logrank,fh:gamma=1,mwlr:t_star=12", "--jobs", 1)
    effects = {row["scenario"]: row["effect"] for row in result["scenarios"]}
    assert effects["magirr/strong-null"] == "never-better"
    # He found false claims in 7.4% of the trials with FH(0,1), and in 0.2 and 0.6% with the others.
    objected = {row["method"]: bool(row["objections"]) for row in result["ranking"]}
    assert objected == {"logrank": False, "fh:gamma=1": True, "mwlr:t_star=12": False}


def test_a_scenario_is_built_only_when_it_is_chosen(monkeypatch):
    built, table = [], overrides.Variant.table
    monkeypatch.setattr(overrides.Variant, "table", lambda self: built.append(self) or table(self))
    registry = Registry()
    listed = {row["name"]: row for row in catalogue.scenarios(registry)}
    assert not any(name.startswith(("magirr", "simnph")) for name in default_suite(registry))
    (chosen,) = select_scenarios(registry, "simnph/n1200-m18-a3-hr8d4")
    assert len(built) == 1
    assert chosen.design.n == listed[chosen.name]["n"] == 1200
