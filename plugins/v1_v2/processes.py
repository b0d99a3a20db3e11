"""Z(t) at the event times up to tau: as observed, perturbed and permuted, each as z[row, resample]."""

import math
from collections.abc import Iterator

import numpy as np

from bench import kernel
from bench.survival import (
    BLOCK,
    FIRST_ROW,
    NORMAL_BATCH,
    Array,
    Reassignments,
    RiskTable,
    fill_normal,
    leading_arms,
    move_to,
    ratio,
)

from .integrals import LANES


class Processes:
    """The rows of a risk table that have events by tau, and what each form of Z needs of them."""

    def __init__(self, table: RiskTable, tau: Array | float) -> None:
        self.table = table
        within = np.arange(len(table.time)) < table.each(table.row_after(tau))
        self.rows = rows = np.flatnonzero(within & (table.pooled_events > 0))
        self.offsets = np.searchsorted(rows, table.offsets)
        trial = np.repeat(np.arange(len(table)), np.diff(self.offsets))

        time, ends = table.time[rows], np.broadcast_to(tau, len(table))[trial]
        until = np.where(np.append(trial[1:], -1) == trial, np.roll(time, -1), ends)
        share = table.pooled_events[rows] / np.add(*table.patients)[trial]
        self.measure = np.column_stack([np.maximum(until - time, 0), share])

        (s0, s1), (g0, g1) = (
            [each[rows] for each in pair] for pair in (table.survival, map(table.cumsum, table.greenwood))
        )
        sigma = np.sqrt(s0 * s0 * g0 + s1 * s1 * g1)
        self.observed = ratio(s1 - s0, sigma).reshape(-1, 1)
        self._scale = np.column_stack([ratio(s0, sigma), -ratio(s1, sigma)])
        # d tied events share one draw, of variance d.
        self._step = np.column_stack(
            [ratio(np.sqrt(d[rows]), y[rows]) for d, y in zip(table.events, table.at_risk)]
        )
        self._leads = leading_arms(table).tolist()

    def span(self, trial: int) -> slice:
        return slice(self.offsets[trial], self.offsets[trial + 1])

    def perturbed(self, seeds: Array, trial: int, block: slice) -> Iterator[Array]:
        """Z* = (Q1 − Q0) / σ, where Q(t) = −S(t) Σ ξ / Y over the arm's events, with ξ standard normal."""
        step, scale = self._step[self.span(trial)], self._scale[self.span(trial)]
        z, draws, lead = np.empty((len(step), BLOCK)), int(np.count_nonzero(step)), self._leads[trial]
        for done in range(block.start, block.stop, BLOCK):
            if block.stop - done < BLOCK:
                z = np.empty((len(step), block.stop - done))
            _accumulate(step, scale, lead, draws, seeds[trial], done * (draws + 1), z)
            yield z

    def permuted(self, permutations: Reassignments, trial: int, block: slice) -> Iterator[Array]:
        """Z with both curves fitted again to each permutation."""
        table, span = self.table, self.table.span(trial)
        pooled = (table.pooled_at_risk[span], table.pooled_events[span], table.patients[1][trial])
        rows = self.rows[self.span(trial)] - span.start
        width = LANES if len(rows) < 10_000 else BLOCK // 2
        arms = permutations.arms(trial, block)
        for first in range(0, arms.shape[1], width):
            yield _refit(arms[:, first : first + width].copy(), *pooled, rows)


@kernel
def _accumulate(
    step: Array, scale: Array, lead: int, draws: int, seed: np.uint64, position: int, z: Array
) -> None:
    lanes = z.shape[1]
    held = NORMAL_BATCH // math.gcd(NORMAL_BATCH, lanes)  # draws per resample that make whole batches
    sums, xi, drawn, used = np.zeros((2, lanes)), np.empty(held * lanes), 0, held
    for row in range(len(z)):
        for turn in range(2):
            arm = turn ^ lead
            if step[row, arm] > 0:
                if used == held:
                    fill_normal(seed, position + drawn * lanes, xi[: min(held, draws - drawn) * lanes])
                    drawn, used = drawn + held, 0
                size, first = step[row, arm], np.uint64(used * lanes)
                for lane in range(lanes):
                    sums[arm, lane] += size * xi[first + np.uint64(lane)]
                used += 1
        control, treated = scale[row, 0], scale[row, 1]
        for lane in range(lanes):
            z[row, lane] = control * sums[0, lane] + treated * sums[1, lane]


_Y1, _D1, _CURVE, _GREENWOOD = 0, 1, 2, 4  # rows of a refit's state; the last two have a row per arm


@kernel
def _refit(arms: Array, y: Array, d: Array, treated: float, rows: Array) -> Array:
    lanes, previous = arms.shape[1], FIRST_ROW
    # With a constant width the compiler sees that the rows do not overlap, and uses vector instructions.
    z, state = np.empty((len(rows), lanes)), np.zeros((6, LANES))
    y1, d1 = state[_Y1, :lanes], state[_D1, :lanes]
    for lane in range(lanes):
        state[_Y1, lane], state[_CURVE, lane], state[_CURVE + 1, lane] = treated, 1.0, 1.0
    for index in range(len(rows)):
        row = rows[index]
        move_to(row, previous, arms, y, d, y1, d1)
        previous, at_risk, events = row, y[row], d[row]
        if events == 1:  # only one arm's curve moves, which saves a division
            for lane in range(lanes):
                own = state[_D1, lane] > 0
                n = state[_Y1, lane] if own else at_risk - state[_Y1, lane]
                term = 1.0 / max(n * (n - 1.0), 1.0)
                factor = 1.0 - term * (n - 1.0) if n > 1.0 else 0.0
                state[_CURVE, lane] *= 1.0 if own else factor
                state[_CURVE + 1, lane] *= factor if own else 1.0
                state[_GREENWOOD, lane] += 0.0 if own else term
                state[_GREENWOOD + 1, lane] += term if own else 0.0
        else:
            for arm in range(2):
                s, g = state[_CURVE + arm], state[_GREENWOOD + arm]
                sign, all_y, all_d = (1.0, 0.0, 0.0) if arm else (-1.0, at_risk, events)
                for lane in range(lanes):
                    n, e = all_y + sign * y1[lane], all_d + sign * d1[lane]
                    term = e / max(n * (n - e), 1.0)
                    s[lane] *= 1.0 - term * (n - e) if n > e or e == 0 else 0.0
                    g[lane] += term
        for lane in range(lanes):
            s0, s1 = state[_CURVE, lane], state[_CURVE + 1, lane]
            variance = s0 * s0 * state[_GREENWOOD, lane] + s1 * s1 * state[_GREENWOOD + 1, lane]
            z[index, lane] = (s1 - s0) / math.sqrt(variance) if variance > 0 else 0.0
    return z
