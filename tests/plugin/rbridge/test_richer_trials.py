"""Covariates, competing events, endpoints and margins in R; and what else an R function's rows rest on."""

import json
import math
from pathlib import Path

import pytest

from bench.engine.evaluate import Context, evaluate
from bench.plugin.specs import parse_specs
from bench.store.settings import Settings
from support import scenario, trial_named
from support.r_plugins import needs_r, r_methods, r_rows

pytestmark = needs_r

CODE = """
draws <- function(trial, cores = 2L) {
  first <- runif(1)
  forked <- unlist(parallel::mclapply(1:4, function(index) runif(1), mc.cores = cores))
  list(z = sum(forked), statistic = length(unique(c(first, forked))), estimate = runif(1))
}
bench_methods <- list(
  draws = draws,
  unforked = function(trial) list(z = 0, estimate = runif(2)[2]),
  columns = function(trial) list(z = 0, details = list(
    names = paste(names(trial), collapse = " "), terms = paste(colnames(trial$covariates), collapse = " "),
    age = trial[2:3, ]$covariates[1, "age"], relapses = sum(trial$endpoints$recurrence$event),
    competing = sum(trial$competing)
  )),
  margins = function(trial, truth, hazard_ratio_margin) list(z = 0, details = list(
    margin = hazard_ratio_margin,
    at_margin = if (!is.null(truth$at_margin())) truth$at_margin()$survival(1, 12)
  )),
  progression = function(trial, truth) list(z = truth$endpoint("pfs")$survival(0, 12)),
  declared = list(
    fun = function(trial, endpoints = "os+pfs") list(z = 0), role = "yardstick", family = "Mine",
    question = "{endpoints}", variants_with = list(endpoints = "endpoints={endpoints}")
  )
)
"""


@pytest.fixture(scope="module")
def methods():
    return r_methods(CODE)


def test_covariates_are_a_matrix_and_endpoints_are_frames(methods):
    colon = trial_named("colon")
    (row,) = r_rows(methods, "columns", [colon])
    assert row.details == {
        "names": "time event arm stratum covariates endpoints",
        "terms": " ".join(colon.covariates),
        "age": 63,
        "relapses": 296,
        "competing": 0,
    }
    (row,) = r_rows(methods, "columns:endpoint=recurrence", [colon])
    assert row.details["competing"] == colon.endpoint("recurrence").competing.sum() > 0


def test_the_margin_and_the_truth_at_it(methods):
    design = scenario(margin=1.3, control={"median": 12}, treatment={"hazard_ratio": 1})
    context = Context(Settings(), None, design.truth, margin=1.3)
    chunk = design.simulate(1, 0, 1).chunk
    details = evaluate(parse_specs("margins", methods)[0], chunk, context)["details"][0]
    assert json.loads(details) == pytest.approx({"margin": 1.3, "at_margin": 0.5**1.3})
    assert evaluate(parse_specs("unforked", methods)[0], chunk, context)["status"][0] == "not_applicable"
    assert r_rows(methods, "margins", chunk, None, scenario().truth)[0].details == {}


def test_the_truth_of_another_endpoint(methods):
    keys = {"progression": {"control": {"rate": 0.08}}, "after_progression": {"control": {"rate": 0.06}}}
    design = scenario(control={"rate": 0.02}, **keys)
    (row,) = r_rows(methods, "progression", design.simulate(1, 0, 1).chunk, None, design.truth)
    assert row.z == pytest.approx(math.exp(-0.1 * 12))


def test_declarations(methods):
    declared = methods["declared"]
    assert (declared.role, declared.family) == ("yardstick", "Mine")
    assert declared.variants_with == {"endpoints": ("endpoints={endpoints}",)}
    assert parse_specs("declared:endpoints=pfs+os", methods)[0].declared.outcome.label == "pfs+os"
    assert r_rows(methods, "declared", [trial_named("gehan")])[0].status == "not_applicable"


def test_forks_draw_from_the_trials_seed_and_apart(methods):
    chunk = scenario().simulate(1, 0, 3).chunk
    first, again = (r_rows(each, "draws", chunk) for each in (methods, r_methods(CODE)))
    assert [row.z for row in first] == [row.z for row in again]
    assert len({row.z for row in first}) == 3
    assert [row.statistic for row in first] == [5] * 3


def test_forking_leaves_the_trials_own_stream_alone(methods):
    alone = r_methods(
        CODE.replace("draws = draws,", "")
        .replace("unforked =", "draws =")
        .replace("function(trial) list(z = 0, estimate", "function(trial, cores = 2L) list(z = 0, estimate")
    )
    trials = [trial_named("gehan")]
    assert r_rows(methods, "draws", trials)[0].estimate == r_rows(alone, "draws", trials)[0].estimate


def test_the_profile_and_what_it_sources_are_part_of_the_code():
    def loaded():
        method = r_methods("bench_methods <- list(mine = function(trial) list(z = SIGN))")["mine"]
        return method.function.code_identity, r_rows({"mine": method}, "mine", [trial_named("gehan")])[0].z

    found = []
    for profile, sign in (
        ('source("sign.R")', 1),
        ('source("sign.R")', -1),
        ('source("sign.R"); SIGN <- 2', -1),
    ):
        Path(".Rprofile").write_text(profile + "\n")
        Path("sign.R").write_text(f"SIGN <- {sign}\n")
        found.append(loaded())
    identities, signs = zip(*found)
    assert (len(set(identities)), signs) == (3, (1, -1, 2))
