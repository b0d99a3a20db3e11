import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from bench import BenchError, Chunk, Trial
from bench.conformance.cases import changed
from support import REGISTRY, answer, random_trial, rows_of


def beats(first, second, threshold):
    (time, event), (other, other_event) = first, second
    if threshold:
        return other_event and time - other >= threshold
    return other_event and (time > other or (time == other and not event))


def decisions(trial, levels, arm=None):
    """[level, treated, control]: 1 or −1 at the level that decides a pair."""
    arm = trial.arm if arm is None else arm
    treated, controls = np.flatnonzero(arm == 1), np.flatnonzero(arm == 0)
    found = np.zeros((len(levels), len(treated), len(controls)))
    for (row, one), (column, other) in itertools.product(enumerate(treated), enumerate(controls)):
        for level, (name, threshold) in enumerate(levels):
            own = trial.endpoint(name)
            first, second = ((own.time[each], own.event[each]) for each in (one, other))
            if outcome := int(beats(first, second, threshold)) - int(beats(second, first, threshold)):
                found[level, row, column] = outcome
                break
    return found


def two_endpoints(os, pfs, arm, stratum=None):
    endpoints = {name: dict(zip(("time", "event"), each)) for name, each in (("os", os), ("pfs", pfs))}
    return Trial(*os, arm, stratum, endpoints=endpoints)


def drawn(seed, n, strata=0):
    first, second = random_trial(seed, n, True, strata), random_trial(seed + 100, n, True)
    return two_endpoints((first.time, first.event), (second.time, second.event), first.arm, first.stratum)


def spec_of(levels):
    names, thresholds = ("+".join(map(str, each)) for each in zip(*levels))
    return f"gpc:endpoints={names}:thresholds={thresholds}"


OUTCOME = st.tuples(st.integers(0, 6), st.booleans())
LEVELS = [
    [("os", 0), ("pfs", 0)],
    [("os", 3), ("pfs", 1)],
    [("pfs", 2), ("os", 0)],
    [("os", 4), ("pfs", 0), ("os", 0)],
]


@given(
    st.lists(st.tuples(OUTCOME, OUTCOME, st.integers(0, 1)), min_size=3, max_size=16), st.sampled_from(LEVELS)
)
def test_each_level_equals_a_loop_over_pairs(patients, levels):
    os, pfs, arm = zip(*patients)
    trial = two_endpoints(tuple(zip(*os)), tuple(zip(*pfs)), [0, 1, *arm[2:]])
    result, found = answer(f"{spec_of(levels)}:resamples=200", trial), decisions(trial, levels)
    won, lost = (found > 0).mean(axis=(1, 2)), (found < 0).mean(axis=(1, 2))
    if result.status != "ok":
        assert (result.status, won.sum()) == ("undefined", pytest.approx(lost.sum()))
        return
    for key, wanted in (
        ("favourable", won),
        ("unfavourable", lost),
        ("net_benefit", won - lost),
        ("undecided", 1 - np.cumsum(won + lost)),
    ):
        shares = [value for name, value in result.details.items() if name.endswith(f".{key}")]
        assert shares == pytest.approx(wanted, abs=1e-12)
    won, lost = won.sum(), lost.sum()
    half = (1 - won - lost) / 2
    assert result.estimate == pytest.approx(won - lost, abs=1e-12)
    assert result.details["win_ratio"] == (pytest.approx(won / lost) if lost else None)
    if won < 1 - 1e-9:
        assert result.details["win_odds"] == pytest.approx((won + half) / (lost + half), abs=1e-9)


