"""Slow, obvious implementations, straight from the definitions. They share no code with the product."""

from itertools import pairwise

import numpy as np
from scipy import optimize


def kaplan_meier(time, event, at, before=False):
    survival = 1.0
    for t in np.unique(time[event]):
        if t < at or (t == at and not before):
            survival *= 1 - np.sum(event & (time == t)) / np.sum(time >= t)
    return survival


def greenwood(time, event, at):
    total = 0.0
    for t in np.unique(time[event & (time <= at)]):
        d, y = np.sum(event & (time == t)), np.sum(time >= t)
        total += d / (y * (y - d)) if y > d else 0
    return kaplan_meier(time, event, at) ** 2 * total


def area(time, event, tau):
    edges = np.unique([0, *time[time < tau], tau])
    return sum(kaplan_meier(time, event, start) * (end - start) for start, end in pairwise(edges))


def arms(trial):
    return [(trial.time[trial.arm == arm], trial.event[trial.arm == arm]) for arm in (0, 1)]


def logrank_terms(trial):
    """(time, expected − observed under treatment, variance) at each event time."""
    terms = []
    for t in np.unique(trial.time[trial.event]):
        at_risk, failed = trial.time >= t, trial.event & (trial.time == t)
        y, y1, d, d1 = at_risk.sum(), trial.arm[at_risk].sum(), failed.sum(), trial.arm[failed].sum()
        terms.append((t, d * y1 / y - d1, d * (y1 / y) * (1 - y1 / y) * (y - d) / (y - 1) if y > 1 else 0))
    return np.array(terms).reshape(-1, 3).T


def outcomes(time, event, scoring, weights=None):
    """An arm as (time, is an event, probability). Péron spreads each censored patient over later ones."""
    order = np.lexsort((~event, time))
    time, event = time[order], event[order]
    mass = (np.ones(len(time)) if weights is None else weights[order]).astype(float)
    mass /= mass.sum()
    if scoring == "peron":
        original = mass.copy()
        for i in np.flatnonzero(~event):
            later = time > time[i]
            if later.any():
                mass[later] += mass[i] * original[later] / original[later].sum()
                mass[i] = 0
    return list(zip(time, event, mass))


def pair_shares(control, treated, threshold):
    """Favourable, unfavourable, neutral and uninformative shares, pair by pair."""

    def beats(winner, loser):
        if not loser[1]:
            return False
        if threshold == 0:
            return winner[0] > loser[0] or (winner[0] == loser[0] and not winner[1])
        return winner[0] - loser[0] >= threshold

    shares = np.zeros(4)
    for one in treated:
        for other in control:
            shares[
                0 if beats(one, other) else 1 if beats(other, one) else 2 if one[1] and other[1] else 3
            ] += one[2] * other[2]
    return shares


def net_benefit(trial, threshold, scoring, arm=None, weights=None):
    arm = trial.arm if arm is None else arm
    sides = [
        outcomes(
            trial.time[arm == a],
            trial.event[arm == a],
            scoring,
            None if weights is None else weights[arm == a],
        )
        for a in (0, 1)
    ]
    shares = pair_shares(*sides, threshold)
    return shares[0] - shares[1]


def cells(left, right):
    """A point in every stretch between end points and at each end point, and who contains which."""
    ends = np.unique(np.concatenate([left, right[np.isfinite(right)]]))
    points = np.sort(np.concatenate([ends, (ends[1:] + ends[:-1]) / 2, [ends[-1] + 1]]))
    inside = np.where(
        (left == right)[:, None],
        points == left[:, None],
        (left[:, None] < points) & (points <= right[:, None]),
    )
    return points, inside


def turnbull(left, right):
    """Plain EM on the full matrix, run until the optimality conditions hold."""
    points, inside = cells(left, right)
    inside, mass = inside.astype(float), np.full(len(points), 1 / len(points))
    for _ in range(400_000):
        factor = (1 / (inside @ mass)) @ inside / len(left)
        if factor.max() < 1 + 1e-9:
            break
        mass *= factor
    return points, inside > 0, mass


def interval_scores(left, right, kind):
    _, inside, mass = turnbull(left, right)
    starts = np.flatnonzero(np.append(True, (inside[:, 1:] != inside[:, :-1]).any(axis=0)))
    inside, mass = inside[:, starts], np.add.reduceat(mass, starts)  # points that nobody tells apart are one
    s = np.append(np.cumsum(mass[::-1])[::-1], 0)
    hazard = np.append(0, np.cumsum(mass / np.maximum(s[:-1], 1e-300)))
    first, stop = inside.argmax(axis=1), inside.shape[1] - inside[:, ::-1].argmax(axis=1)
    if kind == "ic-wilcoxon":
        return s[first] + s[stop] - 1
    g = -s * hazard if kind == "sun" else s * np.log(np.maximum(s, 1e-300))
    return (g[first] - g[stop]) / (s[first] - s[stop])


def profile_likelihood(trials, beta):
    """The interval-censored Cox log-likelihood, with each baseline maximised by a general optimiser."""
    total = 0.0
    for trial in trials:
        points, inside = cells(trial.left, trial.right)
        before = np.arange(len(points)) < inside.argmax(axis=1)[:, None]
        risk, bounded = np.exp(beta * trial.arm), np.isfinite(trial.right)

        def loss(jumps, before=before, inside=inside[bounded], risk=risk, own=risk[bounded]):
            within = own * (inside @ jumps) + 1e-12
            value = risk @ (before @ jumps) - np.log(-np.expm1(-within)).sum()
            return value, risk @ before - (own / np.expm1(within)) @ inside

        options = {"ftol": 1e-16, "gtol": 1e-10, "maxiter": 20_000, "maxcor": 50}
        total -= optimize.minimize(
            loss, np.full(len(points), 0.02), jac=True, bounds=[(0, 40)] * len(points), options=options
        ).fun
    return total


def hessian(function, x, step=1e-4):
    unit = np.eye(len(x)) * step
    return np.array(
        [
            [
                function(x + a + b) - function(x + a - b) - function(x - a + b) + function(x - a - b)
                for a in unit
            ]
            for b in unit
        ]
    ) / (4 * step * step)
