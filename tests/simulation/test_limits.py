"""Outsize scenarios work in little memory, or are refused at once against a stated limit."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from bench import BenchError
from bench.plugin.lookup.scenarios import select_scenarios
from bench.simulation.allocation import draw_arms
from bench.simulation.export import trial_table
from bench.simulation.overrides import variants
from bench.support.streams import replicate_keys, uniforms
from support import REGISTRY, refusal, scenario

PLAIN = "n = 60\ncontrol.median = 12\nanalysis.time = 30\n"


def nested_mixture(depth):
    """Every component has a median of 12, so the whole is that exponential distribution."""
    text, table = 'n = 60\n[control]\ndistribution = "mixture"\n', "control"
    for level in range(1, depth + 1):
        table += ".components"
        inner = "median = 12" if level == depth else 'distribution = "mixture"'
        text += f"[[{table}]]\nweight = 1\nmedian = 12\n[[{table}]]\nweight = 1\n{inner}\n"
    return text


def axes(count):
    labels = "".join(f"v{label} = {{}}\n" for label in range(10))
    return "".join(f"[variants.a{axis}]\n{labels}" for axis in range(count))


def peak_megabytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 2**20
    finally:
        tracemalloc.stop()


REFUSED = {
    "block": (PLAIN + 'allocation = {method = "blocks", block_size = 2_000_000_000}', "limit of 100,000,000"),
    "blocks in strata": (
        PLAIN + 'allocation = {method = "blocks", block_size = 1_000_000}\n' + "[[strata]]\n" * 1000,
        "times the number of strata",
    ),
    "variants": (PLAIN + axes(9), "1,000,000,000 ways, more than the limit of 100,000"),
    "variants, few skipped": (PLAIN + "[variants.b]\nx = {}\ny = {}\n" + axes(5), "200,000 scenarios"),
    "mixtures": (nested_mixture(260), "500 levels"),
    "strata": (PLAIN + "[[strata]]\n" * 1001, "1,001 entries, more than the limit of 1,000"),
    "breaks": (PLAIN + f"treatment.breaks = {[1] * 100_001}", "limit of 100,000"),
    "grid and variants": (PLAIN + f"grid.n = {list(range(2, 2002))}\n" + axes(2), "200,000 scenarios"),
    "brackets": (PLAIN + "x = " + "[" * 2000 + "]" * 2000, "500 levels"),
    "dotted key": (PLAIN + "a." * 100_000 + "b = 1", "500 levels"),
    "digits": (PLAIN + "x = " + "9" * 5000, "4300 digits"),
    "resolution": (PLAIN + "resolution = 1e-320", "at least 1e-200"),
    "shape": (PLAIN + 'control.distribution = "weibull"\ncontrol.shape = 1e-300', "too extreme"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_files_beyond_a_limit_are_refused_with_it(case):
    text, message = REFUSED[case]
    Path("large.toml").write_text(text)
    said = refusal("show", "large.toml")
    assert message in said
    assert len(said) < 300


@pytest.mark.parametrize(
    "setting",
    ["n=" + "[" * 600 + "]" * 600, "n=" + "{a=" * 600 + "1" + "}" * 600, "a." * 600 + "b=1"],
    ids=len,
)
def test_deep_settings_are_refused(setting):
    assert "500 levels" in refusal("show", "null", "--set", setting)


def test_a_table_that_contains_itself_is_refused():
    table = {"n": 60}
    table["control"] = table["treatment"] = table
    with pytest.raises(BenchError, match="500 levels"):
        select_scenarios(REGISTRY, table)


def test_mixtures_nest_up_to_the_limit():
    Path("deep.toml").write_text(nested_mixture(248))
    (deep,) = select_scenarios(REGISTRY, "deep.toml")
    assert deep.design.laws[0][0].survival(24) == pytest.approx(0.25)


def test_skipped_variants_do_not_count():
    labels = {axis: {str(label): {} for label in range(350)} for axis in "ab"}
    table = {"variants": labels, "skip_variants": ["[1-9]*", "*-??*"]}
    assert [name for name, _ in variants("x", table)] == [f"x/0-{label}" for label in range(10)]


@pytest.mark.parametrize("jitter", [0, 1e-5])
def test_many_visits_of_many_patients_take_no_memory(jitter):
    design = scenario(n=10_000, visits={"every": 0.1, "until": 90, "jitter": jitter})
    chunk = design.simulate(1, 0, 1).chunk
    assert (chunk.right - chunk.left)[chunk.event] == pytest.approx(0.1, abs=6 * jitter + 1e-9)
    assert peak_megabytes(lambda: design.simulate(1, 0, 1)) < 5  # a table of the visits would take 69


def test_many_looks_take_the_memory_of_a_few():
    design = scenario(n=20_000, analysis={"time": 30}, interim={"times": list(range(5, 24))})

    def read(looks):
        return [each.census for each in design.draw(1, 0, 1, looks).values()]

    read(design.looks)
    assert peak_megabytes(lambda: read(design.looks)) < 1.2 * peak_megabytes(lambda: read([1, 2, 0]))


def test_blocks_far_larger_than_the_trial_are_shuffled_whole_and_few_at_a_time():
    large = scenario(allocation={"method": "blocks", "block_size": 100_000})
    keys = replicate_keys(1, "", 0, 2)
    shuffled = uniforms(keys, "arm", 100_000).argsort(axis=1)
    assert np.array_equal(draw_arms(large.design, keys, None), shuffled[:, :200] < 50_000)
    assert peak_megabytes(lambda: large.simulate(1, 0, large.chunk_limit)) < 10


def test_a_hazard_of_very_many_pieces_is_drawn_like_the_exponential_that_it_is():
    control = {
        "distribution": "piecewise",
        "rates": [0.1] * 50_001,
        "breaks": (np.arange(1, 50_001) / 1000).tolist(),
    }
    design = scenario(control=control)
    assert design.truth.rmst(0, 20) == pytest.approx(10 * (1 - np.exp(-2)))
    assert design.truth.quantile(0, np.exp(-np.array([0.5, 9]))) == pytest.approx([5, 90])


def test_the_truth_of_many_strata_takes_little_memory():
    rates = 0.05 + np.arange(200) / 2000
    design = scenario(strata=[{"control": {"rate": rate}} for rate in rates.tolist()], analysis={"time": 30})
    assert peak_megabytes(lambda: design.truth.rmst(0, 20)) < 10
    assert design.truth.rmst(0, 20) == pytest.approx(np.mean((1 - np.exp(-20 * rates)) / rates))
    assert design.expectation.events == pytest.approx(np.sum(1 - np.exp(-30 * rates)), rel=1e-3)


def test_monthly_counts_too_large_to_add_up_enrol_everyone_in_the_first_month():
    assert scenario(accrual={"per_month": [9 * 10**18] * 3 + [1]}).simulate(1, 0, 2).entry.max() < 1


def test_a_table_of_more_trials_than_memory_holds_is_refused_before_they_are_drawn():
    with pytest.raises(BenchError, match=r"20,000,000,000,000 patients.*bench simulate"):
        trial_table([scenario(n=200_000)], 1, 10**8)


@pytest.mark.parametrize(
    ("count", "keys", "words"),
    [
        (101, "sd = 1", "101 entries, more than the limit of 100"),
        (9, f"shares = {[1] * 26}", "225 terms"),
        (1, f"shares = {[1] * 27}", "27 entries, more than the limit of 26"),
    ],
)
def test_too_many_covariates_levels_or_terms_are_refused(count, keys, words):
    Path("many.toml").write_text(PLAIN + "".join(f"covariates.x{each}.{keys}\n" for each in range(count)))
    assert words in " ".join(refusal("show", "many.toml").split())
