"""Pairs compared on one endpoint after another, by Gehan's rule (Finkelstein and Schoenfeld 1999)."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bench import Chunk, Undefined, kernel
from bench.survival import NOISE, Array, Pair, critical_value, treated_total

from .priorities import Level

MOST_PATIENTS = 200_000
"""Every pair is looked at, which for this many patients takes about a minute."""


class PrioritisedPairs:
    """All pairs of each stratum. `beats` and `loses` count each patient's opponents in the other arm.

    The patients are in the order of `parts`, but with each stratum's controls first.
    """

    def __init__(self, chunk: Chunk, stratified: bool, levels: Sequence[Level], permuting: bool) -> None:
        self.strata, self.levels = chunk.strata(stratified), levels
        parts = self.strata.parts
        if (patients := int(parts.lengths.max())) > MOST_PATIENTS:
            raise Undefined(
                f"{patients:,} patients are over the limit of {MOST_PATIENTS:,} for several endpoints"
            )
        order = np.argsort(parts.each(2 * np.arange(len(parts))) + parts.arm, kind="stable")
        self.treated, (self.n0, self.n1) = parts.arm[order] == 1, parts.risk_table.patients
        marks = [_marks(parts.endpoint(name), threshold) for name, threshold in levels]
        reach, bar = (np.array([each[order] for each in column]) for column in zip(*marks))
        self.counts, self.within = np.zeros((2, *reach.shape)), np.zeros(len(order))
        undecided = np.empty(patients, dtype=np.int64)
        _compare(reach, bar, parts.offsets, self.n0, permuting, undecided, self.counts, self.within)
        self.beats, self.loses = self.counts.sum(axis=1)

    def shares(self, counts: Array) -> Array:
        """The share of each stratum's pairs that the treated patients' `counts` make up."""
        return self.strata.parts.total(counts * self.treated) / (self.n0 * self.n1)

    def variance(self, of_wins: Array | float, of_losses: Array | float) -> Array:
        """Each stratum's first-order variance of a · favourable − b · unfavourable (Bebu and Lachin 2016)."""
        parts, treated = self.strata.parts, self.treated
        a, b = parts.each(of_wins), parts.each(of_losses)
        own = np.where(treated, a * self.beats - b * self.loses, a * self.loses - b * self.beats)
        total = parts.total(own * treated)
        mean = np.where(treated, parts.each(total / self.n1), parts.each(total / self.n0))
        return parts.total((own - mean) ** 2) / (self.n0 * self.n1) ** 2

    def permuted(self, weight: Array) -> Callable[[int, Array], Array]:
        """As `permuted_net_benefit`. Pairs within an arm cancel, so each patient has one score."""
        parts, scores = self.strata.parts, self.beats - self.loses + self.within

        def net_benefit(part: int, arms: Array) -> Array:
            out = np.zeros(arms.shape[1])
            if not weight[part]:
                return out
            treated_total(arms, np.sort(scores[parts.span(part)]), out)  # sorted: blind to the rows' order
            return weight[part] / (self.n0[part] * self.n1[part]) * out

        return net_benefit

    def details(self, weight: Array, confidence: float) -> dict[str, Any]:
        """The win ratio with its interval, and the shares of the pairs that each level decided."""
        strata = self.strata
        won, lost = (strata.weighted(weight, self.shares(each)) for each in (self.beats, self.loses))
        spread = strata.weighted(weight**2, self.variance(strata.each(1 / won), strata.each(1 / lost)))
        factor = np.exp(critical_value(confidence) * np.sqrt(np.where(spread > 1e-20, spread, np.nan)))
        found = {"favourable": won, "unfavourable": lost, "undecided": np.maximum(1 - won - lost, 0)}
        found |= with_interval("win_ratio", won / lost, won / lost / factor, won / lost * factor)
        left = np.ones(len(strata))
        for index, level in enumerate(self.levels):
            won, lost = (strata.weighted(weight, self.shares(each)) for each in self.counts[:, index])
            left = np.maximum(left - won - lost, 0)
            shares = {"favourable": won, "unfavourable": lost, "undecided": left, "net_benefit": won - lost}
            found |= {f"{level.label}.{key}": share for key, share in shares.items()}
        return found


def with_interval(name: str, value: Array, low: Array, high: Array) -> dict[str, Array]:
    return {name: value, f"{name}_ci_low": low, f"{name}_ci_high": high}


def _marks(patients: Chunk, threshold: float) -> Pair:
    """One patient beats another whose bar is no higher than the first one's reach.

    Without a threshold, a censored time beats an equal event time. Nobody beats a censored patient.
    """
    time, event = patients.time, patients.event
    later = np.nextafter(time, np.inf)
    if threshold == 0:
        return np.where(event, time, later), np.where(event, later, np.inf)
    return time, np.where(event, np.maximum((time + threshold) * (1 - NOISE), later), np.inf)


@kernel
def _against(reach: float, bar: float, reaches: Array, bars: Array, undecided: Array) -> tuple[int, int]:
    """One patient's wins and losses at one level, against those with whom no earlier level has decided."""
    wins = losses = 0
    for other in range(len(reaches)):
        win, loss = undecided[other] & (reach >= bars[other]), undecided[other] & (reaches[other] >= bar)
        wins, losses, undecided[other] = wins + win, losses + loss, undecided[other] - win - loss
    return wins, losses


@kernel
def _compare(
    reach: Array,
    bar: Array,
    offsets: Array,
    controls: Array,
    own_arm_too: bool,
    undecided: Array,
    counts: Array,
    within: Array,
) -> None:
    """`counts` is [wins or losses, level, patient]; `within` is wins less losses in one's own arm."""
    for part in range(len(controls)):
        start, middle, stop = offsets[part], offsets[part] + int(controls[part]), offsets[part + 1]
        for patient in range(start, stop):
            for first, last in ((start, middle), (middle, stop)):
                own_arm = first <= patient < last
                if own_arm and not own_arm_too:
                    continue
                for other in range(last - first):
                    undecided[other] = 1
                for level in range(len(reach)):
                    reaches, bars = reach[level, first:last], bar[level, first:last]
                    wins, losses = _against(
                        reach[level, patient], bar[level, patient], reaches, bars, undecided
                    )
                    if own_arm:
                        within[patient] += wins - losses
                    else:
                        counts[0, level, patient], counts[1, level, patient] = wins, losses
