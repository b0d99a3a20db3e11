"""The weighted Kaplan-Meier test of Pepe and Fleming."""

from typing import Literal

import numpy as np

from bench import Chunk, Results, method
from bench.survival import families, ratio


@method(
    "pepe-fleming",
    title="Pepe-Fleming",
    family=families.AREAS,
    known_as={"Weighted Kaplan-Meier": "", "WKM": ""},
    chunked=True,
    adjusted=False,
    stratified=False,
)
def pepe_fleming(chunk: Chunk, *, weight: Literal["plain", "sqrt"] = "plain") -> Results:
    """Weighted difference of the Kaplan-Meier curves (Pepe and Fleming 1989).

    The statistic is √(n0 n1 / n) ∫ w (S1 − S0) dt, with w = K0 K1 / (q0 K0 + q1 K1) or its root.
    K is an arm's Kaplan-Meier curve of censoring and q its share of the patients. The variance is the
    pooled one: Σ A(t)² (1/S(t) − 1/S(t−)) (q0 K0 + q1 K1) / (K0 K1) at t−, where A(t) = ∫ w S from t on.
    """
    table = chunk.risk_table
    n0, n1 = table.patients
    k0, k1 = (
        table.cumprod(1 - ratio(table.censored[arm], table.at_risk[arm] - table.events[arm]))
        for arm in (0, 1)
    )
    share = table.each(n1 / (n0 + n1))
    plain = ratio(k0 * k1, (1 - share) * k0 + share * k1)
    weighted_width = (plain if weight == "plain" else np.sqrt(plain)) * table.step_width(
        np.maximum(*table.follow_up)
    )
    statistic = np.sqrt(n0 * n1 / (n0 + n1)) * table.total(
        weighted_width * (table.survival[1] - table.survival[0])
    )
    pooled = table.pooled_survival
    before, area_from = table.pooled_survival_before, table.sum_from(weighted_width * pooled)
    variance = table.total(
        area_from**2 * ratio(before - pooled, pooled * before * table.previous(plain, 1.0))
    )
    return Results(
        z=statistic / np.sqrt(variance),
        statistic=statistic,
        undefined={"no events": chunk.no_events, "zero variance": variance == 0},
    )
