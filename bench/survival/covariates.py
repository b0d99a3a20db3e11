"""Baseline covariates, and least squares on them for many trials at once.

Terms are arrays x[term, patient], and coefficients b[trial, term].
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Array, Ragged, frozen, ratio
from ..chunk import Chunk
from ..errors import NotApplicable

if TYPE_CHECKING:
    from ..curves.truth import Truth

_REDUNDANT = 1e-11  # per patient, what is left of a term's variance of 1 after the earlier terms
_EVENTS_PER_TERM = 10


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
        for term, values in zip(self.x, parts.covariates.values()):
            term[:] = values - parts.each(parts.smallest(values))  # exactly 0 where it is constant
            term -= parts.each(parts.total(term) / parts.lengths)
            term *= chunk.each(ratio(np.sqrt(chunk.lengths), np.sqrt(chunk.total(term * term))))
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
        constant = np.zeros(len(self.trials), dtype=bool)
        for term in self.x:
            constant |= ~self.trials.any(term != 0)
        return {
            few: self.events < _EVENTS_PER_TERM * len(self.names),
            "a covariate term that does not vary within strata is left out": constant,
        }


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


def invert(matrices: Array, patients: Array) -> Array:
    """Invert each by sweeping. A term that adds nothing to the earlier ones gets a row and column of 0."""
    swept, kept = matrices.copy(), np.empty(matrices.shape[:2], dtype=bool)
    for k in range(swept.shape[1]):
        kept[:, k] = swept[:, k, k] > _REDUNDANT * patients
        over = ratio(kept[:, k], swept[:, k, k] * kept[:, k])
        column = swept[:, k] * over[:, None]
        swept -= swept[:, k, :, None] * column[:, None, :]
        swept[:, k] = swept[:, :, k] = column
        swept[:, k, k] = -over
    return -swept * kept[:, :, None] * kept[:, None, :]


def least_squares(trials: Ragged, x: Array, y: Array, weight: Array | float = 1.0) -> Array:
    """The coefficients b that minimise Σ w (y − b′x)² in each trial."""
    moments, weighted = np.empty((len(trials), 1, len(x))), weight * y
    for j, term in enumerate(x):
        moments[:, 0, j] = trials.total(term * weighted)
    return (invert(cross_products(trials, x, weight), trials.lengths) * moments).sum(axis=2)


def predictor(trials: Ragged, x: Array, b: Array) -> Array:
    """b′x for each patient."""
    return sum((term * trials.each(own) for term, own in zip(x, b.T)), np.zeros(x.shape[1]))
