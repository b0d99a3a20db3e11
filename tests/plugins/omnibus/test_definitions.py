"""The tests of any difference against slow forms of their definitions, on small trials with ties."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from bench import Chunk, Trial
from bench.survival import Bootstrap
from bench_plugins.omnibus.two_stage import _most_extreme, _terms
from support import answer, oracles, random_trial


@st.composite
def tied_trials(draw, fewest=6, most=30):
    patient = st.tuples(st.integers(0, 16), st.sampled_from([True, True, False]), st.integers(0, 1))
    time, event, arm = map(np.array, zip(*draw(st.lists(patient, min_size=fewest, max_size=most))))
    arm[:2] = 0, 1
    return Trial(time, event, arm)


def crossing_z(trial):
    times, u, v = oracles.logrank_terms(trial)
    starts, count = np.append(-np.inf, times[:-1]), len(times)
    lost = [np.sum(~trial.event & (trial.time >= a) & (trial.time < b)) for a, b in zip(starts, times)]
    g = np.cumprod([1 - each / np.sum(trial.time >= a) for each, a in zip(lost, starts)])
    m = g * -np.diff([1, *(oracles.kaplan_meier(trial.time, trial.event, t) for t in times)])
    edge, best = max(3, count // 10), 0.0
    for r in range(edge, count - edge + 1):
        w = np.where(np.arange(1, count + 1) < r, -1, m[:r].sum() / m[r:].sum())
        if w**2 @ v > 0 and abs(z := w @ u / np.sqrt(w**2 @ v)) > abs(best) + 1e-9:
            best = z
    return best


@given(tied_trials(fewest=12))
def test_two_stage(trial):
    result, logrank = answer("two-stage:resamples=39", trial), answer("logrank", trial)
    if len(np.unique(trial.time[trial.event])) < 6 or logrank.status != "ok":
        assert result.status == "undefined"
        return
    assert result.statistic == pytest.approx(abs(crossing_z(trial)), abs=1e-9)
    first_level = 1 - 0.95**0.5
    assert (
        result.p_value == logrank.p_value if logrank.p_value <= first_level else result.p_value > first_level
    )


@pytest.mark.parametrize(("n", "ties"), [(14, False), (60, True), (90, False)])
def test_the_second_stage_is_done_afresh_in_each_sample(n, ties):
    def check(trial, at_risk, events):
        z = _most_extreme(_terms(at_risk, events))
        censored = at_risk - events - np.pad(at_risk[:, 1:], ((0, 0), (0, 1), (0, 0)))
        for sample in range(0, len(z), 4):
            counts = np.array([censored[..., sample], events[..., sample]])
            event, arm, time = np.repeat(np.indices(counts.shape).reshape(3, -1), counts.ravel(), axis=1)
            assert z[sample] == pytest.approx(crossing_z(Trial(time, event, arm)), abs=1e-9)
        return z

    assert Bootstrap(Chunk.of([random_trial(3, n, ties)]), 40).test(np.zeros(1), check).drawn == [40]


def area_between(trial, tau, around=None):
    def difference(trial, t):
        control, treated = (oracles.kaplan_meier(*arm, t) for arm in oracles.arms(trial))
        return treated - control

    return sum(abs(difference(trial, t) - (difference(around, t) if around else 0)) for t in range(tau))


@given(tied_trials(), st.integers(1, 16))
def test_abc(trial, tau):
    result = answer(f"abc:tau={tau}:resamples=99", trial)
    ends = [(time.max(), oracles.kaplan_meier(time, event, 99)) for time, event in oracles.arms(trial)]
    if any(last < tau and height > 0 for last, height in ends):
        assert result.status == "undefined"
    elif result.note != "zero variance" and trial.event.any():
        assert result.statistic == pytest.approx(np.sqrt(len(trial)) * area_between(trial, tau))


def test_abc_equals_complete_enumeration():
    trial = Trial([1, 2, 5, 2, 4, 6], [1, 0, 1, 1, 1, 0], [0, 0, 0, 1, 1, 1])
    samples = map(list, itertools.product(*[range(3)] * 3, *[range(3, 6)] * 3))
    areas = [
        area_between(Trial(trial.time[each], trial.event[each], trial.arm), 5, trial) for each in samples
    ]
    p = np.mean(np.array(areas) >= area_between(trial, 5) - 1e-9)
    assert answer("abc:resamples=200000", trial).p_value == pytest.approx(
        p, abs=4 * (p * (1 - p) / 2e5) ** 0.5
    )


def smooth_forms(trial, terms):
    """Q_k for as many k as the data allow."""
    times, u, v = oracles.logrank_terms(trial)
    hazard = [np.sum(trial.event & (trial.time == t)) / np.sum(trial.time >= t) for t in times]
    x = 1 - np.exp(-(np.cumsum(hazard) - hazard))
    bases = [np.vander(x, k, increasing=True) for k in range(1, min(terms, np.sum(v > 0)) + 1)]
    return np.array([u @ psi @ np.linalg.solve(psi.T * v @ psi, psi.T @ u) for psi in bases])


def selected(trial):
    forms = smooth_forms(trial, 5)
    return forms[np.argmax(forms - np.arange(len(forms)) * np.log(len(trial)))] if len(forms) else 0.0


@given(tied_trials(), st.integers(1, 4))
def test_neyman(trial, terms):
    forms, result = smooth_forms(trial, terms), answer("neyman:resamples=19", trial)
    fixed = answer(f"neyman:terms={terms}:select=false:inference=asymptotic", trial)
    assert (result.status == "ok", fixed.status == "ok") == (len(forms) > 0, len(forms) == terms)
    if result.status == "ok":
        assert result.statistic == pytest.approx(selected(trial), rel=1e-5, abs=1e-9)
    if fixed.status == "ok":
        assert fixed.statistic == pytest.approx(forms[-1], rel=1e-5, abs=1e-9)
        assert fixed.p_value == pytest.approx(stats.chi2.sf(fixed.statistic, terms))


def test_neyman_by_permutation_equals_complete_enumeration():
    time, event = [1, 2, 2, 4, 5, 5, 7, 9, 9, 12], [1, 1, 0, 1, 1, 1, 0, 1, 0, 1]
    trial = Trial(time, event, [1, 0, 0, 0, 0, 1, 0, 1, 0, 1])
    assignments = (np.isin(np.arange(10), treated) for treated in itertools.combinations(range(10), 4))
    p = np.mean([selected(Trial(time, event, arm)) >= selected(trial) - 1e-9 for arm in assignments])
    result = answer("neyman:resamples=200000", trial)
    assert result.p_value == pytest.approx(p, abs=4 * (p * (1 - p) / 2e5) ** 0.5)


def mean_chi_square(trial):
    arms, n = oracles.arms(trial), len(trial)
    tau = min(time[event].max() if time.max() > time[event].max() else np.inf for time, event in arms)
    sizes, terms = np.bincount(trial.arm), []
    for i, j in itertools.permutations(np.flatnonzero(trial.event & (trial.time <= tau)), 2):
        if 2 * trial.time[i] - trial.time[j] > tau:
            continue
        a, b = sorted([trial.time[j], 2 * trial.time[i] - trial.time[j]])
        mass = sizes * [oracles.kaplan_meier(*arm, a, True) - oracles.kaplan_meier(*arm, b) for arm in arms]
        table = np.array([mass - np.bincount(trial.arm[[i, j]], minlength=2), sizes - mass])
        margins = np.append(table.sum(axis=0), table.sum(axis=1))
        terms.append((n - 2) * np.linalg.det(table) ** 2 / margins.prod() if margins.min() > 1e-9 else 0)
    return np.mean(terms)


@given(tied_trials(most=18), st.sampled_from([1, 0.1, 1 / 365.25]))
def test_konp(trial, unit):
    result = answer("konp:resamples=39", Trial(trial.time * unit, trial.event, trial.arm))
    if min(event.sum() for _, event in oracles.arms(trial)) < 2:
        assert result.status == "undefined"
    elif result.note != "zero variance":
        assert result.statistic == pytest.approx(mean_chi_square(trial), abs=1e-9)


def test_konp_without_censoring_equals_complete_enumeration():
    time, event = [1, 2, 2, 4, 5, 8, 9], np.ones(7)
    trial = Trial(time, event, [1, 0, 0, 0, 1, 0, 1])
    assignments = (np.isin(np.arange(7), treated) for treated in itertools.combinations(range(7), 3))
    observed = mean_chi_square(trial)
    p = np.mean([mean_chi_square(Trial(time, event, arm)) >= observed - 1e-9 for arm in assignments])
    assert answer("konp:resamples=50000", trial).p_value == pytest.approx(
        p, abs=4 * (p * (1 - p) / 5e4) ** 0.5
    )


def test_konp_says_what_it_refuses_and_what_would_do():
    def note(events, spec="konp"):
        return answer(spec, Trial(np.arange(events), np.ones(events), np.arange(events) % 2)).note

    assert "at most 3,162 events" in note(3163)
    assert "use resamples=400 or fewer" in note(5000)
    assert "at most 10,000 events" in note(10_001, "konp:resamples=19")


def test_a_konp_permutation_that_seldom_has_enough_events_is_given_up():
    # Two treated patients who have the only events but two, among many who outlast them all.
    trial = Trial([2, 3, 4, 5, *[9] * 1000], [1] * 4 + [0] * 1000, [1, 1] + [0] * 1002)
    assert answer("konp", trial).note == "too few permutations leave two events in each arm"
