"""The two-stage test: the log-rank test, and if that finds nothing, a test for hazards that cross once."""

import math

import numpy as np

from bench import Chunk, Resamples, Results, kernel, method
from bench.survival import SLACK, Array, Bootstrap, StopAfter, families, normal_p

_STAGE_LEVEL = 1 - math.sqrt(0.95)
_FEWEST = 3  # event times on either side of a crossing
_CAVEAT = "At a level of 0.025 or less it is the log-rank test, because its second stage gives no smaller p."


@method(
    "two-stage",
    title="two-stage test",
    quick="resamples=399:stop_after=10",
    cost=lambda resamples, **_: 3 * resamples / 1000,
    family=families.OMNIBUS,
    known_as={"Qiu-Sheng": "", "TSHRC": ""},
    chunked=True,
    directional=False,
    adjusted=False,
    stratified=False,
    caveat=_CAVEAT,
)
def two_stage(chunk: Chunk, *, resamples: Resamples = 1000, stop_after: StopAfter = None) -> Results:
    """Two-stage test: log-rank, and then a test for hazards that cross (Qiu and Sheng 2008).

    Z is the most extreme log-rank statistic whose weight is −1 before some event time and a positive
    constant from then on. p2 says how firmly a bootstrap of each arm fixes its sign. With a = 1 − √0.95,
    p is the log-rank's if that is at most a, and otherwise a + (1 − a) p2. The statistic is |Z|.
    It says that the arms differ, and not which is better.
    """
    table, samples = chunk.risk_table, Bootstrap(chunk, resamples)
    excess, variance = table.logrank_sums
    p1 = normal_p(excess / np.sqrt(variance), "two-sided")
    too_few = table.total(table.pooled_events > 0) < 2 * _FEWEST

    def crossing_z(trial: int, at_risk: Array, events: Array) -> Array:
        return _most_extreme(_terms(at_risk, events))

    goes_on = (p1 > _STAGE_LEVEL) & ~too_few
    signs = samples.test(np.where(goes_on, 0.0, np.nan), crossing_z, stop_after, "nearer-tail")
    p2 = np.minimum(2 * signs.p, 1)
    return Results(
        statistic=np.abs(samples.observed(crossing_z)),
        p_value=np.where(goes_on, _STAGE_LEVEL + (1 - _STAGE_LEVEL) * p2, p1),
        details={"p_mcse": 2 * (1 - _STAGE_LEVEL) * signs.details["p_mcse"]},
        undefined={
            "no events": chunk.no_events,
            "zero variance": variance == 0,
            f"the second stage needs {2 * _FEWEST} distinct event times": too_few,
        },
        notes={"the first stage decided, so p is the log-rank test's": ~goes_on},
    )


_M, _U, _V, _TIMES = 0, 1, 2, 3


@kernel
def _terms(at_risk: Array, events: Array) -> Array:
    """[row, term, sample]: m = G (S(t−) − S(t)), the log-rank's u and v, and 1 if there are events.

    G = Π (1 − L / Y) is the pooled curve of censoring. L counts those censored since the last event time, and
    Y is the number at risk at that time. Its first factor scales every m alike, and is left out.
    """
    _, rows, samples = at_risk.shape
    terms, height = np.empty((rows, 4, samples)), np.ones(samples)  # the height is G S(t−)
    last_inverse, survivors = np.zeros(samples), np.zeros(samples)
    for row in range(rows):
        for sample in range(samples):
            y0, y1 = float(at_risk[0, row, sample]), float(at_risk[1, row, sample])
            d0, d1 = float(events[0, row, sample]), float(events[1, row, sample])
            y, d = y0 + y1, d0 + d1
            both = 1 / (max(y, 1.0) * max(y - 1, 1.0))  # one division for 1 / Y and 1 / (Y − 1)
            inverse = both * max(y - 1, 1.0)
            before = height[sample] * (1 - (survivors[sample] - y) * last_inverse[sample])
            terms[row, _M, sample] = m = before * d * inverse
            terms[row, _U, sample] = (d0 * y1 - d1 * y0) * inverse
            terms[row, _V, sample] = d * (y - d) * (y0 * y1) * inverse * both
            terms[row, _TIMES, sample] = min(d, 1.0)
            height[sample] = before - m if d > 0 else height[sample]
            last_inverse[sample] = inverse if d > 0 else last_inverse[sample]
            survivors[sample] = y - d if d > 0 else survivors[sample]
    return terms


@kernel
def _most_extreme(terms: Array) -> Array:
    """The Z_r = Σ w u / √(Σ w² v) farthest from 0, where w is −1 before the r-th event time and then c_r.

    c_r = Σ_{j ≤ r} m / Σ_{j > r} m. Of D event times, r runs from e = max(3, ⌊D / 10⌋) to D − e.
    """
    rows, _, samples = terms.shape
    total, early, best = np.zeros((4, samples)), np.zeros((4, samples)), np.zeros(samples)
    for row in range(rows):
        for term in range(4):
            for sample in range(samples):
                total[term, sample] += terms[row, term, sample]
    edge = np.empty(samples)
    for sample in range(samples):
        edge[sample] = max(_FEWEST, int(total[_TIMES, sample]) // 10)
    for row in range(rows):
        for sample in range(samples):
            m = early[_M, sample] + terms[row, _M, sample]
            r = early[_TIMES, sample] + terms[row, _TIMES, sample]
            u, v = early[_U, sample], early[_V, sample]
            late = total[_M, sample] - m  # both weights are scaled by this, which saves a division
            score = m * (total[_U, sample] - u) - late * u
            variance = m * m * (total[_V, sample] - v) + late * late * v
            square = score * abs(score) / variance
            allowed = (
                (r > early[_TIMES, sample])
                & (r >= edge[sample])
                & (r <= total[_TIMES, sample] - edge[sample])
            )
            farther = allowed & (variance > 0) & (abs(square) > abs(best[sample]) * (1 + SLACK))
            best[sample] = square if farther else best[sample]
            early[_M, sample], early[_TIMES, sample] = m, r
            early[_U, sample], early[_V, sample] = u + terms[row, _U, sample], v + terms[row, _V, sample]
    for sample in range(samples):
        best[sample] = math.copysign(math.sqrt(abs(best[sample])), best[sample])
    return best
