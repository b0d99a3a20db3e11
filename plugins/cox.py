"""The Cox model with the arm as its only covariate, and the check of its assumption."""

from typing import Literal

import numpy as np

from bench import Chunk, Estimand, Results, method
from bench.survival import Array, Pair, normal_p, wald

MONOTONE = "monotone likelihood: no event in one arm while the other is at risk"


class _CoxFit:
    """The partial likelihood with Efron's (1977) rule for ties, as one term per event."""

    def __init__(self, chunk: Chunk, stratified: bool) -> None:
        strata = chunk.strata(stratified)
        table = self.table = strata.parts.risk_table
        (y0, y1), (d0, d1), d = table.at_risk, table.events, table.pooled_events.astype(np.int64)
        self.row = np.repeat(np.arange(len(d)), d)
        self.trial = table.each(strata.each(np.arange(len(chunk))))[self.row]
        self.count = len(chunk)
        # The k-th of d tied events faces a risk set that has lost k/d of each of them.
        gone = (np.arange(len(self.row)) - (np.cumsum(d) - d)[self.row]) / d[self.row]
        self.control, self.treated = y0[self.row] - gone * d0[self.row], y1[self.row] - gone * d1[self.row]
        self.observed = d1[self.row] / d[self.row]
        self.monotone = (self.total((d0 * y1)[self.row]) == 0) | (self.total((d1 * y0)[self.row]) == 0)
        self.beta = self._solve()

    def total(self, per_event: Array) -> Array:
        return np.bincount(self.trial, per_event, self.count)

    def terms(self, beta: Array) -> Pair:
        """Each event's score and information."""
        risk = self.treated * np.exp(beta)[self.trial]
        expected = risk / (self.control + risk)
        return self.observed - expected, expected * (1 - expected)

    def _solve(self) -> Array:
        """Newton's method, kept inside a bracket of the root. A trial that has converged stays put."""
        beta, moving = np.zeros(self.count), ~self.monotone
        low, high = np.full(self.count, -50.0), np.full(self.count, 50.0)
        while moving.any():
            score, information = map(self.total, self.terms(beta))
            low, high = np.where(score > 0, beta, low), np.where(score < 0, beta, high)
            step = np.clip(score / information, -2, 2)
            settled = ~(np.abs(step) > 1e-9) | (high - low < 1e-9)
            inside = settled | ((low < beta + step) & (beta + step < high))
            beta = np.where(moving, np.where(inside, beta + step, (low + high) / 2), beta)
            moving &= ~settled
        return beta


def _fit(chunk: Chunk, stratified: bool) -> _CoxFit:
    return chunk.shared(("cox", stratified), lambda: _CoxFit(chunk, stratified))


def hazard_ratio(stratified: bool) -> Estimand:
    return Estimand("hazard ratio", lambda truth: truth.hazard_ratio(stratified), ratio=True)


@method("cox", chunked=True)
def cox(chunk: Chunk, *, stratified: bool = False, confidence: float = 0.95) -> Results:
    """Hazard ratio from the Cox (1972) model, with Efron's rule for ties and a Wald test."""
    fit = _fit(chunk, stratified)
    se = fit.total(fit.terms(fit.beta)[1]) ** -0.5
    return Results(
        z=-fit.beta / se,
        estimand=hazard_ratio(stratified),
        **wald(fit.beta, se, confidence, log=True),
        undefined={"no events": chunk.no_events, MONOTONE: fit.monotone},
    )


@method("ph-check", chunked=True, role="diagnostic")
def ph_check(
    chunk: Chunk, *, transform: Literal["km", "identity", "log"] = "km", stratified: bool = False
) -> Results:
    """Diagnostic: test of proportional hazards (Grambsch and Therneau 1994).

    The score test of θ = 0 in log HR(t) = β + θ g(t), where g is 1 − S(t−) from the pooled curve, t or
    log t. It is always two-sided; z > 0 means that treatment does better as time goes on.
    """
    fit, pooled = _fit(chunk, stratified), chunk.risk_table
    g = fit.table.time[fit.row]
    if transform == "km":
        g = 1 - pooled.previous(pooled.pooled_survival, 1.0)[pooled.row_after(g, fit.trial) - 1]
    elif transform == "log":
        g = np.log(g)
    score, information = fit.terms(fit.beta)
    centred = g - (fit.total(g * information) / fit.total(information))[fit.trial]
    variance = fit.total(centred**2 * information)
    z = -fit.total(centred * score) / np.sqrt(variance)
    return Results(
        z=z,
        statistic=z * z,
        p_value=normal_p(z, "two-sided"),
        undefined={
            "no events": chunk.no_events,
            MONOTONE: fit.monotone,
            "an event at time 0 has no log time": fit.total(np.isinf(g)) > 0,
            "zero variance": ~(variance > 1e-20 * fit.total(g * g * information)),
        },
    )
