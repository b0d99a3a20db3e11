"""The G-rho-gamma family of weighted log-rank tests: z = Σ w (E − O) / √(Σ w² V)."""

from typing import Annotated

from bench import Chunk, Range, Results, method
from bench.survival import fleming_harrington_weight, rank_results, weighted_z

Exponent = Annotated[float, Range(0, 50)]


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
