"""The variance of an interval-censored score statistic, from the observed information (Fay 1996)."""

import numpy as np

from bench.survival import Array


def efficient_information(model: str, survival: Array, first: Array, stop: Array, arm: Array) -> float:
    """I_ββ − I_βs I_ss⁻¹ I_sβ at β = 0, where s is the Turnbull curve at the points that have mass."""
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    curve = np.append(1.0, survival)
    drops = np.append(True, curve[1:] < curve[:-1] * (1 - 1e-7))  # less is what the solver left behind
    level = np.cumsum(drops) - 1
    s, left, right = curve[drops], level[first], level[stop]
    size = len(s)
    if size <= 2:
        return 0.0
    inner, mass = s[1:-1], s[left] - s[right]
    hazard = 1 - inner / s[:-2]

    # G = dS/dβ, its derivative in β, and its derivative in its own s
    if model == "proportional hazards":
        g, own = inner * np.log(inner), 1 + np.log(inner)
        second = g * own
    elif model == "proportional odds":
        g, own = -inner * (1 - inner), 2 * inner - 1
        second = g * own
    else:
        own = -np.cumsum(hazard)
        g, second = inner * own, inner * (own**2 - np.cumsum(hazard * (1 - hazard)))
    g, second = np.pad(g, 1), np.pad(second, 1)
    score = (g[left] - g[right]) / mass

    def by_level(per_patient: Array) -> Array:
        return (np.bincount(left, per_patient, size) - np.bincount(right, per_patient, size))[1:-1]

    pull = by_level(arm / mass)
    cross = by_level(arm * score / mass) - own * pull
    if model == "logistic hazards":  # here G depends on every earlier s too, through the hazards
        through_hazard = np.cumsum((pull * inner)[::-1])[::-1] / s[:-2]
        cross -= through_hazard - np.append((through_hazard * (1 - hazard))[1:], 0.0)
    weight = 1 / mass**2
    positions = (np.concatenate([left, right, left, right]), np.concatenate([left, right, right, left]))
    nuisance = sparse.csc_array((np.concatenate([weight, weight, -weight, -weight]), positions), (size, size))
    direct = np.sum(arm * (score**2 - (second[left] - second[right]) / mass))
    information = direct - cross @ np.atleast_1d(spsolve(nuisance[1:-1, 1:-1], cross))
    return float(information) if information > 1e-9 * abs(direct) else 0.0
