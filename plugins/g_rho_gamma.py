"""Weighted log-rank tests: z = Σ w (E − O) / √(Σ w² V)."""

from typing import Annotated

from bench import Chunk, Range, Results, method
from bench.survival import Array, RiskTable, weighted_z

from .logrank import rank_results

Exponent = Annotated[float, Range(0, 50)]


def fleming_harrington_weight(table: RiskTable, rho: float, gamma: float) -> Array:
    before = table.previous(table.pooled_survival, 1.0)
    return before**rho * (1 - before) ** gamma


@method("fh", chunked=True, variants=["rho=0:gamma=1", "rho=1:gamma=0", "rho=1:gamma=1"])
def fh(chunk: Chunk, *, rho: Exponent = 0, gamma: Exponent = 0, stratified: bool = False) -> Results:
    """G-rho-gamma weighted log-rank test (Fleming and Harrington 1991).

    w = S(t−)^rho (1 − S(t−))^gamma, from the pooled Kaplan-Meier curve of the stratum.
    rho stresses early differences and gamma late ones; an exponent that is not given is 0.
    """
    strata = chunk.strata(stratified)
    weight = fleming_harrington_weight(strata.parts.risk_table, rho, gamma)
    note = "" if rho or gamma else "without rho or gamma, fh is the log-rank test"
    return rank_results(chunk, weighted_z(strata, weight), note)


@method("gehan", chunked=True)
def gehan(chunk: Chunk, *, stratified: bool = False) -> Results:
    """Gehan-Breslow test (Gehan 1965): w is the number at risk."""
    strata = chunk.strata(stratified)
    return rank_results(chunk, weighted_z(strata, strata.parts.risk_table.pooled_at_risk))


@method("tarone-ware", chunked=True)
def tarone_ware(chunk: Chunk, *, stratified: bool = False) -> Results:
    """Tarone and Ware (1977): w is the root of the number at risk."""
    strata = chunk.strata(stratified)
    return rank_results(chunk, weighted_z(strata, strata.parts.risk_table.pooled_at_risk**0.5))


@method("peto-prentice", chunked=True)
def peto_prentice(chunk: Chunk, *, stratified: bool = False) -> Results:
    """Peto-Prentice test (Prentice 1978): w = Π (1 − d / (Y + 1)) up to and including t."""
    strata = chunk.strata(stratified)
    table = strata.parts.risk_table
    weight = table.cumprod(1 - table.pooled_events / (table.pooled_at_risk + 1))
    return rank_results(chunk, weighted_z(strata, weight))
