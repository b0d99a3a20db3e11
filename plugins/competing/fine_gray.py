"""The Fine-Gray model."""

import numpy as np

from bench import Chunk, Estimand, Results, Truth, method
from bench.survival import (
    MONOTONE,
    Array,
    CompetingTable,
    CoxFit,
    competing_table,
    covariates_of,
    require_covariates,
    wald,
)

from .common import OF_INCIDENCE, competing_notes
from .regression import Regression


@method(
    "fine-gray",
    title="Fine-Gray model",
    variants_with={"competing": [""], "competing+covariates": ["adjusted=true"]},
    adjusted="adjusted",
    stratified=False,
    **OF_INCIDENCE
    | {"caveat": OF_INCIDENCE["caveat"] + " The test is liberal where the arms differ in censoring."},
)
def fine_gray(
    chunk: Chunk, *, adjusted: bool = False, truth: Truth | None = None, confidence: float = 0.95
) -> Results:
    """Subdistribution hazard ratio from the model of Fine and Gray (1999), with a Wald test.

    A ratio below 1 means a lower cumulative incidence under treatment. Ties follow Breslow's rule. The
    sandwich variance allows for the estimated censoring curve, which is that of both arms together.
    adjusted=true adds the covariates, and so estimates the ratio for patients who share their values.
    """
    if adjusted:
        require_covariates(chunk, truth)
    fit = _WeightedFit(competing_table(chunk))
    params, notes = {}, competing_notes(chunk)
    undefined = {"no events": chunk.no_events, MONOTONE: fit.monotone}
    if adjusted:
        covariates = covariates_of(chunk)
        regression = Regression(chunk, covariates.x, fit.censoring, fit.g)
        beta, se = regression.beta[:, -1], regression.se()
        params, notes = covariates.params, notes | covariates.notes | regression.notes
        undefined |= covariates.undefined | {
            "given the covariates, the data set no finite hazard ratio": np.isnan(se),
            "the fit did not converge": ~regression.converged,
        }
        estimand = Estimand("conditional subdistribution hazard ratio", _one_if_alike, ratio=True)
    else:
        beta, se = fit.beta, np.sqrt(fit.score_variance()) / fit.total(fit.terms(fit.beta)[1])
        estimand = Estimand("subdistribution hazard ratio", _true_ratio, ratio=True)
    return Results(
        z=-beta / se,
        estimand=estimand,
        **wald(beta, se, confidence, log=True),
        information=se**-2,
        params=params,
        undefined=undefined | {"zero variance": ~(se > 1e-8)},
        notes=notes,
    )


class _WeightedFit(CoxFit):
    """Cox's partial likelihood, in which a competing event at u stays at risk with weight G(t−) / G(u−)."""

    def __init__(self, table: CompetingTable) -> None:
        self.table = self.causes = table
        self.censoring = (table.censored[0] + table.censored[1]) / table.pooled_at_risk
        self.g = table.previous(table.cumprod(1 - self.censoring), 1.0)
        self.carried = [table.previous(table.cumsum(e / self.g), 0.0) for e in table.competing]
        self.w = w0, w1 = [y + self.g * carried for y, carried in zip(table.at_risk, self.carried)]
        m0, m1 = table.of_interest
        self.row = np.repeat(np.arange(len(m0)), (m0 + m1).astype(np.int64))
        self.trial, self.count = table.each(np.arange(len(table)))[self.row], len(table)
        self.control, self.treated = w0[self.row], w1[self.row]
        self.observed = m1[self.row] / (m0 + m1)[self.row]
        self.monotone = (table.total(m0 * w1) == 0) | (table.total(m1 * w0) == 0)
        self.beta = self._solve()

    def score_variance(self) -> Array:
        """Σ (η + ψ)² over the patients. Those of one arm, time and outcome have the same term."""
        table, (w0, w1), risk = self.causes, self.w, self.causes.each(np.exp(self.beta))
        at_risk = w0 + risk * w1
        p, hazard = risk * w1 / at_risk, (table.of_interest[0] + table.of_interest[1]) / at_risk
        expected = -p * hazard, (1 - p) * risk * hazard  # E(t) of a patient whose weight is 1
        ahead = [table.sum_from(self.g * each) for each in expected]
        q = (self.carried[0] * ahead[0] + self.carried[1] * ahead[1]) / table.pooled_at_risk
        total = np.zeros(len(table))
        for arm in (0, 1):
            so_far = -table.cumsum(expected[arm] + q * self.censoring)
            total += table.total(
                table.of_interest[arm] * (so_far + arm - p) ** 2
                + table.competing[arm] * (so_far - table.following(ahead[arm], 0.0) / self.g) ** 2
                + table.censored[arm] * (so_far + q) ** 2
            )
        return total


def _true_ratio(truth: Truth) -> float | None:
    """log(1 − F₁) / log(1 − F₀) if that is constant, as it seldom is unless the arms are alike."""
    times = truth.quantile(0, np.linspace(0.995, 0.005, 100))
    control, treated = (np.log1p(-truth.incidence(arm, times[np.isfinite(times)])) for arm in (0, 1))
    ratios = treated / control
    return float(np.median(ratios)) if len(ratios) and np.ptp(ratios) <= 1e-6 * ratios.max() else None


def _one_if_alike(truth: Truth) -> float | None:
    """Where the incidences differ, no design makes the ratio the same for all values of the covariates."""
    ratio = _true_ratio(truth)
    return 1.0 if ratio is not None and abs(ratio - 1) < 1e-6 else None
