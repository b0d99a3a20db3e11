"""What Cox's estimate tends to where its model does not hold (Struthers and Kalbfleisch 1986)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...support.arrays import Array
from .laws import Law

JUST_BEFORE = 1 - 1e-12


class Group(NamedTuple):
    """Patients with the same `terms` in the model, of which the first is the arm."""

    law: Law
    terms: tuple[float, ...]
    followed: Array
    """Their share of the trial, times the chance of being uncensored in the middle of each step of time."""


class Table(NamedTuple):
    """A stratum: each group's `terms`, and as [group, step] its shares at risk and with an event."""

    terms: Array
    at_risk: Array
    events: Array

    def tied(self, rule: str) -> "Table":
        """Each step's events are at one time. Under Efron's rule they leave the risk set as they count."""
        if rule != "efron":
            return self
        nodes, weights = np.polynomial.legendre.leggauss(8)
        at_risk = np.hstack([self.at_risk - (1 + node) / 2 * self.events for node in nodes])
        return Table(self.terms, at_risk, np.hstack([weight / 2 * self.events for weight in weights]))

    def joined(self, other: "Table") -> "Table":
        return Table(
            self.terms, np.hstack([self.at_risk, other.at_risk]), np.hstack([self.events, other.events])
        )


def cox_limit(strata: Sequence[Sequence[Group]], times: Array) -> float:
    return solved_ratio([_expected(groups, times) for groups in strata])


def tied_cox_limit(strata: Sequence[Sequence[Group]], times: Array, rule: str) -> float:
    """For curves that may jump at any of the `times`, as they do at a cap."""
    tables = []
    for groups in strata:
        before, after = (
            np.array([group.followed * group.law.survival(each) for group in groups])
            for each in (times[1:] * JUST_BEFORE, times[1:])
        )
        smooth = _expected(groups, times, JUST_BEFORE)
        jumps = (before - after).sum(axis=0) > 1e-9
        tables.append(
            smooth.joined(Table(smooth.terms, before[:, jumps], (before - after)[:, jumps]).tied(rule))
        )
    return solved_ratio(tables)


def solved_ratio(tables: Sequence[Table]) -> float:
    """The arm's hazard ratio at which the expected score is zero."""
    beta = np.zeros(tables[0].terms.shape[1])
    for _ in range(50):
        score, information = np.zeros(len(beta)), np.zeros((len(beta), len(beta)))
        for terms, at_risk, events in tables:
            weights = at_risk * np.exp(terms @ beta)[:, None]
            weights /= np.maximum(weights.sum(axis=0), np.finfo(float).tiny)
            means, total = terms.T @ weights, events.sum(axis=0)
            score += terms.T @ events.sum(axis=1) - means @ total
            information += (terms.T * (weights @ total)) @ terms - (means * total) @ means.T
        step = np.linalg.lstsq(information, score, rcond=None)[0]
        beta += step / max(np.abs(step).max(), 1.0)
        if np.abs(step).max() < 1e-10:
            break
    return float(np.exp(beta[0]))


def _expected(groups: Sequence[Group], times: Array, reach: float = 1.0) -> Table:
    """Each step ends at `reach` times the next one's start."""
    start, end = (
        np.maximum([group.law.survival(each) for group in groups], 1e-300)
        for each in (times[:-1], np.maximum(times[1:] * reach, times[:-1]))
    )
    fall, rise = start - end, np.log(start) - np.log(end)
    # The mean of a curve that falls exponentially, so that a constant ratio comes out exactly.
    mean = np.where(rise > 1e-9, fall / np.maximum(rise, 1e-9), end)
    followed = np.array([group.followed for group in groups])
    return Table(np.array([group.terms for group in groups]), mean * followed, fall * followed)
