"""The Cox model for interval-censored data."""

import numpy as np

from bench import Chunk, Results, method
from bench.survival import Array, families, hazard_ratio, ratio, wald

_LARGEST_BETA = 12.0


class _Profile:
    """The likelihood with each stratum's baseline maximised out; every fit starts from the one before."""

    def __init__(self, chunk: Chunk, stratified: bool) -> None:
        self.strata = chunk.strata(stratified)
        self.parts, self.fit = self.strata.parts, self.strata.parts.turnbull
        self.hazard, self.failed = self.fit.pooled.hazard, self.strata.any(~self.fit.converged)
        self.x = self.parts.arm - 0.5

    def is_monotone(self) -> Array:
        """Whether, in all strata, every event of one arm may come before every event of the other."""

        def may_precede(arm: int) -> Array:
            own = self.parts.arm == arm
            latest_start = self.parts.largest(np.where(own, self.fit.first, -1))
            earliest_end = self.parts.smallest(np.where(own, np.inf, self.fit.stop))
            return ~self.strata.any(latest_start >= earliest_end)

        return may_precede(0) | may_precede(1)

    def score(self, beta: Array, wanted: Array) -> Array:
        """The derivative in β, for the trials flagged in `wanted`."""
        risk = np.exp(self.parts.each(self.strata.each(beta)) * self.x)
        baseline = self.fit.baseline(risk, self.hazard, self.strata.each(wanted))
        self.hazard, self.failed = baseline.hazard, self.failed | self.strata.any(~baseline.converged)
        left, right = self.fit.at_ends(self.fit.cumsum(self.hazard), 0.0)
        within = risk * np.minimum(right - left, 700 / risk)
        return self.strata.total(self.parts.total(self.x * (ratio(within, np.expm1(within)) - risk * left)))


@method(
    "ic-cox",
    title="interval Cox model",
    family=families.INTERVALS,
    chunked=True,
    intervals=True,
    adjusted=False,
    stratified="stratified",
)
def ic_cox(chunk: Chunk, *, stratified: bool = False, confidence: float = 0.95) -> Results:
    """Semiparametric hazard ratio for interval-censored data (Finkelstein 1986; Huang 1996).

    β and the baseline maximise Π [S(L)^r − S(R)^r], where r = exp(β · arm). The standard error is from
    the curvature of the profile likelihood (Murphy and van der Vaart 2000) over β ± 1/√events.
    """
    profile = _Profile(chunk, stratified)
    monotone, events = profile.is_monotone(), chunk.total(chunk.event)
    beta, moving = np.zeros(len(chunk)), ~monotone
    low, high = np.full(len(chunk), -_LARGEST_BETA), np.full(len(chunk), _LARGEST_BETA)
    score, slope = profile.score(beta, moving), events / 4
    while moving.any():  # secant steps inside a bracket; a trial that has converged stays put
        low, high = np.where(score > 0, beta, low), np.where(score < 0, beta, high)
        step = np.clip(score / slope, -2, 2)
        settled = ~(np.abs(step) > 1e-6) | (high - low < 1e-6)
        step = np.where(settled | ((low < beta + step) & (beta + step < high)), step, (low + high) / 2 - beta)
        beta = np.where(moving, beta + step, beta)
        moving &= ~settled
        previous, score = score, profile.score(beta, moving)
        slope = np.where((previous - score) * step > 0, (previous - score) / step, slope / 2)
    monotone |= ~(np.abs(beta) < _LARGEST_BETA - 1e-3)
    h = 1 / np.sqrt(np.maximum(events, 1))
    information = (profile.score(beta - h, ~monotone) - profile.score(beta + h, ~monotone)) / (2 * h)
    se = information**-0.5
    return Results(
        z=-beta / se,
        estimand=hazard_ratio(stratified),
        **wald(beta, se, confidence, log=True),
        information=se**-2,
        undefined={
            "no events": chunk.no_events,
            "monotone likelihood: all events of one arm may precede all of the other": monotone,
            "the baseline did not converge": profile.failed,
            "the profile likelihood is flat": ~(information > 1e-6),
        },
    )
