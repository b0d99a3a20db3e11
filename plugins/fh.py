"""The G-rho-gamma family of weighted log-rank tests: z = Σ w (E − O) / √(Σ w² V)."""

from typing import Annotated

import numpy as np

from bench import Chunk, Range, Results, method
from bench.survival import families, fleming_harrington_weight, weighted_logrank

Exponent = Annotated[float, Range(0, 50)]

_LATE = (
    "It discounts early events, so it can claim benefit for a treatment whose survival is never better "
    "than control's."
)


@method(
    "fh",
    ticked="rho=0:gamma=1",
    title="Fleming-Harrington",
    phrases={"rho=0:gamma=1": "0, 1", "rho=1:gamma=0": "1, 0", "rho=1:gamma=1": "1, 1"},
    family=families.LOGRANK,
    known_as={"Fleming-Harrington": "", "Peto-Peto-Wilcoxon": "rho=1"},
    chunked=True,
    variants=["rho=0:gamma=1", "rho=1:gamma=0", "rho=1:gamma=1"],
    caveat=lambda gamma, **_: _LATE if gamma > 0 else "",
    adjusted=False,
    stratified="stratified",
)
def fh(chunk: Chunk, *, rho: Exponent = 0, gamma: Exponent = 0, stratified: bool = False) -> Results:
    """G-rho-gamma weighted log-rank test (Fleming and Harrington 1991).

    w = S(t−)^rho (1 − S(t−))^gamma, from the pooled Kaplan-Meier curve of the stratum.
    rho stresses early differences and gamma late ones; an exponent that is not given is 0.
    """
    strata = chunk.strata(stratified)
    weight = fleming_harrington_weight(strata.parts.risk_table, rho, gamma)
    plain = np.full(len(chunk), rho == gamma == 0)
    return weighted_logrank(strata, weight, notes={"without rho or gamma, fh is the log-rank test": plain})
