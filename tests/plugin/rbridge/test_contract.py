"""What an R function gets, returns and declares."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench import BenchError, Trial
from bench.plugin.rbridge.answers import RError
from support import random_intervals, random_trial, scenario
from support.r_plugins import needs_r, r_methods, r_rows

pytestmark = needs_r

TRIAL = Trial([1.0, 2, 3, 5], [1, 0, 1, 1], [0, 1, 0, 1])


@pytest.fixture(scope="module")
def methods():
    return r_methods(Path(__file__).with_name("contract.R").read_text(encoding="utf-8"))


def returning(methods, code, **context):
    spec = "says:code=" + code.replace(",", ";").replace("=", "EQ")
    return r_rows(methods, spec, [TRIAL], **context)[0]


def column(row, name):
    values = [value for key, value in row.details.items() if key.rstrip("0123456789") == name]
    return [np.inf if value is None else value for value in values]


def test_each_trial_arrives_whole_as_a_data_frame(methods):
    trials = [random_trial(seed, n, strata=3) for seed, n in enumerate((7, 30, 2))]
    for trial, row in zip(trials, r_rows(methods, "frame", trials), strict=True):
        assert (row.details["class"], row.details["rows"]) == ("data.frame", len(trial))
        assert row.details["types"] == "time double event integer arm integer stratum integer"
        for name, values in trial.columns().items():
            assert column(row, name) == values.tolist()


def test_intervals_go_to_those_who_ask_for_them(methods):
    trial = random_intervals(1)
    (spans,), (imputed,) = (r_rows(methods, spec, [trial]) for spec in ("spans", "frame"))
    assert (column(spans, "left"), column(spans, "right")) == (trial.left.tolist(), trial.right.tolist())
    assert (column(imputed, "left"), column(imputed, "time")) == ([], trial.time.tolist())
    assert column(r_rows(methods, "spans", [TRIAL])[0], "right") == [1, np.inf, 3, 5]


@given(st.floats(allow_nan=False, allow_infinity=False), st.floats(0, 1e70))
def test_numbers_cross_exactly(methods, key, time):
    (row,) = r_rows(methods, f"echo:x={key!r}", [Trial([time, time], [1, 1], [0, 1])])
    assert (row.estimate, row.statistic) == (key, time)


def test_arguments_are_keys(methods):
    (default,) = r_rows(methods, "keys", [TRIAL])
    assert " ".join(default.details.values()) == '-0.25 99L FALSE "a" "efron" NULL Inf 5 1:3 c("a", "b")'
    spec = "keys:rho=2:n.perm=5:exact=yes:label=7:ties=Breslow:tau=1.5:cap=3:last=4:tests=b"
    (changed,) = r_rows(methods, spec, [TRIAL])
    assert " ".join(changed.details.values()) == '2 5L TRUE "7" "breslow" 1.5 3 4 1:3 "b"'
    assert methods["keys"].parameters["ties"].default == "efron"
    for setting, message in {
        "n_perm=5": "Did you mean 'n.perm'",
        "n.perm=0.5": "a whole number",
        "ties=exact": "efron, breslow",
        "tau=soon": "a number",
        "weight=1": "Unknown key",
    }.items():
        with pytest.raises(BenchError, match=message):
            r_rows(methods, f"keys:{setting}", [TRIAL])


def test_the_runs_settings_are_handed_over(methods):
    (row,) = r_rows(methods, "handed", [TRIAL], alternative="harm", alpha=0.05)
    assert row.details == {"side": '"harm"', "horizon": "NULL", "level": "0.9", "real": "TRUE"}
    (row,) = r_rows(methods, "handed", [TRIAL], 18.0, scenario().truth)
    assert row.details == {"side": '"two-sided"', "horizon": "18", "level": "0.95", "real": "FALSE"}
    assert [r_rows(methods, "fallback", [TRIAL], horizon)[0].z for horizon in (None, 3.0)] == [7, 3]


def test_each_trial_has_its_own_seed_and_the_same_generator(methods):
    design = scenario(n=10)
    together = r_rows(methods, "random", design.simulate(1, 0, 20).chunk)
    assert len({row.z for row in together}) == 20
    assert {row.note for row in together} == {"Mersenne-Twister Inversion Rejection"}
    assert r_rows(methods, "random", design.simulate(1, 13, 14).chunk)[0].z == together[13].z
    assert r_rows(methods, "random", design.simulate(2, 13, 14).chunk)[0].z != together[13].z


def test_every_field_comes_back(methods):
    row = returning(
        methods,
        "list(z=c(a=1), p_value=matrix(0.25), statistic=3L, estimate=4, se=NA, ci_low=2, ci_high=7, "
        "information=8, note='naïve', estimand=list(name='odds', ratio=TRUE), params=list(k=2L), "
        "details=list(flag=TRUE, gap=NA, word=factor('b'), none=NULL))",
    )
    assert (row.z, row.p_value, row.statistic, row.estimate) == (1, 0.25, 3, 4)
    assert (row.ci_low, row.ci_high, row.information, np.isnan(row.se)) == (2, 7, 8, True)
    assert (row.note, row.whole.estimand, row.whole.ratio, row.params) == ("naïve", "odds", True, {"k": 2})
    assert row.details == {"flag": True, "gap": None, "word": "b"}


@pytest.mark.parametrize(
    ("code", "status", "note"),
    [
        ("c(z=1)", "ok", None),
        ("list(undefined='too few', z=1)", "undefined", "too few"),
        ("list(not_applicable='needs strata')", "not_applicable", "needs strata"),
        ("list(z=NA)", "undefined", "z is not a finite number"),
        ("list(z=1, pvalue=0.1)", "error", "'pvalue'. Did you mean 'p_value'?"),
        ("list(z=1, z=2)", "error", "'z' twice"),
        ("list(1)", "error", "without a name"),
        ("list(z=c(1, 2))", "error", "z must be one number, not 2 values"),
        ("list(z='1')", "error", "z must be one number, not '1'"),
        ("list(z=TRUE)", "error", "z must be one number, not TRUE"),
        ("list(z=factor(3))", "error", "z must be one number, not '3'"),
        ("list(z=sum)", "error", "not a function"),
        ("list(z=NULL)", "error", "neither z nor p_value"),
        ("NULL", "error", "must be a named list, not NULL"),
        ("1.5", "error", "must be a named list, not 1.5"),
        ("list(undefined=TRUE)", "error", "(the reason) must be one text"),
        ("solve(0)", "error", "in solve.default: "),
        ("(function(f) f(f))(function(f) f(f))", "error", "RError"),
        ("list(z=1, note='mine', se=sqrt(-1) + sqrt(-2))", "ok", "mine; R warning: NaNs produced"),
        ("readRDS('absent')", "error", "R warning: cannot open compressed file 'absent'"),
    ],
)
def test_answers_that_are_not_plain_results(methods, code, status, note):
    row = returning(methods, code)
    assert row.status == status
    assert note in row.note if note else row.note is None


def test_true_values_are_the_scenarios(methods):
    def true_value(call, truth=scenario(treatment={"hazard_ratio": 0.5}).truth):  # noqa: B008
        code = f"list(z=1, estimand=list(name='x', true_value=function(truth) {call}))"
        return returning(methods, code, truth=truth)

    assert true_value("truth$hazard_ratio()").true_value == pytest.approx(0.5)
    assert true_value("sum(truth$survival(time=c(12, 24), 1))").true_value == pytest.approx(0.5**0.5 + 0.5)
    assert true_value("truth$rmst(0, 12)").true_value == pytest.approx(6 / np.log(2))
    assert "arm must be 0" in true_value("truth$rmst(2, 12)").note
    delayed = scenario(treatment={"hazard_ratio": [1, 0.5], "breaks": [3]}).truth
    for row in (true_value("truth$hazard_ratio()", delayed), true_value("stop()", None)):
        assert (row.status, np.isnan(row.true_value)) == ("ok", True)


def test_a_list_declares_what_the_decorator_does(methods):
    method = methods["declared"]
    assert (method.role, method.variants, method.caveat) == ("diagnostic", ("needed=1", "needed=2"), "Weak.")
    assert (method.directional, method.exempt) == (False, {"arm-swap": "It is lopsided."})
    assert method.summary == "Gehan–Wilcoxon, à la R."
    assert method.parameters["needed"].required
    assert method.parameters["tau"].bounds.is_time
    assert methods["frame"].summary == ""


def test_a_file_from_windows_with_a_long_formula_loads():
    terms = " + ".join(["1"] * 1000)
    code = f"\ufeffg <- function(x) x[, 1] + {terms}\r\nbench_methods <- list(a = function(trial) c(z = 1))"
    assert r_rows(r_methods(code), "a", [TRIAL])[0].z == 1


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("x <- 1", "must define bench_methods"),
        ("x <- 1\ny <- )", "mine.R:2:6: unexpected"),
        ("library(notInstalled)", "no package called .notInstalled"),
        ("quit(status = 3)", r"R ended \(exit code 3\)"),
        ("bench_methods <- list(a = 1)", "'a' must be a function"),
        ("bench_methods <- list(a = list(fun = function(trial) 1, interval = TRUE))", "mean 'intervals'"),
        ("bench_methods <- list(my.test = function(trial) 1)", "cannot name a method"),
        ("bench_methods <- list(a = function(trial, alternative = 'two.sided') 1)", "never two.sided"),
    ],
)
def test_a_file_that_cannot_be_used_says_why(code, message):
    with pytest.raises(RError, match=message):
        r_methods(code)
