"""The Cox model with the covariates and, as its last term, the arm."""

import numpy as np

from bench import Chunk
from bench.survival import Array, covariates_of, fit_cox, predictor

from .newton import MOST_STEPS, fit_each

_DIVERGING = 15  # steps; a finite maximum takes about five


class Regression:
    """`beta` and `covariance` have the terms of `Covariates`, and then the arm."""

    def __init__(self, chunk: Chunk, stratified: bool, ties: str) -> None:
        strata, x = chunk.strata(stratified), covariates_of(chunk, stratified).x
        parts, table, terms = strata.parts, strata.parts.risk_table, len(x) + 1
        self.beta, self.covariance = np.zeros((len(chunk), terms)), np.zeros((len(chunk), terms, terms))
        self._steps = np.zeros(len(chunk), dtype=np.int64)
        patients = (x, parts.arm.astype(np.bool_), parts.event.astype(np.bool_), parts.time_order)
        layout = (
            np.array(strata.offsets),
            np.array(parts.offsets),
            np.array(table.offsets),
            table.pooled_at_risk,
        )
        fit_each(*patients, *layout, float(ties == "efron"), self.beta, self.covariance, self._steps)
        self.se = np.sqrt(self.covariance[:, -1, -1])

    def robust_se(self, chunk: Chunk, stratified: bool, ties: str) -> Array:
        """The arm's entry of I⁻¹ (Σ L L′) I⁻¹. The score residuals L are linear in x, so project x first."""
        parts, x = chunk.strata(stratified).parts, covariates_of(chunk, stratified).x
        log_risk, projected = (
            predictor(chunk, x, b[:, :-1]) + chunk.each(b[:, -1]) * (parts.arm - 0.5)
            for b in (self.beta, self.covariance[:, -1])
        )
        residuals = fit_cox(chunk, stratified, ties).residuals(parts, np.exp(log_risk), projected)
        return np.sqrt(chunk.total(residuals**2))

    @property
    def undefined(self) -> dict[str, Array]:
        return {
            "given the covariates, the data set no finite hazard ratio": ~((self.se > 0) & (self.se < 100)),
            "the fit did not converge": self._steps > MOST_STEPS,
        }

    @property
    def notes(self) -> dict[str, Array]:
        infinite = "a covariate's coefficient is infinite, as for a level without events"
        return {infinite: self._steps > _DIVERGING}


def fit_regression(chunk: Chunk, stratified: bool, ties: str) -> Regression:
    """The fit, made once for all specs that ask for it."""
    parts = chunk.strata(stratified).parts
    return parts.shared(("cox regression", ties), lambda: Regression(chunk, stratified, ties))
