"""A trial's hazard ratio, constant in as few pieces of time as its data support."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from ...support.arrays import Array

MOST_PIECES = 4
_FEWEST_EVENTS, _SMALLEST_SHARE, _LEAST_EVIDENCE = 10, 0.1, 9.0
_CANDIDATES = 100
_LOG_RATIOS = np.linspace(-4, 4, 401)


@dataclass(frozen=True)
class Events:
    """One entry for each event, in order of time: its risk set in each arm, and its share in treatment.

    Tied events leave the risk set a fraction at a time (Efron 1977).
    """

    time: Array
    stratum: Array
    control: Array
    treated: Array
    share: Array

    @classmethod
    def of(cls, time: Array, event: Array, arm: Array, stratum: Array) -> "Events":
        parts = []
        for each in np.unique(stratum[event]):
            own = stratum == each
            times, first, place, tied = np.unique(
                np.sort(time[own & event]), return_index=True, return_inverse=True, return_counts=True
            )
            gone, sizes = (np.arange(len(place)) - first[place]) / tied[place], []
            for members in (own & (arm == 0), own & (arm == 1)):
                at_risk = members.sum() - np.searchsorted(np.sort(time[members]), times)
                failing = np.bincount(np.searchsorted(times, time[members & event]), minlength=len(times))
                sizes.append(at_risk[place] - gone * failing[place])
            parts.append([times[place], np.full(len(place), each), *sizes, (failing / tied)[place]])
        columns = np.concatenate(parts, axis=1)
        return cls(*columns[:, columns[0].argsort(kind="stable")])

    def where(self, wanted: Array) -> "Events":
        return Events(*(column[wanted] for column in vars(self).values()))

    def log_likelihood(self, log_ratio: float) -> Array:
        return self.share * log_ratio - np.log(self.control + self.treated * math.exp(log_ratio))

    def estimate(self) -> tuple[float, float]:
        """Cox's log hazard ratio and its standard error. An arm without events is given half of one."""
        extra = float(not 0 < self.share.sum() < len(self.share))

        def chances(log_ratio: float) -> Array:
            weighted = np.append(self.treated, 1) * math.exp(log_ratio)
            return weighted / (np.append(self.control, 1) + weighted)

        weight, share = np.append(np.ones(len(self.share)), extra), np.append(self.share, 0.5)
        found = brentq(lambda each: weight @ (share - chances(each)), -30, 30)
        return found, float(weight @ (chances(found) * (1 - chances(found)))) ** -0.5


@dataclass(frozen=True)
class Effect:
    """Log hazard ratios with their standard errors, and the times at which one gives way to the next."""

    log_ratios: Array
    errors: Array
    breaks: list[float]

    def ratio_at(self, time: Array) -> Array:
        return np.exp(self.log_ratios)[np.searchsorted(self.breaks, time)]


def fit_effect(events: Events, pieces: int | None = None) -> Effect:
    """The breaks that maximise the partial likelihood, as many as BIC allows unless `pieces` is given.

    A break adds two parameters, its time and a ratio, so it must raise twice the log likelihood by twice
    the log of the events, and by at least 9. Each piece holds a tenth of the events, and at least ten.
    """
    events = events.where((events.control > 0) & (events.treated > 0))
    count = len(events.time)
    distinct = np.flatnonzero(np.diff(events.time)) + 1
    edges = np.unique([0, *distinct[:: len(distinct) // _CANDIDATES + 1], count])
    blocks = [np.add.reduceat(events.log_likelihood(each), edges[:-1]) for each in _LOG_RATIOS]
    running = np.vstack([np.zeros(len(_LOG_RATIOS)), np.cumsum(blocks, axis=1).T])
    # The best log likelihood of one piece, from each edge to each later one.
    single = np.array([(running - start).max(axis=1) for start in running])
    fewest = _FEWEST_EVENTS if pieces else max(_FEWEST_EVENTS, _SMALLEST_SHARE * count)
    single[edges - edges[:, None] < min(fewest, count)] = -np.inf
    best, paths = single[0], [list[int]() for _ in edges]
    fits = [(best[-1], paths[-1])]
    for _ in range((pieces or MOST_PIECES) - 1):
        joined = best[:, None] + single
        best, paths = joined.max(axis=0), [[*paths[each], each] for each in joined.argmax(axis=0)]
        if np.isfinite(best[-1]):
            fits.append((best[-1], paths[-1]))
    price = max(math.log(count), _LEAST_EVIDENCE / 2)
    chosen = fits[-1] if pieces else max(fits, key=lambda fit: fit[0] - price * len(fit[1]))
    breaks = [_between(*events.time[edge - 1 : edge + 1]) for edge in edges[chosen[1]]]
    piece = np.searchsorted(breaks, events.time)
    log_ratios, errors = np.transpose([events.where(piece == each).estimate() for each in np.unique(piece)])
    return Effect(log_ratios, errors, breaks)


def _between(low: float, high: float) -> float:
    """A time with few digits that parts the two."""
    rounded = (float(f"{(low + high) / 2:.{digits}g}") for digits in range(2, 18))
    return next((each for each in rounded if low <= each < high), float(low))
