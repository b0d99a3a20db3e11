"""Baseline covariates, and least squares on them for many trials at once.

Terms are arrays x[term, patient], and coefficients b[trial, term].
"""

from typing import TYPE_CHECKING, Any

import numba
import numpy as np

from ..support.arrays import Array, Ragged, frozen
from ..support.errors import NotApplicable
from ..support.kernels import kernel
from .chunk import Chunk
from .nonparametric.scans import as_input

if TYPE_CHECKING:
    from ..simulation.truth.values import Truth

_REDUNDANT = 1e-11  # per patient, what is left of a term's variance of 1 after the earlier terms
_EVENTS_PER_TERM = 20  # with 17, the type I error at 5% was up to 6.6%


def require_covariates(chunk: Chunk, truth: "Truth | None") -> None:
    """A simulated design without covariates has none; a real trial may have some that we were not given."""
    if truth is None and not chunk.covariates:
        raise NotApplicable("needs covariates; name their columns with --covariates")


class Covariates:
    """`x` holds the covariates in the order of `strata.parts`, with variance 1 and each stratum's mean 0."""

    def __init__(self, chunk: Chunk, stratified: bool) -> None:
        parts = chunk.strata(stratified).parts
        self.names = list(parts.covariates)
        self.trials = Ragged(chunk.offsets)
        self.events = chunk.total(chunk.event)
        self.x = np.empty((len(self.names), len(chunk.time)))
        self._constant = np.zeros(len(chunk), dtype=bool)
        offsets = np.array(chunk.strata(stratified).offsets), np.array(parts.offsets)
        for term, values in zip(self.x, parts.covariates.values()):
            _standardise(as_input(values), *offsets, term, self._constant)
        frozen(self.x)

    @property
    def params(self) -> dict[str, Any]:
        return {"adjusted": True, "covariates": ", ".join(self.names) or None}

    @property
    def undefined(self) -> dict[str, Array]:
        return {"there are no more events than covariate terms": self.events <= len(self.names)}

    @property
    def notes(self) -> dict[str, Array]:
        few = f"fewer than {_EVENTS_PER_TERM} events for each covariate term, so p may be too small"
        return {
            few: self.events < _EVENTS_PER_TERM * len(self.names),
            "a covariate term that does not vary within strata is left out": self._constant,
        }


@kernel
def _standardise(values: Array, strata: Array, patients: Array, out: Array, constant: Array) -> None:
    for trial in range(len(constant)):
        for stratum in range(strata[trial], strata[trial + 1]):
            span = slice(patients[stratum], patients[stratum + 1])
            given, own = values[span], out[span]
            origin = given[0]  # subtracted first, it leaves exactly 0 where the term is constant
            for i in range(len(own)):
                own[i] = given[i] - origin
            mean = dot(own, np.ones(len(own))) / len(own)
            for i in range(len(own)):
                own[i] -= mean
        own = out[patients[strata[trial]] : patients[strata[trial + 1]]]
        variance = dot(own, own) / len(own)
        constant[trial] |= variance == 0
        scale = variance**-0.5 if variance > 0 else 0.0
        for i in range(len(own)):
            own[i] *= scale


def covariates_of(chunk: Chunk, stratified: bool = False) -> Covariates:
    """The covariates, prepared once for all methods that ask for them."""
    return chunk.strata(stratified).parts.shared("covariates", lambda: Covariates(chunk, stratified))


def cross_products(trials: Ragged, x: Array, weight: Array | float = 1.0) -> Array:
    """Σ w x x′ for each trial."""
    out = np.empty((len(trials), len(x), len(x)))
    for j, term in enumerate(x):
        weighted = term * weight
        for k in range(j + 1):
            out[:, j, k] = out[:, k, j] = trials.total(weighted * x[k])
    return out


@numba.njit(fastmath={"reassoc"}, no_cfunc_wrapper=True, no_cpython_wrapper=True)
def dot(first: Array, second: Array) -> float:
    """Σ first · second, over the length of the first, with vector instructions. For use in kernels."""
    total = 0.0
    for index in range(len(first)):
        total += first[index] * second[index]
    return total


@kernel
def sweep(matrix: Array, patients: int) -> None:
    """Invert in place. A term that adds nothing to the earlier ones gets a row and a column of 0."""
    terms = len(matrix)
    for k in range(terms):
        over = 1 / matrix[k, k] if matrix[k, k] > _REDUNDANT * patients else 0.0
        for j in range(terms):
            matrix[k, j] *= over
        for i in range(terms):
            if i != k:
                multiple = matrix[i, k]
                for j in range(terms):
                    matrix[i, j] -= multiple * matrix[k, j]
                matrix[i, k] = -multiple * over
        matrix[k, k] = over


def invert(matrices: Array, patients: Array) -> Array:
    """`sweep` for each trial's matrix of cross-products."""
    inverses = matrices.copy()
    for matrix, count in zip(inverses, patients.tolist()):
        sweep(matrix, count)
    return inverses


def least_squares(trials: Ragged, x: Array, y: Array, weight: Array | float = 1.0) -> Array:
    """The coefficients b that minimise Σ w (y − b′x)² in each trial."""
    moments, weighted = np.empty((len(trials), 1, len(x))), weight * y
    for j, term in enumerate(x):
        moments[:, 0, j] = trials.total(term * weighted)
    return (invert(cross_products(trials, x, weight), trials.lengths) * moments).sum(axis=2)


def predictor(trials: Ragged, x: Array, b: Array) -> Array:
    """b′x for each patient."""
    return sum((term * trials.each(own) for term, own in zip(x, b.T)), np.zeros(x.shape[1]))
