"""Generalised pairwise comparisons."""

from typing import Literal

import numpy as np

from bench import Alternative, Chunk, Duration, Estimand, Resamples, Results, Truth, method
from bench.survival import StopAfter, critical_value, families, pooling_notes, reassign

from . import keys
from .comparison import on_one_endpoint, on_several_endpoints
from .priorities import levels_of
from .prioritised import with_interval


def _caveat(inference: str, **_: object) -> str:
    if inference == "permutation":
        return "Its permutation test is liberal where the arms differ in censoring."
    return ""


@method(
    "gpc",
    title="net benefit",
    phrases={"scoring=gehan": "Gehan scores"},
    chunked=True,
    caveat=_caveat,
    variants=["", "scoring=gehan"],
    variants_with={"endpoints": ["endpoints={endpoints}"]},
    family=families.PAIRWISE,
    validate=keys.validate,
    question=keys.question,
    unused=keys.unused,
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
    scoring: Literal["peron", "gehan"] = keys.PERON,
    inference: Literal["permutation", "asymptotic"] = "permutation",
    resamples: Resamples = 1000,
    stop_after: StopAfter = None,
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
    strata = chunk.strata(stratified)
    permutations = reassign(chunk, resamples, stratified) if inference == "permutation" else None
    n0, n1 = strata.parts.risk_table.patients
    weight = strata.shares(n0 * n1 / (n0 + n1))
    if endpoints:
        levels = levels_of(endpoints, thresholds, threshold)
        pairs = on_several_endpoints(chunk, stratified, weight, levels, bool(permutations), confidence)
    else:
        pairs = on_one_endpoint(chunk, stratified, weight, threshold, scoring == "peron")

    net = pairs.shares["favourable"] - pairs.shares["unfavourable"]
    se = np.sqrt(strata.weighted(weight**2, pairs.variance))
    se[se < 1e-12] = np.nan
    scaled, scaled_se = np.arctanh(net), se / (1 - net**2)
    low, high = (scaled + side * critical_value(confidence) * scaled_se for side in (-1, 1))

    z, p, details = scaled / scaled_se, None, pairs.shares
    if endpoints:  # the win odds are (1 + net) / (1 − net)
        details |= with_interval("win_odds", *np.exp(2 * np.array([scaled, low, high])))
    if permutations:
        permuted = permutations.test(net, pairs.permuted(), stop_after, alternative)
        z, p = np.where(permuted.spread > 1e-12, net / permuted.spread, np.nan), permuted.p
        details |= permuted.details

    def true_value(truth: Truth) -> float:
        if not stratified:
            return truth.net_benefit(threshold)
        return float(truth.shares @ [stratum.net_benefit(threshold) for stratum in truth.strata])

    return Results(
        z=z,
        p_value=p,
        # Which endpoint decides a pair depends on the censoring, so no curves fix the true value of several.
        estimand=Estimand("net benefit", None if endpoints else true_value),
        estimate=net,
        se=se,
        ci_low=np.tanh(low),
        ci_high=np.tanh(high),
        params={"scoring": "gehan"} if endpoints else {},
        details=details,
        undefined={
            "no events": pairs.no_events,
            "no stratum has both arms": ~strata.any(weight > 0),
            "zero variance": np.isnan(z),
        },
        notes={
            "no interval: the estimated variance is 0": np.isnan(se),
            **pooling_notes(strata, weight),
            **pairs.notes,
        },
    )
