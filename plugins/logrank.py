"""The log-rank test."""

from bench import Chunk, Results, method
from bench.survival import families, weighted_logrank


@method(
    "logrank",
    family=families.LOGRANK,
    chunked=True,
    variants=["", "stratified=true"],
    tests_hazard_ratio=True,
)
def logrank(chunk: Chunk, *, stratified: bool = False) -> Results:
    """Log-rank test (Mantel 1966).

    z = Σ (E − O) / √(Σ V) in the treatment arm, with the hypergeometric variance V, which allows for
    ties. The statistic is the chi-square, z².
    """
    return weighted_logrank(chunk.strata(stratified))
