"""Generalised pairwise comparisons."""

from collections.abc import Callable
from functools import partial
from typing import Any, Literal

import numpy as np

from bench import Alternative, Chunk, Duration, Estimand, Resamples, Results, Truth, method
from bench.survival import (
    Array,
    critical_value,
    families,
    monte_carlo_error,
    pooling_notes,
    ratio,
    reassign,
    resampling_p,
)

from .pairs import Pairs
from .permuted import permuted_net_benefit
from .priorities import levels_of
from .prioritised import PrioritisedPairs, with_interval


class _Unsaid(str):
    """A default that equals the same word in a spec, and yet can be told from it."""


_PERON: Any = _Unsaid("peron")


def _validate(
    endpoints: str | None, thresholds: str | None, threshold: float, scoring: str, **_: Any
) -> None:
    if endpoints is None:
        if thresholds is not None:
            raise ValueError("thresholds goes with endpoints, as in endpoints=os+pfs:thresholds=3+1.")
        return
    levels_of(endpoints, thresholds, threshold)
    if scoring == "peron" and not isinstance(scoring, _Unsaid):
        raise ValueError(
            "several endpoints are scored by Gehan's rule, because Péron's would take them as independent. "
            "Leave out scoring=peron."
        )


def _question(endpoints: str | None, thresholds: str | None, threshold: float, **_: Any) -> str:
    levels = levels_of(endpoints, thresholds, threshold) if endpoints else []
    return "+".join(dict.fromkeys(level.endpoint for level in levels))


def _unused(thresholds: str | None, inference: str, **_: Any) -> list[str]:
    idle = {"threshold": bool(thresholds), "resamples": inference == "asymptotic"}
    return [key for key, is_idle in idle.items() if is_idle]


@method(
    "gpc",
    chunked=True,
    variants=["", "scoring=gehan"],
    variants_with={"endpoints": ["endpoints={endpoints}"]},
    family=families.PAIRWISE,
    validate=_validate,
    question=_question,
    unused=_unused,
    exempt=dict.fromkeys(
        ("bias:scoring=gehan", "coverage:scoring=gehan"), "Gehan scoring is pulled towards 0 by censoring"
    ),
    times={"threshold": "threshold"},
    adjusted=False,
    stratified="stratified",
)
def gpc(
    chunk: Chunk,
    *,
    threshold: Duration = 0,
    scoring: Literal["peron", "gehan"] = _PERON,
    inference: Literal["permutation", "asymptotic"] = "permutation",
    resamples: Resamples = 1000,
    stratified: bool = False,
    endpoints: str | None = None,
    thresholds: str | None = None,
    alternative: Alternative = "two-sided",
    confidence: float = 0.95,
) -> Results:
    """Generalised pairwise comparisons: the net benefit (Buyse 2010; Péron et al. 2018).

    The net benefit is the share of pairs in which the treated patient outlives the control by the
    threshold, minus the reverse. The interval and the asymptotic test use the atanh scale.
    stratified=true pairs and permutes within strata, and weights them by n0 n1 / (n0 + n1).

    endpoints=os+pfs compares a pair on the first endpoint and, if that leaves it undecided, on the next,
    by Gehan's scoring (Pocock et al. 2012). thresholds=3+1 gives each endpoint its own threshold.
    """
    levels = levels_of(endpoints, thresholds, threshold) if endpoints else []
    views = [chunk.endpoint(level.endpoint) for level in levels] or [chunk]
    strata = chunk.strata(stratified)
    permutations = reassign(chunk, resamples, stratified) if inference == "permutation" else None
    n0, n1 = strata.parts.risk_table.patients
    weight = strata.shares(n0 * n1 / (n0 + n1))
    if levels:
        prioritised = PrioritisedPairs(chunk, stratified, levels, permutations is not None)
        details, variance = prioritised.details(weight, confidence), prioritised.variance(1.0, 1.0)
    else:
        pairs = Pairs(strata.parts.risk_table, threshold, scoring == "peron")
        details, variance = (
            _shares(pairs, partial(strata.weighted, weight)),
            pairs.variance(0) + pairs.variance(1),
        )
    net, se = details["favourable"] - details["unfavourable"], np.sqrt(strata.weighted(weight**2, variance))
    se[se < 1e-12] = np.nan
    scaled, scaled_se = np.arctanh(net), se / (1 - net**2)
    z, p = scaled / scaled_se, None
    if permutations:
        statistic = prioritised.permuted(weight) if levels else permuted_net_benefit(pairs, weight)
        p = np.empty(len(chunk))
        for trial in range(len(chunk)):
            permuted = permutations.statistics(trial, statistic)
            p[trial] = resampling_p(net[trial], permuted, alternative)
            spread = np.sqrt(np.square(permuted).sum() / resamples)
            z[trial] = net[trial] / spread if spread > 1e-12 else np.nan

    def true_value(truth: Truth) -> float:
        if not stratified:
            return truth.net_benefit(threshold)
        return float(truth.shares @ [stratum.net_benefit(threshold) for stratum in truth.strata])

    margin = critical_value(confidence) * scaled_se
    limits = scaled - margin, scaled + margin
    if levels:  # the win odds are (1 + net) / (1 − net)
        details |= with_interval("win_odds", *np.exp(2 * np.array([scaled, *limits])))
    return Results(
        z=z,
        p_value=p,
        # Which endpoint decides a pair depends on the censoring, so no curves fix the true value of several.
        estimand=Estimand("net benefit", None if levels else true_value),
        estimate=net,
        se=se,
        ci_low=np.tanh(limits[0]),
        ci_high=np.tanh(limits[1]),
        params={"scoring": "gehan"} if levels else {},
        details=details | ({} if p is None else monte_carlo_error(p, resamples)),
        undefined={
            "no events": np.all([view.no_events for view in views], axis=0),
            "no stratum has both arms": ~strata.any(weight > 0),
            "zero variance": np.isnan(z),
        },
        notes={
            "no interval: the estimated variance is 0": np.isnan(se),
            **pooling_notes(strata, weight),
            **{
                f"{level.endpoint} is on right end points": np.full(len(chunk), view.left is not None)
                for level, view in zip(levels, views)
            },
        },
    )


def _shares(pairs: Pairs, pooled: Callable[[Array], Array]) -> dict[str, Array]:
    unfavourable, favourable, neutral = map(pooled, (*pairs.wins, pairs.neutral()))
    return {
        "favourable": favourable,
        "unfavourable": unfavourable,
        "neutral": neutral,
        "uninformative": np.maximum(1 - favourable - unfavourable - neutral, 0),
        "win_ratio": np.where(unfavourable > 0, ratio(favourable, unfavourable), np.nan),
    }
