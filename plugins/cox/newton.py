"""Newton's method for the Cox model, one trial at a time so that its data stay in the cache.

Within each stratum, patients are placed from the longest time to the shortest, with a time's events last.
A risk set is then a running sum C. Under Efron's rule the k-th of d tied events faces
(1 − k/d) C[last] + (k/d) C[before], where `before` and `last` enclose those events.
"""

import math

import numpy as np

from bench import kernel
from bench.survival import Array, dot, sweep

MOST_STEPS = 60
_ONE = np.uint64(1)
_SETTLED = 1e-10  # the squared length of a step, in standard errors
_TAYLOR = tuple(1 / math.factorial(power) for power in range(11, -1, -1))


@kernel
def _arrange(
    event: Array, order: Array, stops: Array, rows: Array, at_risk: Array, efron: float
) -> tuple[Array, Array, Array, Array]:
    """The patient at each place; and for each event, the places `last` and `before`, and k/d."""
    size, events = stops[-1] - stops[0], 0
    patient, gone = np.empty(size, np.uint64), np.empty(size)
    last, before = np.empty(size, np.uint64), np.empty(size, np.uint64)
    for stratum in range(len(stops) - 1):
        place = first = stops[stratum] - stops[0]
        for row in range(rows[stratum + 1] - 1, rows[stratum] - 1, -1):
            end = tied = first + np.int64(at_risk[row])
            # A time without ties needs no branch on its status, which is hard to predict.
            if end == place + 1:
                own = patient[place] = order[stops[stratum + 1] - 1 - (place - first)]
                last[events], before[events], gone[events] = place, size, 0.0
                events, place = events + event[own], end
                continue
            for each in range(place, end):
                own = order[stops[stratum + 1] - 1 - (each - first)]
                tied -= event[own]
                patient[tied if event[own] else place] = own
                place += not event[own]
            for k in range(end - tied):
                last[events], gone[events] = end - 1, efron * k / (end - tied) if k else 0.0
                before[events] = tied - 1 if tied > first else size  # where the running sum is 0
                events += 1
            place = end
    return patient, last[:events], before[:events], gone[:events]


@kernel
def exponentiate(values: Array) -> None:
    """exp in place. Where all are moderate it is a Taylor series for exp(x / 32), squared five times.

    That is right to 14 digits, and takes vector instructions, which math.exp does not.
    """
    moderate = 0
    for i in range(len(values)):
        moderate += abs(values[i]) <= 8
    if moderate < len(values):
        for i in range(len(values)):
            values[i] = math.exp(values[i])
        return
    for i in range(len(values)):
        x, total = values[i] / 32, 0.0
        for coefficient in _TAYLOR:
            total = total * x + coefficient
        for _ in range(5):
            total *= total
        values[i] = total


