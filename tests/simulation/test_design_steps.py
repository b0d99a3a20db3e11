"""Allocation, accrual, dropout, the cut and visits, each against its closed form."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats

from bench.simulation.order_statistics import dates_of_events
from support import DESIGN, scenario

NEVER = {"distribution": "piecewise", "rates": [0], "breaks": []}


def draw(reps=200, **table):
    return scenario(**table).simulate(1, 0, reps)


def follows(values, cdf):
    return stats.kstest(values, cdf).pvalue > 0.001


@pytest.mark.parametrize(
    ("n", "ratio", "treated"), [(200, 1, 100), (300, 2, 200), (100, 1.5, 60), (100, 0.25, 20)]
)
def test_fixed_allocation_is_exact(n, ratio, treated):
    chunk = draw(5, n=n, allocation={"ratio": ratio}).chunk
    assert set(chunk.total(chunk.arm)) == {treated}


def test_coin_flips_are_binomial():
    chunk = draw(4000, n=60, allocation={"method": "coin", "ratio": 2}).chunk
    treated = chunk.total(chunk.arm)
    assert np.abs(
        [np.mean(treated <= k) - stats.binom.cdf(k, 60, 2 / 3) for k in range(61)]
    ).max() < 1.95 / np.sqrt(4000)


@pytest.mark.parametrize("sizes", ["fixed", "random"])
def test_blocks_are_balanced_and_shuffled_in_order_of_entry_within_each_stratum(sizes):
    allocation = {"method": "blocks", "ratio": 2, "block_size": 6, "strata": sizes}
    drawn, blocks, first = (
        draw(
            300,
            n=101,
            strata=[{"share": 1}, {"share": 3}, {"share": 1}],
            allocation=allocation,
            accrual={"duration": 9},
        ),
        [],
        [],
    )
    for index, trial in enumerate(drawn.chunk):
        order = drawn.entry[drawn.chunk.span(index)].argsort()
        first.append(np.sum(trial.stratum == 0))
        for stratum in range(3):
            arms = trial.arm[order][trial.stratum[order] == stratum]
            blocks += list(arms[: len(arms) // 6 * 6].reshape(-1, 6))
    patterns, counts = np.unique(blocks, axis=0, return_counts=True)
    assert set(patterns.sum(axis=1)) == {4}
    assert len(patterns) == 15
    assert stats.chisquare(counts).pvalue > 0.001
    assert np.std(first) == pytest.approx(0 if sizes == "fixed" else np.sqrt(101 * 0.2 * 0.8), rel=0.15)


def test_uniform_and_piecewise_accrual():
    assert follows(draw(accrual={"duration": 6}).entry, stats.uniform(0, 6).cdf)
    entry = draw(accrual={"durations": [2, 1, 4], "rates": [1, 0, 2]}).entry
    assert follows(entry, lambda t: (np.minimum(t, 2) + 2 * np.maximum(t - 3, 0)) / 10)


def test_monthly_accrual_has_the_stated_count_in_each_arm():
    drawn = draw(1, n=100, accrual={"per_month": [10, 36], "month": 30})
    for arm in (0, 1):
        assert list(np.bincount((drawn.entry[drawn.chunk.arm == arm] // 30).astype(int))) == [5, 18, 18, 9]
    assert follows(draw(accrual={"per_month": 20, "month": 30}).entry % 30, stats.uniform(0, 30).cdf)


def test_dropout_per_arm_competes_with_the_event():
    chunk = draw(control={"rate": 0.2}, dropout={"rate": 0.1, "treatment": {"rate": 0.3}}).chunk
    for arm, rate in enumerate((0.1, 0.3)):
        own = chunk.arm == arm
        assert follows(chunk.time[own], stats.expon(scale=1 / (0.2 + rate)).cdf)
        assert stats.binomtest(int(chunk.event[own].sum()), int(own.sum()), 0.2 / (0.2 + rate)).pvalue > 0.001
    only_control = draw(dropout={"control": {"rate": 0.1}}).chunk
    assert only_control.event[only_control.arm == 1].all()


def test_a_calendar_cut_leaves_out_late_entrants_and_gives_the_expected_events():
    design = scenario(
        control={"rate": 0.1}, accrual={"duration": 10}, dropout={"rate": 0.05}, analysis={"time": 8}
    )
    drawn = design.simulate(1, 0, 3000)
    expected = 200 / 10 * (0.1 / 0.15) * (8 - (1 - np.exp(-0.15 * 8)) / 0.15)
    assert design.expectation.events == pytest.approx(expected, rel=1e-4)
    assert stats.ttest_1samp(drawn.census.events, expected).pvalue > 0.001
    assert stats.ttest_1samp(drawn.chunk.lengths, 160).pvalue > 0.001
    assert (drawn.entry + drawn.chunk.time).max() == pytest.approx(8)


def test_an_event_cut_falls_on_the_order_statistic():
    drawn = draw(2000, n=50, control={"rate": 1}, analysis={"events": 30})
    assert follows(1 - np.exp(-drawn.census.cut), stats.beta(30, 21).cdf)
    assert scenario(n=50, control={"rate": 1}, analysis={"events": 30}).expectation.cut == pytest.approx(
        -np.log(0.4), rel=1e-3
    )


@given(
    time=arrays(float, (3, 12), elements=st.floats(min_value=0), fill=st.sampled_from([0.0, 2.0])),
    event=arrays(bool, (3, 12)),
)
def test_the_date_of_each_event_is_found_among_any_times_and_ties(time, event):
    found = dates_of_events(np.zeros(time.shape), time, event, set(range(1, 13)))
    assert np.array_equal([found[k] for k in range(1, 13)], np.sort(np.where(event, time, np.inf)).T)


@given(
    events=st.integers(1, 30),
    resolution=st.sampled_from([{}, {"resolution": 0.1}, {"resolution": 5}]),
    accrual=st.sampled_from([{}, {"accrual": {"duration": 0.3}}, {"accrual": {"duration": 40}}]),
    visits=st.sampled_from(
        [
            {},
            {"visits": {"every": 6, "until": 600}},
            {"visits": {"every": 6, "until": 600, "jitter": 4, "death_share": 0.3}},
        ]
    ),
)
def test_the_cut_holds_exactly_the_events_asked_for(events, resolution, accrual, visits):
    drawn = draw(20, n=40, analysis={"events": events}, **resolution, **accrual, **visits)
    assert set(drawn.chunk.total(drawn.chunk.event)) == {events}
    assert drawn.chunk.time.min() >= 0
    assert (drawn.entry <= drawn.chunk.each(drawn.census.cut)).all()
    assert (drawn.chunk.intervals[0] <= drawn.chunk.intervals[1]).all()


@pytest.mark.parametrize(("rule", "choose"), [("first", np.minimum), ("last", np.maximum)])
def test_whichever_comes_first_or_last(rule, choose):
    census = draw(2000, n=50, control={"rate": 1}, analysis={"events": 30, "time": 0.9, "rule": rule}).census
    counts = np.arange(51)
    expected = stats.binom.pmf(counts, 50, 1 - np.exp(-0.9)) @ choose(counts, 30)
    assert stats.ttest_1samp(census.events, expected).pvalue > 0.001
    assert np.array_equal(census.cut, choose(census.cut, 0.9))


def test_a_trial_that_never_reaches_the_count_is_analysed_at_its_last_event_and_counted():
    drawn = draw(1000, n=40, control={"median": 3, "cure": 0.5}, analysis={"events": 22})
    assert len(drawn.chunk) == 1000
    assert stats.binomtest(int(drawn.census.short.sum()), 1000, stats.binom.cdf(21, 40, 0.5)).pvalue > 0.001
    assert np.array_equal(
        drawn.chunk.largest(drawn.chunk.time), drawn.chunk.largest(drawn.chunk.time * drawn.chunk.event)
    )


def test_times_left_in_place_keep_the_uncut_distribution():
    chunk = draw(
        control={"rate": 1}, accrual={"duration": 3}, analysis={"events": 100, "keep_times_past_cut": True}
    ).chunk
    assert (set(chunk.lengths), set(chunk.total(chunk.event))) == ({200}, {100})
    assert follows(chunk.time, stats.expon.cdf)


def test_visits_bracket_events_deaths_are_exact_and_the_last_visit_censors():
    chunk = draw(
        control={"rate": 0.2}, visits={"times": [2, 5], "death_share": 0.25, "treatment": {"times": [4]}}
    ).chunk
    s = np.exp(-0.2 * np.array([2, 4, 5]))
    expected = [
        {(0, 2): 0.75 * (1 - s[0]), (2, 5): 0.75 * (s[0] - s[2]), (5, np.inf): s[2]},
        {(0, 4): 0.75 * (1 - s[1]), (4, np.inf): s[1]},
    ]
    for arm, shares in enumerate(expected):
        left, right = chunk.left[chunk.arm == arm], chunk.right[chunk.arm == arm]
        counts = [np.sum((left == low) & (right == high)) for low, high in shares] + [np.sum(left == right)]
        assert (
            stats.chisquare(counts, len(left) * np.array([*shares.values(), 1 - sum(shares.values())])).pvalue
            > 0.001
        )
    assert np.array_equal(chunk.time, np.where(chunk.event, chunk.right, chunk.left))


def test_the_gaps_between_visits_are_jittered_so_the_drift_adds_up():
    chunk = draw(
        control=NEVER, visits={"every": 10, "until": 90, "jitter": 1, "control": {"jitter": 0.5}}
    ).chunk
    assert follows(chunk.time[chunk.arm == 0], stats.norm(90, 1.5).cdf)
    assert follows(chunk.time[chunk.arm == 1], stats.norm(90, 3).cdf)


def test_at_the_cut_a_patient_without_an_event_is_censored_at_the_last_visit():
    drawn = draw(5, control=NEVER, accrual={"duration": 10}, visits={"every": 3}, analysis={"time": 14})
    assert np.array_equal(drawn.chunk.time, (14 - drawn.entry) // 3 * 3)


def test_a_replicate_depends_on_seed_content_and_index_alone():
    whole = scenario(**DESIGN).simulate(7, 0, 20).chunk
    relabelled = scenario(**DESIGN, description="other words", horizon=3).simulate(7, 13, 14).chunk
    assert np.array_equal(whole[13].time, relabelled[0].time)
    assert not np.array_equal(whole[13].time, scenario(**DESIGN).simulate(8, 13, 14).chunk[0].time)
