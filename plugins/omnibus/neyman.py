"""Neyman's smooth test: a score test for a log hazard ratio that is a polynomial in pooled time."""

from typing import Annotated, Literal

import numpy as np

from bench import Chunk, Range, Resamples, Results, kernel, method
from bench.survival import FIRST_ROW, Array, Pair, RiskTable, StopAfter, families, move_to, ratio, reassign

_COLLINEAR = 1e-10
_CAVEAT = "It is liberal where the arms differ in censoring, above all in a small trial."


def _coherent(select: bool, inference: str, **_: object) -> None:
    if select and inference == "asymptotic":
        raise ValueError("the chi-square law does not allow for choosing the terms; add select=false.")


@method(
    "neyman",
    title="Neyman's smooth test",
    quick="resamples=399:stop_after=10",
    family=families.OMNIBUS,
    chunked=True,
    directional=False,
    adjusted=False,
    stratified=False,
    caveat=_CAVEAT,
    validate=_coherent,
    unused=lambda inference, **_: ["resamples", "stop_after"] if inference == "asymptotic" else [],
)
def neyman(
    chunk: Chunk,
    *,
    terms: Annotated[int, Range(1, 8)] = 5,
    select: bool = True,
    inference: Literal["permutation", "asymptotic"] = "permutation",
    resamples: Resamples = 1000,
    stop_after: StopAfter = None,
) -> Results:
    """Neyman's smooth test, with the number of terms chosen from the data (Kraus 2009).

    Q_k = U′ C⁻¹ U, where U holds the log-rank scores with the weights 1, x, …, x^(k−1) and C is their
    covariance. x = 1 − exp(−H(t−)), with H the pooled Nelson-Aalen sum. The statistic is Q_k at the
    k ≤ terms that maximises Q_k − k log n, or with select=false at k = terms. Each permutation chooses k
    again. It says that the arms differ, and not which is better.
    """
    table = chunk.risk_table
    x, (u, v) = _pooled_time(table), table.logrank_terms
    penalty = np.log(chunk.lengths) if select else np.zeros(len(chunk))
    scores, moments = _totals(table, u, x, terms), _totals(table, v, x, 2 * terms - 1)
    statistic, chosen, rank = _best_form(scores, moments, penalty)
    singular = rank < (1 if select else terms)

    if inference == "asymptotic":
        from scipy.special import chdtrc

        p, details = chdtrc(terms, statistic), {}
    else:
        y, d, treated = table.pooled_at_risk, table.pooled_events, table.patients[1]

        def permuted(trial: int, arms: Array) -> Array:
            span = table.span(trial)
            sums = _permuted(arms, y[span], d[span], x[span], treated[trial], terms)
            return _best_form(*sums, np.full(arms.shape[1], penalty[trial]))[0]

        resampled = reassign(chunk, resamples).test(
            np.where(singular, np.nan, statistic), permuted, stop_after
        )
        p, details = resampled.p, resampled.details
    return Results(
        statistic=statistic,
        p_value=p,
        details=details | {"terms_chosen": chosen.astype(int)} if select else details,
        undefined={
            "no events": chunk.no_events,
            "zero variance": rank == 0,
            f"{terms} terms need as many event times with both arms at risk": singular,
        },
    )


def _pooled_time(table: RiskTable) -> Array:
    """x, stretched to run from −1 to 1. That leaves Q as it is, and keeps the powers far from collinear."""
    x = -np.expm1(-table.previous(table.cumsum(table.pooled_events / table.pooled_at_risk), 0.0))
    return 2 * ratio(x, table.each(table.largest(x * (table.pooled_events > 0)))) - 1


def _totals(table: RiskTable, values: Array, x: Array, powers: int) -> Array:
    """Σ values · x^power, as [power, trial]."""
    totals = np.empty((powers, len(table)))
    for power in range(powers):
        totals[power], values = table.total(values), values * x
    return totals


@kernel
def _best_form(scores: Array, moments: Array, penalty: Array) -> Array:
    """For each column: the best Q_k, that k, and the rank of C, whose entry i, j is moments[i + j].

    With C = L D L′ and L s = U, Q_k is the sum of s² / D over the first k terms. A term that follows from
    the earlier ones adds nothing.
    """
    terms, columns = scores.shape
    lower, pivot, s = np.empty((terms, terms)), np.empty(terms), np.empty(terms)
    out = np.zeros((3, columns))
    for column in range(columns):
        q, best = 0.0, -np.inf
        for i in range(terms):
            s[i], pivot[i] = scores[i, column], moments[2 * i, column]
            for j in range(i):
                entry = moments[i + j, column]
                for k in range(j):
                    entry -= lower[i, k] * lower[j, k] * pivot[k]
                lower[i, j] = entry / pivot[j]
                s[i] -= lower[i, j] * s[j]
                pivot[i] -= lower[i, j] * entry
            if not pivot[i] > _COLLINEAR * moments[0, column]:
                break
            q, out[2, column] = q + s[i] * s[i] / pivot[i], i + 1
            if q - i * penalty[column] > best:
                best, out[0, column], out[1, column] = q - i * penalty[column], q, i + 1
    return out


@kernel
def _permuted(arms: Array, y: Array, d: Array, x: Array, treated: float, terms: int) -> Pair:
    """U and the moments of C for a block of permutations, which leave x as it is."""
    lanes, previous = arms.shape[1], FIRST_ROW
    y1, d1, u, v = np.empty(lanes), np.empty(lanes), np.empty(lanes), np.empty(lanes)
    scores, moments = np.zeros((terms, lanes)), np.zeros((2 * terms - 1, lanes))
    for lane in range(lanes):
        y1[lane] = treated
    for row in range(len(y)):
        if d[row] == 0:
            continue
        move_to(row, previous, arms, y, d, y1, d1)
        previous, at_risk, hazard, weight = row, y[row], d[row] / y[row], 1.0
        spread = hazard * (1 - hazard) / max(at_risk - 1, 1.0)
        for lane in range(lanes):
            u[lane], v[lane] = hazard * y1[lane] - d1[lane], spread * (y1[lane] * (at_risk - y1[lane]))
        for power in range(2 * terms - 1):
            for lane in range(lanes):
                moments[power, lane] += weight * v[lane]
            if power < terms:
                for lane in range(lanes):
                    scores[power, lane] += weight * u[lane]
            weight *= x[row]
    return scores, moments
