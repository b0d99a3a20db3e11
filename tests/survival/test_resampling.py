"""Early stopping, and the bootstrap's samples."""

import numpy as np
import pytest
from scipy import stats

from bench import Chunk, Trial
from bench.survival import Bootstrap, blocks_of, resampling_test
from support import rows_of, scenario

RESAMPLED = [
    "two-stage",
    "abc",
    "neyman",
    "konp",
    "mdir",
    "gpc",
    "gpc:scoring=gehan",
    "rmst:inference=permutation",
    "v1",
    "v2:null=permutation",
]


@pytest.mark.parametrize("stop_after", [5, 10, 50])
def test_stopping_early_keeps_every_level_exactly(stop_after):
    """If the statistic and its resamples are exchangeable, the count of larger ones is a Pólya urn."""
    going, chance_of = np.ones(1), {}
    for block in blocks_of(1000, stop_after):
        new = np.arange(block.stop - block.start + 1)
        chances = np.zeros(block.stop + 1)
        for count, chance in enumerate(going):
            chances[count + new] += chance * stats.betabinom.pmf(
                new, new[-1], 1 + count, 1 + block.start - count
            )
        going = chances[:stop_after]
        for count in range(0 if block.stop == 1000 else stop_after, block.stop + 1):
            chance_of[block.stop, count] = chances[count]
    p = np.array([(1 + count) / (1 + drawn) for drawn, count in chance_of])
    order = np.argsort(p)
    level = np.cumsum(np.array(list(chance_of.values()))[order])
    assert level[-1] == pytest.approx(1)
    assert (level <= p[order] + 1e-9).all()
    assert level[p[order] <= 0.05][-1] > 0.047


def test_it_stops_after_the_first_block_with_enough():
    every_tenth = (np.arange(1000) % 10 == 0) * -2.0
    observed = np.array([1.0, 3.0, np.nan])
    result = resampling_test(observed, lambda _, block: every_tenth[block], 1000, 10)
    np.testing.assert_array_equal(result.drawn, [160, 1000, np.nan])
    np.testing.assert_allclose(result.p, [17 / 161, 1 / 1001, np.nan])
    one_sided = resampling_test(observed, lambda _, block: every_tenth[block], 1000, 10, "benefit")
    assert one_sided.p[0] == 1 / 1001


@pytest.mark.parametrize("spec", RESAMPLED)
def test_a_small_p_value_is_the_same_with_early_stopping_and_a_large_one_is_near(spec):
    design = scenario(n=40, treatment={"hazard_ratio": 0.5}, analysis={"time": 30})
    chunk = design.simulate(1, 0, 30).chunk
    full, early = (rows_of(f"{spec}:resamples=500{key}", chunk)["p_value"] for key in ("", ":stop_after=20"))
    small = full <= 15 / 501
    assert small.any()
    np.testing.assert_array_equal(early[small], full[small])
    assert (early != full).any()
    np.testing.assert_allclose(early, full, atol=0.3)


def test_each_arm_is_drawn_from_its_own_patients_with_replacement():
    trial = Trial([1, 2, 2, 3, 1, 2, 4], [1, 1, 0, 1, 0, 1, 1], [0, 0, 0, 0, 1, 1, 1])
    chunk, tables = Chunk.of([trial]), []

    def keep(_, at_risk, events):
        tables.append([at_risk, events])
        return np.zeros(events.shape[2])

    Bootstrap(chunk, 20_000).test(np.zeros(1), keep)
    samples, own = (
        np.concatenate(tables, axis=3),
        np.array([chunk.risk_table.at_risk, chunk.risk_table.events]),
    )
    np.testing.assert_allclose(samples.mean(axis=3), own, atol=0.03)
    np.testing.assert_allclose(samples.var(axis=3), own * (1 - own / np.array([[4], [3]])), atol=0.04)
    assert abs(np.corrcoef(samples[1, :, 1])[0, 1]) < 0.03
