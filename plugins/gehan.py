"""The generalised Wilcoxon tests, which stress early differences: z = Σ w (E − O) / √(Σ w² V)."""

from bench import Chunk, Results, method
from bench.survival import families, weighted_logrank


@method(
    "gehan",
    title="Gehan-Breslow",
    family=families.LOGRANK,
    known_as={"Gehan-Breslow-Wilcoxon": "", "Breslow": ""},
    chunked=True,
    adjusted=False,
    stratified="stratified",
)
def gehan(chunk: Chunk, *, stratified: bool = False) -> Results:
    """Gehan-Breslow test (Gehan 1965): w is the number at risk."""
    strata = chunk.strata(stratified)
    return weighted_logrank(strata, strata.parts.risk_table.pooled_at_risk, increments=False)


@method(
    "tarone-ware",
    title="Tarone-Ware",
    family=families.LOGRANK,
    chunked=True,
    adjusted=False,
    stratified="stratified",
)
def tarone_ware(chunk: Chunk, *, stratified: bool = False) -> Results:
    """Tarone and Ware (1977): w is the root of the number at risk."""
    strata = chunk.strata(stratified)
    return weighted_logrank(strata, strata.parts.risk_table.pooled_at_risk**0.5, increments=False)


@method(
    "peto-prentice",
    title="Peto-Prentice",
    family=families.LOGRANK,
    known_as={"Peto-Prentice-Wilcoxon": ""},
    chunked=True,
    adjusted=False,
    stratified="stratified",
)
def peto_prentice(chunk: Chunk, *, stratified: bool = False) -> Results:
    """Peto-Prentice test (Prentice 1978): w = Π (1 − d / (Y + 1)) up to and including t."""
    strata = chunk.strata(stratified)
    table = strata.parts.risk_table
    weight = table.cumprod(1 - table.pooled_events / (table.pooled_at_risk + 1))
    return weighted_logrank(strata, weight)
