import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from bench import BenchError, Chunk, Trial
from bench.support.streams import derive, exponentials, fill_normal, replicate_keys, uniforms
from bench.survival import permutations
from support import oracles, trial_named

PATIENTS = st.lists(st.tuples(st.integers(0, 9), st.booleans()), min_size=2, max_size=20)


@given(st.lists(PATIENTS, min_size=1, max_size=4), st.sampled_from([1, 0.1, 1e-9, 1e9]))
def test_counts_and_curves_equal_counting_by_hand(groups, unit):
    trials = [
        Trial(np.array(each)[:, 0] * unit, np.array(each)[:, 1], np.arange(len(each)) % 2) for each in groups
    ]
    table = Chunk.of(trials).risk_table
    for index, trial in enumerate(trials):
        span, times = table.span(index), np.unique(trial.time)
        assert list(table.time[span]) == list(times)
        for arm, (time, event) in enumerate(oracles.arms(trial)):
            assert list(table.at_risk[arm][span]) == [np.sum(time >= t) for t in times]
            assert list(table.censored[arm][span]) == [np.sum((time == t) & ~event) for t in times]
            assert table.survival[arm][span] == pytest.approx(
                [oracles.kaplan_meier(time, event, t) for t in times]
            )
            assert table.total_until(table.events[arm], 4 * unit)[index] == np.sum(event & (time <= 4 * unit))
            assert table.follow_up[arm][index] == time.max()


@given(st.lists(PATIENTS, min_size=1, max_size=4), st.data())
def test_a_reading_at_a_time_per_trial_equals_the_slow_curve(groups, data):
    trials = [Trial(np.array(each)[:, 0], np.array(each)[:, 1], np.arange(len(each)) % 2) for each in groups]
    ends = np.array([data.draw(st.sampled_from([0.5, 3.0, 4.5, 9.0, 12.0])) for _ in trials])
    table = Chunk.of(trials).risk_table
    for start in (0.0, 0.25):
        readings = table.kaplan_meier_at(ends, start)
        for index, (trial, end) in enumerate(zip(trials, ends)):
            for arm, (time, event) in enumerate(oracles.arms(trial)):
                survival, greenwood, area, variance = (values[index] for values in readings[arm])
                whole, expected = oracles.area(time, event, end), 0.0
                for t in np.unique(time[event & (time <= end)]):
                    d, y = np.sum(event & (time == t)), np.sum(time >= t)
                    later = whole - oracles.area(time, event, max(t, start))
                    expected += later**2 * d / (y * (y - d)) if y > d else 0
                assert survival == pytest.approx(oracles.kaplan_meier(time, event, end))
                assert survival**2 * greenwood == pytest.approx(oracles.greenwood(time, event, end))
                assert area == pytest.approx(whole - oracles.area(time, event, start))
                assert variance == pytest.approx(expected)
                ends_at_zero = oracles.kaplan_meier(time, event, time.max()) == 0
                assert table.known_until(arm)[index] == (np.inf if ends_at_zero else time.max())


def test_times_that_differ_by_noise_are_one_time():
    trial = Trial([0.1 + 0.2, 0.3, 0.3001, 1], [1, 0, 1, 1], [0, 1, 0, 1])
    assert list(trial.time) == [0.3, 0.3, 0.3001, 1]
    intervals = Trial(left=[0.1 + 0.2, 0], right=[0.3, 1], arm=[0, 1])
    assert intervals.left[0] == intervals.right[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"time": [1, -1], "event": [1, 1], "arm": [0, 1]}, "zero or more: see position 1"),
        ({"time": [1, np.nan], "event": [1, 1], "arm": [0, 1]}, "finite"),
        ({"time": [1, 2], "event": [1, 2], "arm": [0, 1]}, "event must be 1"),
        ({"time": [1, 2], "event": [1, 1], "arm": [1, 2]}, "arm must be 0"),
        ({"time": [1, 2], "event": [1, 1], "arm": [1, 1]}, "both arms"),
        ({"time": [1], "event": [1, 1], "arm": [0, 1]}, "one value for each"),
        ({"left": [3, 1], "right": [2, 2], "arm": [0, 1]}, "left must not exceed right"),
        ({"time": [1, 2], "arm": [0, 1]}, "time and event"),
        ({"time": [1, 2], "event": [1, 1], "arm": [0, 1], "stratum": ["a", None]}, "stratum is missing"),
    ],
)
def test_a_trial_refuses_bad_arrays(arguments, message):
    with pytest.raises(BenchError, match=message):
        Trial(**arguments)


def test_permuted_event_counts_are_hypergeometric():
    table = Chunk.of([trial_named("kidney")]).risk_table
    blocks = [(y[0].copy(), d.sum(axis=0)) for y, d in permutations(table, 0, np.uint64(5), 20_010)]
    sizes, events = np.concatenate(blocks, axis=1)
    assert len(sizes) == 20_010
    assert set(sizes) == {76}
    law = stats.hypergeom(119, 26, 76)
    assert np.abs([np.mean(events <= k) - law.cdf(k) for k in range(27)]).max() < 1.95 / np.sqrt(len(events))


def test_streams_are_uniform_uncorrelated_and_keyed():
    keys = replicate_keys(1, "content", 0, 400)
    draws = uniforms(keys, "a", 500)
    assert stats.kstest(draws.ravel(), "uniform").pvalue > 0.001
    for first, second in (
        (draws[1:], draws[:-1]),
        (draws[:, 1:], draws[:, :-1]),
        (draws, uniforms(keys, "b", 500)),
    ):
        assert abs(np.corrcoef(first.ravel(), second.ravel())[0, 1]) < 4 / np.sqrt(first.size)
    assert np.array_equal(draws[7], uniforms(replicate_keys(1, "content", 7, 8), "a", 500)[0])
    np.testing.assert_allclose(exponentials(keys, "a", 500), -np.log(draws), rtol=1e-15)


def test_normal_draws_are_box_muller_on_the_same_stream():
    keys, out = replicate_keys(1, "content", 0, 1), np.empty(1_000_001)
    fill_normal(derive(keys, "a")[0], 0, out)
    first, second = uniforms(keys, "a", 1024).reshape(2, 512)
    expected = np.sqrt(-2 * np.log(first)) * np.exp(2j * np.pi * (second - 0.5))
    np.testing.assert_allclose(out[:1024], np.append(expected.real, expected.imag), atol=1e-11)
    assert stats.kstest(out, "norm").pvalue > 0.001


@pytest.mark.parametrize("shape", [0.2, 1, 4])
def test_spread_and_crowded_times_are_sorted_alike(shape):
    rng = np.random.default_rng(1)
    times = [
        rng.uniform(size=301),
        rng.weibull(shape, 500),
        rng.uniform(size=2),
        np.ceil(rng.uniform(0, 4, 99)),
    ]
    trials = [Trial(time, rng.random(len(time)) < 0.7, np.arange(len(time)) % 2) for time in times]
    table = Chunk.of(trials).risk_table
    for index, trial in enumerate(trials):
        rows, distinct = table.span(index), np.unique(trial.time)
        assert np.array_equal(table.time[rows], distinct)
        assert list(table.at_risk[1][rows]) == [trial.arm[trial.time >= t].sum() for t in distinct]
        sums = [each[index] for each in table.logrank_sums]
        assert sums == pytest.approx(oracles.logrank_terms(trial)[1:].sum(axis=1))
