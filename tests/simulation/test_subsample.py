"""The draws of subsamples, against what sampling without replacement must give."""

from collections import Counter
from math import comb

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from bench import Dataset, Trial
from bench.engine.real_trial import RealTrial


def numbered(arm, stratum=None):
    """A trial in which every column tells who the patient is."""
    who = np.arange(len(arm))
    return Trial(
        left=who,
        right=np.where(who % 3 == 0, np.inf, who + 1),
        arm=arm,
        stratum=stratum,
        covariates={"who": who},
        endpoints={"relapse": {"time": 2 * who, "event": who % 4 == 0, "competing": who % 4 == 1}},
    )


def drawn(trial, share, reps, shuffled=False, start=0, seed=1):
    return RealTrial(Dataset("x", trial)).subsample(share, shuffled).simulate(seed, start, reps).chunk


def who(trial):
    return trial.covariates["who"].astype(int)


@given(
    st.lists(st.tuples(st.integers(0, 1), st.integers(0, 5)), max_size=40),
    st.floats(0.05, 0.95),
    st.booleans(),
)
def test_patients_are_drawn_once_with_all_their_columns_and_in_proportion(patients, share, stratified):
    arm, stratum = np.array([(0, 0), (1, 0), *patients]).T
    whole = numbered(arm, stratum if stratified else None)
    group = 2 * stratum * stratified + arm
    for part, shuffled in zip(drawn(whole, share, 3), drawn(whole, share, 3, shuffled=True)):
        assert len(set(who(part))) == len(part)
        assert sorted(who(part)) == sorted(who(shuffled))
        for name, values in whole.columns().items():
            assert (part.columns()[name] == values[who(part)]).all()
            assert name == "arm" or (shuffled.columns()[name] == values[who(shuffled)]).all()
        kept, sizes = np.bincount(part.arm), np.bincount(arm)
        assert (abs(kept - np.maximum(share * sizes, 1)) <= 0.5 + 1e-9).all()
        counts = np.bincount(group[who(part)], minlength=12)
        assert (abs(counts - np.bincount(group, minlength=12) * np.tile(kept / sizes, 6)) < 1).all()
        assert (np.bincount(group[who(shuffled)] // 2 * 2 + shuffled.arm, minlength=12) == counts).all()


def test_every_half_and_every_shuffle_of_it_is_equally_likely():
    whole = numbered([0, 0, 0, 0, 1, 1, 1, 1])
    for shuffled, ways in ((False, comb(4, 2) ** 2), (True, comb(4, 2) ** 3)):
        chunk = drawn(whole, 0.5, 20_000, shuffled)
        seen = Counter(chunk.total(3.0 ** who(chunk) * (1 + chunk.arm)).tolist())
        assert len(seen) == ways
        assert stats.chisquare(list(seen.values())).pvalue > 0.001


def test_a_patient_alone_in_a_stratum_has_the_chance_of_any_other():
    whole = numbered([0, 0, 0, 0, 0, 0, 1, 1, 1], [0, 1, 2, 2, 2, 3, 0, 2, 4])
    chances = np.bincount(who(drawn(whole, 1 / 3, 20_000))) / 20_000
    assert abs(chances - 1 / 3).max() < 4 * np.sqrt(2 / 9 / 20_000)


def test_matched_pairs_stay_together_and_any_of_them_may_be_drawn():
    halves = list(drawn(numbered([0, 1] * 6, np.repeat(range(6), 2)), 0.5, 400))
    assert all(set(np.bincount(each.stratum)) <= {0, 2} for each in halves)
    assert len({frozenset(each.stratum) for each in halves}) == comb(6, 3)


def test_a_replicate_depends_on_the_seed_and_its_number_alone():
    whole = numbered(np.arange(60) % 2, np.arange(60) % 7)
    together, alone = drawn(whole, 0.5, 9, True)[8], drawn(whole, 0.5, 9, True, start=8)[0]
    assert together.to_frame().equals(alone.to_frame())
    assert set(who(alone)) != set(who(drawn(whole, 0.5, 9, True, start=8, seed=2)[0]))