@pytest.mark.parametrize("strata", [0, 2])
def test_intervals_are_those_of_the_infinitesimal_jackknife(strata):
    trial, levels = drawn(3, 44, strata), LEVELS[1]
    stratum = trial.stratum if strata else np.zeros(len(trial))
    arms = [np.where(stratum == each, trial.arm, -1) for each in np.unique(stratum)]
    outcomes = [decisions(trial, levels, arm).sum(axis=0) for arm in arms]
    shares = [each.size / sum(each.shape) for each in outcomes]

    def measures(weights):
        pairs = [np.outer(weights[arm == 1], weights[arm == 0]) for arm in arms]
        won, lost = (
            np.average(
                [np.average(each == sign, weights=w) for each, w in zip(outcomes, pairs)], weights=shares
            )
            for sign in (1, -1)
        )
        half = (1 - won - lost) / 2
        return np.array([np.arctanh(won - lost), np.log(won / lost), np.log((won + half) / (lost + half))])

    slopes = [(measures(1 + each) - measures(1 - each)) / 2e-6 for each in 1e-6 * np.eye(len(trial))]
    net, ratio, odds = np.transpose(
        stats.norm.interval(0.95, measures(np.ones(len(trial))), np.linalg.norm(slopes, axis=0))
    )
    result = answer(f"{spec_of(levels)}:inference=asymptotic:stratified={bool(strata)}", trial)
    assert [result.ci_low, result.ci_high] == pytest.approx(np.tanh(net), rel=1e-5)
    for name, wanted in (("win_ratio", ratio), ("win_odds", odds)):
        limits = [result.details[f"{name}_ci_{end}"] for end in ("low", "high")]
        assert limits == pytest.approx(np.exp(wanted), rel=1e-5)


def test_permutation_p_equals_complete_enumeration():
    trial, levels = drawn(5, 9), LEVELS[1]
    arms = [np.isin(np.arange(9), treated).astype(int) for treated in itertools.combinations(range(9), 4)]
    everyone = np.array([decisions(trial, levels, arm).sum() for arm in arms])
    p = np.mean(everyone >= decisions(trial, levels).sum())
    result = answer(f"{spec_of(levels)}:resamples=200000", trial, alternative="benefit")
    assert result.p_value == pytest.approx(p, abs=4 * np.sqrt(p * (1 - p) / 200_000))


@pytest.mark.parametrize("stratified", [False, True])
def test_row_order_unit_arm_swap_and_company_change_nothing(stratified):
    def row(trial, unit=1.0):
        return answer(f"{spec_of([('os', 3 * unit), ('pfs', unit)])}:stratified={stratified}", trial)

    trial = drawn(1, 60, 2)
    first = row(trial)
    for other, sign in (
        (row(changed(trial, order=slice(None, None, -1))), 1),
        (row(changed(trial, unit=1 / 365.25), 1 / 365.25), 1),
        (row(changed(trial, swap=True)), -1),
    ):
        assert (sign * other.z, other.p_value) == pytest.approx((first.z, first.p_value))
    spec = f"{spec_of(LEVELS[1])}:stratified={stratified}"
    assert rows_of(spec, Chunk.of([drawn(2, 31, 2), trial]))["z"][1] == first.z


@pytest.mark.parametrize(
    ("spec", "advice"),
    [
        ("endpoints=os", "endpoint=NAME"),
        ("endpoints=os+pfs:thresholds=3", "for each endpoint"),
        ("endpoints=os+pfs:thresholds=3+x", "for each endpoint"),
        ("endpoints=os+pfs:thresholds=3+1:threshold=2", "not both"),
        ("endpoints=os+os", "smaller"),
        ("endpoints=os+pfs:scoring=peron", "Gehan"),
        ("thresholds=3+1", "goes with endpoints"),
    ],
)
def test_senseless_settings_are_refused(spec, advice):
    with pytest.raises(BenchError, match=advice):
        REGISTRY.specs(f"gpc:{spec}")


def test_it_says_what_it_used_and_what_it_lacks():
    assert REGISTRY.specs("gpc:endpoints=OS+pfs+os:thresholds=3+0+0")[0].declared.outcome.label == "os+pfs"
    assert answer("gpc:endpoints=os+pfs", drawn(1, 20)).params["scoring"] == "gehan"
    lacking = answer("gpc:endpoints=os+dfs", drawn(1, 20))
    assert (lacking.status, "only os and pfs" in lacking.note) == ("not_applicable", True)
