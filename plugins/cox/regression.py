"""The Cox model with the covariates and, as its last term, the arm."""

import math

import numpy as np

from bench import Chunk, kernel
from bench.survival import Array, covariates_of, fit_cox, invert, predictor

_MOST_STEPS = 60
_SETTLED = 1e-14  # the squared length of a Newton step, in standard errors
_DIVERGING = 20  # steps; a finite maximum takes about five


class Regression:
    """Newton's method with step halving. A trial that has converged stays put."""

    def __init__(self, chunk: Chunk, stratified: bool, ties: str) -> None:
        strata = chunk.strata(stratified)
        parts, table = strata.parts, strata.parts.risk_table
        self._x = np.vstack([covariates_of(chunk, stratified).x, parts.arm - 0.5])
        order, count, terms = parts.time_order, len(chunk), len(self._x)
        ends = table.each(parts.offsets[1:]) - table.following(table.pooled_at_risk, 0).astype(np.int64)
        data = (np.take(self._x.T, order, axis=0), parts.event[order], np.append(0, ends))
        layout = (np.array(table.offsets), np.array(strata.offsets), float(ties == "efron"))

        self.beta, step = np.zeros((2, count, terms))
        self._covariance, self._steps = np.zeros((count, terms, terms)), np.zeros(count, dtype=int)
        best, moving = np.full(count, -np.inf), np.arange(count)
        for _ in range(_MOST_STEPS):
            loglik, score, information = (np.zeros((len(moving), *[terms] * rank)) for rank in range(3))
            _derivatives(*data, *layout, moving, self.beta + step, loglik, score, information)
            rose = loglik >= best[moving] * (1 + 1e-12)  # it is negative
            step[moving[~rose]] /= 2
            taken, score = moving[rose], score[rose]
            self.beta[taken] += step[taken]
            best[taken], self._steps[taken] = loglik[rose], self._steps[taken] + 1
            self._covariance[taken] = invert(information[rose], chunk.lengths[taken])
            step[taken] = (self._covariance[taken] * score[:, None, :]).sum(axis=2)
            rose[rose] = (step[taken] * score).sum(axis=1) < _SETTLED
            if not len(moving := moving[~rose]):
                break
        self._unsettled = np.isin(np.arange(count), moving)
        self.se = np.sqrt(self._covariance[:, -1, -1])

    def robust_se(self, chunk: Chunk, stratified: bool, ties: str) -> Array:
        """The arm's entry of I⁻¹ (Σ L L′) I⁻¹. The score residuals L are linear in x, so project x first."""
        risk, projected = (predictor(chunk, self._x, b) for b in (self.beta, self._covariance[:, -1]))
        fit = fit_cox(chunk, stratified, ties)
        residuals = fit.residuals(chunk.strata(stratified).parts, np.exp(risk), projected)
        return np.sqrt(chunk.total(residuals**2))

    @property
    def undefined(self) -> dict[str, Array]:
        return {
            "given the covariates, the data set no finite hazard ratio": ~((self.se > 0) & (self.se < 100)),
            "the fit did not converge": self._unsettled,
        }

    @property
    def notes(self) -> dict[str, Array]:
        return {
            "a covariate's coefficient is infinite, as for a level without events": self._steps > _DIVERGING
        }


def fit_regression(chunk: Chunk, stratified: bool, ties: str) -> Regression:
    """The fit, made once for all specs that ask for it."""
    parts = chunk.strata(stratified).parts
    return parts.shared(("cox regression", ties), lambda: Regression(chunk, stratified, ties))


@kernel
def _derivatives(
    x: Array,
    event: Array,
    patients: Array,
    rows: Array,
    strata: Array,
    efron: float,
    trials: Array,
    beta: Array,
    loglik: Array,
    score: Array,
    information: Array,
) -> None:
    """The log likelihood, score and information of `trials`, from x[patient in time order, term].

    `strata`, `rows` and `patients` are offsets, each into the next. A patient's expected events e give the
    score Σ (δ − e) x and the information Σ e x x′ − Σ x̄ x̄′, so no risk set needs a matrix of its own.
    """
    terms = x.shape[1]
    at_risk, failing, mean = np.empty(terms), np.empty(terms), np.empty(terms)
    for slot in range(len(trials)):
        trial = trials[slot]
        b, u, matrix, total = beta[trial], score[slot], information[slot], 0.0
        for stratum in range(strata[trial], strata[trial + 1]):
            top, bottom = rows[stratum], rows[stratum + 1]
            first, size = patients[top], patients[bottom] - patients[top]
            risk, hazard, spared, s0 = np.empty(size), np.empty(size), np.empty(size), 0.0
            for j in range(terms):
                at_risk[j] = 0.0
            for row in range(bottom - 1, top - 1, -1):
                d, d0, h, lost = 0, 0.0, 0.0, 0.0
                for j in range(terms):
                    failing[j] = 0.0
                for i in range(patients[row], patients[row + 1]):
                    own, eta = x[i], 0.0
                    for j in range(terms):
                        eta += b[j] * own[j]
                    r = risk[i - first] = math.exp(eta)
                    fails = 1.0 if event[i] else 0.0
                    s0, d0, d, total = s0 + r, d0 + r * fails, d + event[i], total + eta * fails
                    for j in range(terms):
                        at_risk[j] += r * own[j]
                        failing[j] += r * fails * own[j]
                for tied in range(d):
                    gone = efron * tied / d
                    over = 1 / (s0 - gone * d0)
                    h, lost, total = h + over, lost + gone * over, total + math.log(over)
                    for j in range(terms):
                        m = mean[j] = (at_risk[j] - gone * failing[j]) * over
                        for k in range(j + 1):
                            matrix[j, k] -= m * mean[k]
                hazard[row - top], spared[row - top] = h, lost
            cumulative = 0.0
            for row in range(top, bottom):
                cumulative += hazard[row - top]
                for i in range(patients[row], patients[row + 1]):
                    own, fails = x[i], 1.0 if event[i] else 0.0
                    expected = risk[i - first] * (cumulative - fails * spared[row - top])
                    for j in range(terms):
                        u[j] += (fails - expected) * own[j]
                        weighted = expected * own[j]
                        for k in range(j + 1):
                            matrix[j, k] += weighted * own[k]
        loglik[slot] = total if math.isfinite(total) else math.nan
        for j in range(terms):
            for k in range(j):
                matrix[k, j] = matrix[j, k]
