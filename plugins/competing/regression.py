"""The Fine-Gray model with the covariates and, as its last term, the arm.

A patient has the weight 1 while at risk, and G(t−) / G(u−) after a competing event at u. So a sum over a risk
set is that over those at risk, plus G(t−) times that of value / G(u−) over the earlier competing events.
"""

import numpy as np

from bench import Chunk
from bench.survival import Array, competing_table, cross_products, invert, predictor

_MOST_STEPS = 60
_DIVERGING = 15  # steps; a finite maximum takes about five
_SETTLED = 1e-12  # the squared length of a step, in standard errors


class Regression:
    """`censoring` and `g` are the hazard of censoring and G(t−) at the rows of the risk table."""

    def __init__(self, chunk: Chunk, covariates: Array, censoring: Array, g: Array) -> None:
        self._chunk, self._table, self._row = chunk, competing_table(chunk), chunk.risk_rows
        self._x, self._censoring, self._g = np.vstack([covariates, chunk.arm - 0.5]), censoring, g
        self._competes = np.zeros(len(chunk.time), bool) if chunk.competing is None else chunk.competing
        self._carries = self._competes / g[self._row]
        self._events = self._table.of_interest[0] + self._table.of_interest[1]
        self.beta, self._steps = self._maximise()

    def _carried(self, values: Array) -> Array:
        """At each row, Σ value / G(u−) over the earlier competing events."""
        table = self._table
        return table.previous(table.cumsum(np.bincount(self._row, values * self._carries, len(self._g))), 0.0)

    def _over_risk_sets(self, values: Array) -> Array:
        at_risk = self._table.sum_from(np.bincount(self._row, values, len(self._g)))
        return at_risk + self._g * self._carried(values)

    def _over_follow_up(self, terms: Array) -> Array:
        """For each patient, Σ weight · term over the rows."""
        table = self._table
        later = table.following(table.sum_from(self._g * terms), 0.0)
        return table.cumsum(terms)[self._row] + self._carries * later[self._row]

    def _derivatives(self, beta: Array) -> tuple[Array, Array, Array]:
        """The log likelihood, its score Σ (δ − e) x, and its information Σ e x x′ − Σ x̄ x̄′."""
        chunk, table, x = self._chunk, self._table, self._x
        log_risk = predictor(chunk, x, beta)
        risk = np.exp(log_risk)
        total = self._over_risk_sets(risk)
        expected = risk * self._over_follow_up(self._events / total)
        means = np.array([self._over_risk_sets(risk * term) / total for term in x])
        return (
            chunk.total(log_risk * chunk.event) - table.total(self._events * np.log(total)),
            np.column_stack([chunk.total((chunk.event - expected) * term) for term in x]),
            cross_products(chunk, x, expected) - cross_products(table, means, self._events),
        )

    def _maximise(self) -> tuple[Array, Array]:
        """Newton's method with step halving. A trial that has settled is not moved by the others' steps."""
        chunk = self._chunk
        beta, step = np.zeros((2, len(chunk), len(self._x)))
        best, steps = np.full(len(chunk), -np.inf), np.zeros(len(chunk), int)
        going = np.ones(len(chunk), bool)
        while going.any() and steps.max() <= _MOST_STEPS:
            steps += going
            value, score, information = self._derivatives(beta + step)
            gains = going & np.isfinite(value) & (value >= best - 1e-11 * chunk.lengths)
            newton = (invert(information, chunk.lengths) * score[:, None]).sum(axis=2)
            beta[gains] += step[gains]
            best[gains], step = value[gains], np.where(gains[:, None], newton, step / 2)
            settled = gains & ((newton * score).sum(axis=1) < _SETTLED)
            beta[settled] += newton[settled]
            going &= ~settled
        return beta, steps

    def se(self) -> Array:
        """The arm's entry of I⁻¹ Σ (η + ψ)(η + ψ)′ I⁻¹. Both are linear in x, so x is projected first."""
        chunk, table, row = self._chunk, self._table, self._row
        inverse = invert(self._derivatives(self.beta)[2], chunk.lengths)[:, -1]
        z, risk = predictor(chunk, self._x, inverse), np.exp(predictor(chunk, self._x, self.beta))
        total = self._over_risk_sets(risk)
        mean, hazard = self._over_risk_sets(risk * z) / total, self._events / total
        expected = risk * (z * self._over_follow_up(hazard) - self._over_follow_up(mean * hazard))
        eta = chunk.event * (z - mean[row]) - expected
        # q(u) is what the competing events before u contribute from u on, for each patient at risk.
        q = self._carried(risk * z) * table.sum_from(self._g * hazard)
        q = (q - self._carried(risk) * table.sum_from(self._g * mean * hazard)) / table.pooled_at_risk
        psi = ~(chunk.event | self._competes) * q[row] - table.cumsum(q * self._censoring)[row]
        is_fixed = (inverse[:, -1] > 0) & (inverse[:, -1] < 1e4)
        return np.where(is_fixed, np.sqrt(chunk.total((eta + psi) ** 2)), np.nan)

    @property
    def converged(self) -> Array:
        return self._steps <= _MOST_STEPS

    @property
    def notes(self) -> dict[str, Array]:
        return {
            "a covariate's coefficient is infinite, as for a level without events": self._steps > _DIVERGING
        }
