"""What Cox's estimate tends to where its model does not hold (Struthers and Kalbfleisch 1986)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...support.arrays import Array
from .laws import Law


class Group(NamedTuple):
    """Patients with the same `terms` in the model, of which the first is the arm."""

    law: Law
    terms: tuple[float, ...]
    followed: Array
    """Their share of the trial, times the chance of being uncensored in the middle of each step of time."""


def cox_limit(strata: Sequence[Sequence[Group]], times: Array) -> float:
    """The arm's hazard ratio at which the expected score is zero."""
    tables = [_expected(groups, times) for groups in strata]
    beta = np.zeros(len(strata[0][0].terms))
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


def _expected(groups: Sequence[Group], times: Array) -> tuple[Array, Array, Array]:
    """The terms, and as [group, step] the shares at risk and with an event."""
    survival = np.maximum([group.law.survival(times) for group in groups], 1e-300)
    fall, rise = -np.diff(survival), -np.diff(np.log(survival))
    # The mean of a curve that falls exponentially, so that a constant ratio comes out exactly.
    mean = np.where(rise > 1e-9, fall / np.maximum(rise, 1e-9), survival[:, 1:])
    followed = np.array([group.followed for group in groups])
    return np.array([group.terms for group in groups]), mean * followed, fall * followed