@kernel
def _risk_sets(
    risk: Array, term: Array, stops: Array, events: tuple[Array, Array, Array], running: Array, out: Array
) -> None:
    """Σ risk · term over the risk set of each event."""
    last, before, gone = events
    for stratum in range(len(stops) - 1):
        total, start, stop = 0.0, stops[stratum] - stops[0], stops[stratum + 1] - stops[0]
        for pair in range((stop - start) // 2):  # two at a time halves the wait for `total`
            i = np.uint64(start + 2 * pair)
            first, second = risk[i] * term[i], risk[i + _ONE] * term[i + _ONE]
            running[i], total = total + first, total + (first + second)
            running[i + _ONE] = total
        if (stop - start) % 2:
            running[stop - 1] = total + risk[stop - 1] * term[stop - 1]
    for e in range(len(last)):
        out[e] = running[last[e]]
    if dot(gone, gone) > 0:
        for e in range(len(last)):
            out[e] += gone[e] * (running[before[e]] - out[e])


@kernel
def _derivatives(
    x: Array,
    observed: Array,
    stops: Array,
    events: tuple[Array, Array, Array],
    beta: Array,
    score: Array,
    information: Array,
) -> float:
    """Fill in the score and the information, and return the log likelihood.

    With e a patient's expected events and x̄ a risk set's mean, the score is Σ δ x − Σ e x and the
    information Σ e x x′ − Σ x̄ x̄′. Each row of x has room for x̄ after the patients.
    """
    last, before, gone = events
    size, count, terms = stops[-1] - stops[0], len(last), len(beta)
    risk, running, over, weighted = np.zeros(size), np.zeros(size + 1), np.empty(count), np.ones(size + count)
    for j in range(terms):
        b, term = beta[j], x[j]
        for i in range(size):
            risk[i] += b * term[i]
    exponentiate(risk)
    _risk_sets(risk, weighted, stops, events, running, over)
    hazard, loglik, product = np.zeros(size + 1), dot(beta, observed), 1.0
    for e in range(count):
        over[e] = 1 / over[e]
    for e in range(count):
        hazard[last[e]] += (1 - gone[e]) * over[e]
        if gone[e] > 0:
            hazard[before[e]] += gone[e] * over[e]
        product *= over[e]
        if not 1e-150 < product < 1e150:  # one logarithm serves many events
            loglik, product = loglik + math.log(product), 1.0
    for stratum in range(len(stops) - 1):
        total, start = 0.0, stops[stratum] - stops[0]
        for back in range(stops[stratum + 1] - stops[stratum]):
            place = np.uint64(start + stops[stratum + 1] - stops[stratum] - 1 - back)
            total += hazard[place]
            hazard[place] = total * risk[place]
    for j in range(terms):
        term, means, negated = x[j], x[j, size:], weighted[size:]
        _risk_sets(risk, term, stops, events, running, means)
        for i in range(size):
            weighted[i] = hazard[i] * term[i]
        for e in range(count):
            means[e] *= over[e]
            negated[e] = -means[e]
        score[j] = observed[j] - dot(hazard[:size], term)
        for k in range(j + 1):
            information[j, k] = information[k, j] = dot(weighted, x[k])
    return loglik + math.log(product)


@kernel
def fit_each(
    covariates: Array,
    arm: Array,
    event: Array,
    order: Array,
    strata: Array,
    patients: Array,
    rows: Array,
    at_risk: Array,
    efron: float,
    betas: Array,
    covariances: Array,
    steps: Array,
) -> None:
    """`strata` are each trial's offsets into `patients` and `rows`, which are each stratum's."""
    terms = betas.shape[1]
    for trial in range(len(steps)):
        own = slice(strata[trial], strata[trial + 1] + 1)
        stops, beta, covariance = patients[own], betas[trial], covariances[trial]
        patient, last, before, gone = _arrange(event, order, stops, rows[own], at_risk, efron)
        size = len(patient)
        x, fails = np.empty((terms, size + len(last))), np.empty(size)
        for i in range(size):
            x[terms - 1, i], fails[i] = arm[patient[i]] - 0.5, event[patient[i]]
        for j in range(terms - 1):
            for i in range(size):
                x[j, i] = covariates[j, patient[i]]
        observed, score, step, tried = np.empty(terms), np.empty(terms), np.zeros(terms), np.empty(terms)
        for j in range(terms):
            observed[j] = dot(fails, x[j])
        best = -math.inf
        for _ in range(MOST_STEPS + 1):
            steps[trial] += 1
            for j in range(terms):
                tried[j] = beta[j] + step[j]
            loglik = _derivatives(x, observed, stops, (last, before, gone), tried, score, covariance)
            if not (math.isfinite(loglik) and loglik >= best - 1e-11 * size):
                for j in range(terms):
                    step[j] /= 2
                continue
            sweep(covariance, size)
            for j in range(terms):
                beta[j], step[j], best = tried[j], dot(covariance[j], score), loglik
            if dot(step, score) < _SETTLED:  # the last step is too short to change the information
                for j in range(terms):
                    beta[j] += step[j]
                break
