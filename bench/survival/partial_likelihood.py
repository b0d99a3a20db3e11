"""The Cox model with the arm as its only covariate."""

from typing import TYPE_CHECKING

import numpy as np

from ..data.result import Estimand
from ..support.arrays import Array, Pair, ratio
from .chunk import Chunk

if TYPE_CHECKING:
    from ..simulation.truth.values import Truth

MONOTONE = "monotone likelihood: no event in one arm while the other is at risk"
"""The reason to give where `CoxFit.monotone` holds."""

_LARGEST_ROOT = 20.0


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
        self._gone = gone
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

    def residuals(self, patients: Chunk, risk: Array, x: Array) -> Array:
        """The score residual for the term x of each of the fit's `patients`, given their relative risks."""
        table, own, event = self.table, patients.risk_rows, patients.event

        def by_row(rows: Array, values: Array) -> Array:
            return np.bincount(rows, values, len(table.time))

        def in_risk_set(values: Array) -> Array:
            at_risk, failing = table.sum_from(by_row(own, values)), by_row(own, values * event)
            return at_risk[self.row] - self._gone * failing[self.row]

        def while_at_risk(per_event: Array) -> Array:
            spared = by_row(self.row, self._gone * per_event)
            return table.cumsum(by_row(self.row, per_event))[own] - event * spared[own]

        hazard = 1 / in_risk_set(risk)
        mean = in_risk_set(risk * x) * hazard
        observed = event * (x - ratio(by_row(self.row, mean), table.pooled_events)[own])
        return observed - risk * (x * while_at_risk(hazard) - while_at_risk(mean * hazard))

    def root(self, a: Array | float, b: Array | float = 0.0, z: float = 0.0) -> Array:
        """The β at which (score − a) / √(information − b) is z, or NaN if there is none."""
        beta = self._solve(a, b, z, self.total(self.control * self.treated) > 0)
        return np.where(np.abs(beta) < _LARGEST_ROOT, beta, np.nan)

    def _solve(
        self, a: Array | float = 0.0, b: Array | float = 0.0, z: float = 0.0, wanted: Array | None = None
    ) -> Array:
        """Newton's method, kept inside a bracket of the root. A trial that has converged stays put."""
        beta, moving = np.zeros(self.count), ~self.monotone if wanted is None else wanted
        low, high = np.full(self.count, -50.0), np.full(self.count, 50.0)
        while moving.any():
            score, information = map(self.total, self.terms(beta))
            score = score - a - z * np.sqrt(np.maximum(information - b, 0))
            low, high = np.where(score > 0, beta, low), np.where(score < 0, beta, high)
            step = np.clip(score / information, -2, 2)
            settled = ~(np.abs(step) > 1e-9) | (high - low < 1e-9)
            inside = settled | ((low < beta + step) & (beta + step < high))
            # The step ignores the slope of the root of the information, so it may swing about the root.
            inside &= settled | (z == 0) | (np.abs(step) < (high - low) / 2)
            beta = np.where(moving, np.where(inside, beta + step, (low + high) / 2), beta)
            moving &= ~settled
        return beta


def fit_cox(chunk: Chunk, stratified: bool, ties: str = "efron") -> CoxFit:
    """The fit, made once for all methods that ask for it."""
    return chunk.strata(stratified).parts.shared(("cox", ties), lambda: CoxFit(chunk, stratified, ties))


def hazard_ratio(stratified: bool, marginal: bool = False) -> Estimand:
    """The estimand of a proportional-hazards model. It has a true value only where that model holds.

    Say `marginal` beside covariates. A ratio that is constant given them drifts towards 1 in the whole
    arms, and the marginal estimand is its average: the limit of Cox's estimate in this design.
    """

    def true_value(truth: "Truth") -> float | None:
        if marginal and truth.conditional_hazard_ratio(stratified) is not None:
            return truth.cox_limit(stratified)
        return truth.hazard_ratio(stratified)

    return Estimand("marginal hazard ratio" if marginal else "hazard ratio", true_value, ratio=True)
