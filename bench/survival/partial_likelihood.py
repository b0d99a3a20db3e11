"""The Cox model with the arm as its only covariate."""

import numpy as np

from ..arrays import Array, Pair
from ..chunk import Chunk
from ..result import Estimand

MONOTONE = "monotone likelihood: no event in one arm while the other is at risk"
"""The reason to give where `CoxFit.monotone` holds."""


class CoxFit:
    """The partial likelihood as one term per event, with Efron's (1977) or Breslow's (1974) rule for ties."""

    def __init__(self, chunk: Chunk, stratified: bool, ties: str = "efron") -> None:
        strata = chunk.strata(stratified)
        table = self.table = strata.parts.risk_table
        (y0, y1), (d0, d1), d = table.at_risk, table.events, table.pooled_events.astype(np.int64)
        self.row = np.repeat(np.arange(len(d)), d)
        self.trial = table.each(strata.each(np.arange(len(chunk))))[self.row]
        self.count = len(chunk)
        # Efron: the k-th of d tied events faces a risk set that has lost k/d of each of them.
        gone = (np.arange(len(self.row)) - (np.cumsum(d) - d)[self.row]) / d[self.row]
        gone *= ties == "efron"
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


def fit_cox(chunk: Chunk, stratified: bool, ties: str = "efron") -> CoxFit:
    """The fit, made once for all methods that ask for it."""
    return chunk.strata(stratified).parts.shared(("cox", ties), lambda: CoxFit(chunk, stratified, ties))


def hazard_ratio(stratified: bool) -> Estimand:
    """The estimand of a proportional-hazards model. It has a true value only where that model holds."""
    return Estimand("hazard ratio", lambda truth: truth.hazard_ratio(stratified), ratio=True)
