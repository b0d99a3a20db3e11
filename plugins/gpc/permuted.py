"""The net benefit under permutations of the arms."""

from collections.abc import Callable

import numpy as np

from bench import kernel
from bench.survival import FIRST_ROW, Array, move_to, treated_total

from .pairs import Pairs

_AT_RISK, _EVENTS, _CURVE, _MASS = 0, 1, 2, 4  # rows of a refit's state; the last two have a row per arm


def permuted_net_benefit(pairs: Pairs, weight: Array) -> Callable[[int, Array], Array]:
    """A function from a stratum and a block of permutations to its weighted net benefits."""
    table = pairs.table
    y, d, (n0, n1) = table.pooled_at_risk, table.pooled_events, table.patients
    if not pairs.peron:
        scores, ends = _gehan_scores(pairs), np.cumsum(n0 + n1).astype(np.int64)

    def net_benefit(part: int, arms: Array) -> Array:
        out, span = np.zeros(arms.shape[1]), table.span(part)
        if not weight[part]:
            return out
        if pairs.peron:
            _peron(arms, y[span], d[span], n1[part], pairs.winning_row[span] - span.start, pairs.strict, out)
            return weight[part] * out
        treated_total(arms, scores[ends[part] - int(y[span.start]) : ends[part]], out)
        return weight[part] / (n0[part] * n1[part]) * out

    return net_benefit


def _gehan_scores(pairs: Pairs) -> Array:
    """Each patient's wins less losses against all others. Pairs within an arm cancel (Mantel 1967)."""
    table = pairs.table
    y, d = table.pooled_at_risk, table.pooled_events
    wins, losses = pairs.beaten(d), pairs.outlasting(y, y - d)
    scores = np.column_stack([wins - d * pairs.strict - losses, wins])
    counts = np.column_stack([d, y - d - table.following(y, 0.0)])
    return np.repeat(scores.ravel(), counts.ravel().astype(np.int64))


@kernel
def _refit(row: int, previous: int, arms: Array, y: Array, d: Array, state: Array) -> None:
    """Take both Kaplan-Meier curves of each permutation over the events at `row`."""
    y1, d1 = state[_AT_RISK], state[_EVENTS]
    move_to(row, previous, arms, y, d, y1, d1)
    s0, s1, mass0, mass1 = state[_CURVE], state[_CURVE + 1], state[_MASS], state[_MASS + 1]
    at_risk, events = y[row], d[row]
    for lane in range(len(y1)):
        n0, n1 = max(at_risk - y1[lane], 1.0), max(y1[lane], 1.0)
        inverse = 1 / (n0 * n1)  # one division for both hazards
        drop0, drop1 = s0[lane] * (events - d1[lane]) * n1 * inverse, s1[lane] * d1[lane] * n0 * inverse
        mass0[lane], mass1[lane], s0[lane], s1[lane] = drop0, drop1, s0[lane] - drop0, s1[lane] - drop1


@kernel
def _peron(
    arms: Array, y: Array, d: Array, treated: float, winning_row: Array, strict: bool, out: Array
) -> None:
    """The sums of `Pairs`. The losers' curves are read at each event, and the winners' a threshold ahead."""
    states = np.empty((2, 6, len(out)))
    for lane in range(len(out)):
        for state in states:
            state[_AT_RISK, lane], state[_CURVE, lane], state[_CURVE + 1, lane] = treated, 1.0, 1.0
    losers, winners = states[0], states[0 if strict else 1]
    y1, s0, s1 = winners[_AT_RISK], winners[_CURVE], winners[_CURVE + 1]
    mass0, mass1 = losers[_MASS], losers[_MASS + 1]
    behind = ahead = FIRST_ROW
    for row in range(len(y)):
        winner = winning_row[row]
        if d[row] == 0 or winner >= len(y):
            continue
        _refit(row, behind, arms, y, d, losers)
        behind = row
        if not strict and ahead < winner:
            last = ahead
            for passed in range(ahead, winner):
                if d[passed] > 0:
                    _refit(passed, last, arms, y, d, winners)
                    last = passed
            move_to(winner, last, arms, y, d, y1, winners[_EVENTS])
            ahead = winner
        at_risk = y[winner]
        for lane in range(len(out)):
            won, lost = mass0[lane] * s1[lane], mass1[lane] * s0[lane]
            out[lane] += (won if y1[lane] > 0 else 0.0) - (lost if y1[lane] < at_risk else 0.0)
