"""The adaptively weighted log-rank test."""

import math

import numpy as np

from bench import Alternative, Chunk, Results, kernel, method
from bench.survival import Array, families, most_extreme

BOUND = math.log(100)
_SOLVED = 1e-8
# The origin first; then curves that cross, either way; then large effects.
_STARTS = np.array([(0, 0), (-1.5, 3), (1.5, -3), (3, 3), (-3, -3)], dtype=float)


@method(
    "awlr",
    title="adaptive log-rank",
    family=families.COMBINED,
    chunked=True,
    exempt={"arm-swap": "the Yang-Prentice model is not symmetric in the arms"},
    caveat="It is known to be slightly liberal, which only a run of some 10,000 replicates shows. Its "
    "weights can discount early harm, so it can claim benefit for a treatment whose survival is never "
    "better than control's.",
    adjusted=False,
    stratified=False,
)
def awlr(chunk: Chunk, *, alternative: Alternative) -> Results:
    """Adaptively weighted log-rank test (Yang and Prentice 2010).

    The model with short- and long-term hazard ratios exp(b1) and exp(b2) gives the hazard ratio
    w(t) = (1 + R) / (exp(−b1) + exp(−b2) R), where R is the odds of an event by t under control.
    z is the more extreme of the log-rank statistics weighted by w and 1/w; p is from their joint law.
    """
    table = chunk.risk_table
    treated = table.events[1] + table.censored[1]
    b, misfit, odds = np.empty((len(chunk), 2)), np.empty(len(chunk)), np.empty(len(treated))
    over_k = 1 / table.pooled_at_risk
    rows = np.column_stack([over_k, *table.events, treated, np.exp(table.events[0] * over_k)])
    _fit(table.offsets, rows, b, misfit, odds)
    short_term, long_term = np.exp(b.T)
    w = (1 + odds) / (1 / table.each(short_term) + odds / table.each(long_term))
    _, fields = most_extreme(chunk, False, [w, 1 / w], alternative)
    return Results(
        **fields,
        details={"short_term_hazard_ratio": short_term, "long_term_hazard_ratio": long_term},
        notes={"the model has no root with hazard ratios of 0.01 to 100; best fit used": misfit > _SOLVED},
    )


@kernel
def _equations(rows: Array, b1: float, b2: float, odds: Array) -> tuple[float, ...]:
    """The two estimating equations, per patient, and their derivatives in b1 and b2. Fills R.

    A row holds 1/K, each arm's events, the treated patients whose time it is, and exp(d0 / K).
    """
    g1, g2, over_g1 = math.exp(-b1), math.exp(-b2), math.exp(b1)
    r = r1 = r2 = q1 = q2 = q11 = q12 = q21 = q22 = logs = logs1 = logs2 = 0.0
    product = 1.0  # Σ log(D / g1) is taken as the log of a product, which is much faster
    for row in range(len(rows)):
        over_k, d0, d1, patients = rows[row, 0], rows[row, 1], rows[row, 2], rows[row, 3]
        if d0 + d1 > 0 and r < 1e100:
            # R(t) = Σ P(s−) ΔH1(s) / P(t), where P = exp(−H2)
            growth = math.exp((d0 + d1 * g2) * over_k) if d1 else rows[row, 4]
            r = (r + (d0 + d1 * g1) * over_k) * growth
            r1, r2 = (r1 - d1 * g1 * over_k) * growth, r2 * growth - r * d1 * g2 * over_k
        odds[row] = r
        if patients > 0:
            inverse = 1 / (g1 + g2 * r)  # 1 / D
            log_d1, log_d2 = (g2 * r1 - g1) * inverse, g2 * (r2 - r) * inverse
            if patients == 1 and product < 1e100:
                product *= 1 + g2 * over_g1 * r
            else:
                logs, product = logs + patients * math.log1p(g2 * over_g1 * r) + math.log(product), 1.0
            logs1, logs2 = logs1 + patients * (log_d1 + 1), logs2 + patients * log_d2
            first, second = (patients * r - d1 * g1) * inverse, (patients + d1 * g2) * r * inverse
            q1 += first
            q2 -= second
            q11 += (patients * r1 + d1 * g1) * inverse - first * log_d1
            q12 += patients * r2 * inverse - first * log_d2
            q21 += second * log_d1 - (patients + d1 * g2) * r1 * inverse
            q22 += second * log_d2 - (patients * r2 + d1 * g2 * (r2 - r)) * inverse
    logs, n = logs + math.log(product), 1 / rows[0, 0]
    q2, q21, q22 = q2 + logs / g2, q21 + logs1 / g2, q22 + (logs + logs2) / g2
    return q1 / n, q2 / n, q11 / n, q12 / n, q21 / n, q22 / n


@kernel
def _descend(rows: Array, b1: float, b2: float, odds: Array) -> tuple[float, float, float]:
    """Levenberg-Marquardt steps within the box; return b1, b2 and the norm of the equations there."""
    here, damping = _equations(rows, b1, b2, odds), 1e-3
    for _ in range(100):
        q1, q2, q11, q12, q21, q22 = here
        cost = q1 * q1 + q2 * q2
        if cost < 1e-26:
            break
        slope1, slope2 = q11 * q1 + q21 * q2, q12 * q1 + q22 * q2
        h11, h12, h22 = q11 * q11 + q21 * q21, q11 * q12 + q21 * q22, q12 * q12 + q22 * q22
        ridge = damping * math.sqrt(cost * (h11 + h22)) + 1e-14 * (h11 + h22)
        h11, h22 = h11 + ridge, h22 + ridge
        if abs(b1) == BOUND and slope1 * b1 < 0:
            slope1 = h12 = 0.0
        if abs(b2) == BOUND and slope2 * b2 < 0:
            slope2 = h12 = 0.0
        determinant = h11 * h22 - h12 * h12
        step1, step2 = (
            (h12 * slope2 - h22 * slope1) / determinant,
            (h12 * slope1 - h11 * slope2) / determinant,
        )
        length = max(abs(step1), abs(step2))
        if not length > 1e-6 * min(1.0, cost * 1e12):
            break
        next1 = min(max(b1 + step1 / max(length, 1.0), -BOUND), BOUND)
        next2 = min(max(b2 + step2 / max(length, 1.0), -BOUND), BOUND)
        there = _equations(rows, next1, next2, odds)
        if there[0] ** 2 + there[1] ** 2 < cost:
            b1, b2, here, damping = next1, next2, there, damping / 3
        else:
            damping *= 8
    return b1, b2, math.sqrt(here[0] ** 2 + here[1] ** 2)


@kernel
def _fit(offsets: Array, table: Array, b: Array, misfit: Array, odds: Array) -> None:
    for trial in range(len(misfit)):
        rows, own_odds = table[offsets[trial] : offsets[trial + 1]], odds[offsets[trial] : offsets[trial + 1]]
        b[trial, 0], b[trial, 1], misfit[trial] = 0.0, 0.0, np.inf
        for start in range(len(_STARTS)):
            b1, b2, norm = _descend(rows, _STARTS[start, 0], _STARTS[start, 1], own_odds)
            if norm < misfit[trial] * (1 - 1e-6):
                b[trial, 0], b[trial, 1], misfit[trial] = b1, b2, norm
            if norm <= _SOLVED:
                break
        _equations(rows, b[trial, 0], b[trial, 1], own_odds)
