"""The average hazard ratio."""

import numpy as np

from bench import Chunk, Estimand, Results, method
from bench.survival import (
    PAST_FOLLOW_UP,
    WELL_FOLLOWED,
    Tau,
    Window,
    families,
    wald,
    well_followed,
    window_of,
)


@method(
    "average-hr",
    title="average hazard ratio",
    phrases={"tau=max": "all follow-up"},
    family=families.HAZARDS,
    chunked=True,
    variants_with={"horizon": ["tau=max"]},
    times={"end": "tau"},
    adjusted=False,
    stratified=False,
)
def average_hr(
    chunk: Chunk,
    *,
    tau: Tau = None,
    shorten: bool = False,
    horizon: float | None = None,
    confidence: float = 0.95,
) -> Results:
    """Average hazard ratio up to tau (Kalbfleisch and Prentice 1981).

    θ = ∫ S0 dF1 / ∫ S1 dF0 is the odds that, of a treated patient and a control, the treated one has the
    first event by tau; a tie counts half. Under proportional hazards it is the hazard ratio. The Wald
    test is on the log scale, by the delta method with Greenwood's variance. tau=max, the default without
    a horizon, is the last time at which each arm has 20 patients at risk.
    shorten=true moves tau back to tau=max where that is earlier.
    """
    table = chunk.risk_table
    window = window_of(table, tau, horizon, shorten, Window(well_followed(table), WELL_FOLLOWED))
    end = window.end
    within = np.arange(len(table.time)) < table.each(table.row_after(end))
    after = table.survival
    jump = [(table.previous(curve, 1.0) - curve) * within for curve in after]
    comes_first = [(after[1 - arm] + jump[1 - arm] / 2) * jump[arm] for arm in (0, 1)]
    first = [table.total(terms) for terms in comes_first]
    neither = table.value_at(after[0], end, 1.0) * table.value_at(after[1], end, 1.0)
    variance = np.zeros(len(chunk))
    for arm, other in ((0, 1), (1, 0)):
        # Scaling the arm's curve from a row on adds `later` to the other's integral, and takes that and
        # `neither` from its own, since the three sum to 1.
        later = table.sum_from(comes_first[other]) - (after[arm] + jump[arm]) * jump[other] / 2
        slope = later / table.each(first[other]) + (later + table.each(neither)) / table.each(first[arm])
        variance += table.total(slope**2 * table.greenwood[arm] * within)
    effect, se = np.log(first[1] / first[0]), np.sqrt(variance)
    return Results(
        z=-effect / se,
        estimand=Estimand(
            "average hazard ratio",
            lambda truth: truth.first_event(1, end) / truth.first_event(0, end),
            ratio=True,
        ),
        **wald(effect, se, confidence, log=True),
        params=window.params,
        undefined={
            "no events": chunk.no_events,
            f"tau {PAST_FOLLOW_UP}": table.past_follow_up(end),
            "an arm never has the first event by tau, so there is no ratio": ~np.isfinite(effect),
            "zero variance": ~(se > 1e-10),
        },
    )
