"""Generalised pairwise comparisons."""

from typing import Literal

import numpy as np

from bench import Alternative, Chunk, Duration, Estimand, Resamples, Results, Truth, method
from bench.survival import critical_value, monte_carlo_error, pooling_notes, ratio, reassign, resampling_p

from .pairs import Pairs
from .permuted import permuted_net_benefit


@method("gpc", chunked=True, variants=["", "scoring=gehan"])
def gpc(
    chunk: Chunk,
    *,
    threshold: Duration = 0,
    scoring: Literal["peron", "gehan"] = "peron",
    inference: Literal["permutation", "asymptotic"] = "permutation",
    resamples: Resamples = 1000,
    stratified: bool = False,
    alternative: Alternative = "two-sided",
    confidence: float = 0.95,
) -> Results:
    """Generalised pairwise comparisons: the net benefit (Buyse 2010; Péron et al. 2018).

    The net benefit is the share of pairs in which the treated patient outlives the control by the
    threshold, minus the reverse. The interval and the asymptotic test use the atanh scale.
    stratified=true pairs and permutes within strata, and weights them by n0 n1 / (n0 + n1).
    """
    strata = chunk.strata(stratified)
    permutations = reassign(chunk, resamples, stratified) if inference == "permutation" else None
    pairs = Pairs(strata.parts.risk_table, threshold, scoring == "peron")
    n0, n1 = pairs.table.patients
    weight = strata.shares(n0 * n1 / (n0 + n1))
    unfavourable, favourable, neutral = (
        strata.weighted(weight, each) for each in (*pairs.wins, pairs.neutral())
    )
    net, se = (
        favourable - unfavourable,
        np.sqrt(strata.weighted(weight**2, pairs.variance(0) + pairs.variance(1))),
    )
    se[se < 1e-12] = np.nan
    scaled, scaled_se = np.arctanh(net), se / (1 - net**2)
    z, p = scaled / scaled_se, None
    if permutations:
        p, statistic = np.empty(len(chunk)), permuted_net_benefit(pairs, weight)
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
    return Results(
        z=z,
        p_value=p,
        estimand=Estimand("net benefit", true_value),
        estimate=net,
        se=se,
        ci_low=np.tanh(scaled - margin),
        ci_high=np.tanh(scaled + margin),
        details={
            "favourable": favourable,
            "unfavourable": unfavourable,
            "neutral": neutral,
            "uninformative": np.maximum(1 - favourable - unfavourable - neutral, 0),
            "win_ratio": np.where(unfavourable > 0, ratio(favourable, unfavourable), np.nan),
            **({} if p is None else monte_carlo_error(p, resamples)),
        },
        undefined={
            "no events": chunk.no_events,
            "no stratum has both arms": ~strata.any(weight > 0),
            "zero variance": np.isnan(z),
        },
        notes={"no interval: the estimated variance is 0": np.isnan(se), **pooling_notes(strata, weight)},
    )
