"""What the pairs give, in one form for one endpoint and for several."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from bench import Chunk
from bench.survival import Array, ratio

from .pairs import Pairs
from .permuted import permuted_net_benefit
from .priorities import Level
from .prioritised import PrioritisedPairs


class Comparison(NamedTuple):
    shares: dict[str, Array]
    """Of the pairs that are favourable, unfavourable and so on, pooled over the strata."""
    variance: Array
    """Of each stratum's net benefit."""
    permuted: Callable[[], Callable[[int, Array], Array]]
    """Prepares the statistic of the permutation test."""
    no_events: Array
    notes: dict[str, Array]


def on_one_endpoint(
    chunk: Chunk, stratified: bool, weight: Array, threshold: float, peron: bool
) -> Comparison:
    strata = chunk.strata(stratified)
    pairs = Pairs(strata.parts.risk_table, threshold, peron)
    unfavourable, favourable, neutral = (
        strata.weighted(weight, each) for each in (*pairs.wins, pairs.neutral())
    )
    shares = {
        "favourable": favourable,
        "unfavourable": unfavourable,
        "neutral": neutral,
        "uninformative": np.maximum(1 - favourable - unfavourable - neutral, 0),
        "win_ratio": np.where(unfavourable > 0, ratio(favourable, unfavourable), np.nan),
    }
    variance = pairs.variance(0) + pairs.variance(1)
    return Comparison(shares, variance, partial(permuted_net_benefit, pairs, weight), chunk.no_events, {})


def on_several_endpoints(
    chunk: Chunk, stratified: bool, weight: Array, levels: list[Level], permutes: bool, confidence: float
) -> Comparison:
    views = {level.endpoint: chunk.endpoint(level.endpoint) for level in levels}
    pairs = PrioritisedPairs(chunk, stratified, levels, permutes)
    return Comparison(
        pairs.details(weight, confidence),
        pairs.variance(1.0, 1.0),
        partial(pairs.permuted, weight),
        np.all([view.no_events for view in views.values()], axis=0),
        {
            f"{name} is on right end points": np.full(len(chunk), view.left is not None)
            for name, view in views.items()
        },
    )
