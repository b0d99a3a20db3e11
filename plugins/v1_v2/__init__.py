"""The versatile tests V1 and V2 of Uno, Tian, Claggett and Wei (2013).

Z(t) is the difference of the Kaplan-Meier curves over its Greenwood error, and
V(c) = ∫ max(Z, c) Z, over time for V1 and over the pooled events for V2, for c = 0, 0.1, …, 4.
"""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np

from bench import Alternative, Chunk, Resamples, Results, Time, kernel, method
from bench.survival import (
    BLOCK,
    PAST_FOLLOW_UP,
    SLACK,
    Array,
    RiskTable,
    fill_normal,
    leading_arm,
    limit_resamples,
    monte_carlo_error,
    permutations,
    ratio,
    window_end,
)

GRID = 41
Tau = Time | Literal["last-event"] | None
Null = Literal["perturbation", "permutation"]
PValue = Literal["bona-fide", "crude"]


@method("v1", chunked=True)
def v1(
    chunk: Chunk,
    *,
    tau: Tau = None,
    resamples: Resamples = 1000,
    null: Null = "perturbation",
    p: PValue = "bona-fide",
    extend: bool = False,
    alternative: Alternative = "two-sided",
    horizon: float | None = None,
) -> Results:
    """Adaptively weighted Kaplan-Meier difference, integrated over time (Uno et al. 2013).

    The crude p is the smallest over c and is no valid p-value; the bona fide p calibrates it on the
    same resamples. z gives the direction only: ∫ Z over its resampling spread.
    extend=true carries a curve forward past its follow-up; so does tau=last-event, which runs to the
    last event of either arm.
    """
    return _results(chunk, 0, tau, horizon, resamples, null, p, extend, alternative)


@method("v2", chunked=True)
def v2(
    chunk: Chunk,
    *,
    tau: Tau = None,
    resamples: Resamples = 1000,
    null: Null = "perturbation",
    p: PValue = "bona-fide",
    extend: bool = False,
    alternative: Alternative = "two-sided",
    horizon: float | None = None,
) -> Results:
    """Adaptively weighted Kaplan-Meier difference, summed over the events (Uno et al. 2013).

    As v1, with each pooled event up to tau given the same weight.
    """
    return _results(chunk, 1, tau, horizon, resamples, null, p, extend, alternative)


def _results(
    chunk: Chunk,
    which: int,
    tau: Tau,
    horizon: float | None,
    resamples: int,
    null: str,
    p: str,
    extend: bool,
    alternative: str,
) -> Results:
    limit_resamples(chunk, resamples)
    table = chunk.risk_table
    end = np.maximum(*table.last_event) if tau == "last-event" else window_end(table, tau, horizon)
    extend = extend or tau == "last-event"
    past = table.past_follow_up(end) & (not extend)

    def both_tests() -> Array:
        answers = np.full((2, 5, len(chunk)), np.nan)
        ends, stops, seeds = (
            np.broadcast_to(end, len(chunk)),
            table.row_after(end),
            chunk.seeds("v", null, resamples),
        )
        for trial in np.flatnonzero(~past).tolist():
            rows = np.flatnonzero(table.pooled_events[table.offsets[trial] : stops[trial]])
            if len(rows):
                answers[:, :, trial] = _test(
                    table, trial, rows, ends[trial], seeds[trial], resamples, null, alternative
                )
        return answers

    z, statistic, crude, bona_fide, best_c = chunk.shared(
        ("v", tau, horizon, extend, resamples, null, alternative), both_tests
    )[which]
    p_value, always = crude if p == "crude" else bona_fide, np.ones(len(chunk), dtype=bool)
    return Results(
        z=z,
        statistic=statistic,
        p_value=p_value,
        params={"tau": end},
        details={"c": best_c, "crude_p": crude, **monte_carlo_error(p_value, resamples)},
        undefined={"no events": chunk.no_events, f"tau {PAST_FOLLOW_UP}": past, "zero variance": np.isnan(z)},
        notes={
            "z gives the direction only": always,
            "a crude p-value does not hold the level": always & (p == "crude"),
        },
    )


def _test(
    table: RiskTable,
    trial: int,
    rows: Array,
    tau: float,
    seed: np.uint64,
    resamples: int,
    null: str,
    alternative: str,
) -> list[tuple[float, ...]]:
    """For V1 and V2: z, V at the best c, the crude and the bona fide p, and that c."""
    span = table.span(trial)
    y, d = table.pooled_at_risk[span], table.pooled_events[span]
    measure = np.array([np.maximum(np.diff(table.time[span][rows], append=tau), 0), d[rows] / y[0]])
    observed = iter([(table.at_risk[1][span, None].copy(), table.events[1][span, None].copy())])
    blocks = [_standardised(y, d, rows, observed)]
    if null == "permutation":
        blocks.append(_standardised(y, d, rows, permutations(table, trial, seed, resamples)))
    else:
        blocks.append(_perturbed(table, trial, rows, seed, resamples))
    # The observed value comes first; the slot after the last c holds ∫ Z.
    v, done = np.zeros((2, GRID + 1, 1 + resamples)), 0
    for source in blocks:
        for z in source:
            _integrate(
                z, measure, alternative == "two-sided", -1.0 if alternative == "harm" else 1.0, v, done
            )
            done += z.shape[1]
    return [_calibrate(v[which, :GRID], v[which, GRID], measure[which].sum()) for which in (0, 1)]


def _calibrate(v: Array, linear: Array, total_weight: float) -> tuple[float, ...]:
    spread, slack = math.sqrt(np.mean(linear[1:] ** 2)), SLACK * total_weight
    if not spread > slack:
        return (np.nan,) * 5
    at_least = np.count_nonzero(v >= v[:, :1] - slack, axis=1)
    best, count = at_least.argmin(), v.shape[1]
    rank = at_least[best]
    if rank == count:
        return linear[0] / spread, v[best, 0], 1.0, 1.0, best / 10
    # A resample's own crude p is as small as the observed one if it is in the top `rank` for some c.
    cut = np.partition(v, count - rank - 1, axis=1)[:, count - rank - 1, None]
    as_extreme = (v[:, 1:] - slack > cut).any(axis=0)
    return linear[0] / spread, v[best, 0], rank / count, (1 + as_extreme.sum()) / count, best / 10


def _standardised(y: Array, d: Array, rows: Array, arms: Iterator[tuple[Array, Array]]) -> Iterator[Array]:
    z = np.empty((0, 0))
    for y1, d1 in arms:
        if z.shape[1] != y1.shape[1]:
            z = np.empty((len(rows), y1.shape[1]))
        _refit(y, d, rows, y1, d1, z)
        yield z


@kernel
def _refit(y: Array, d: Array, rows: Array, y1: Array, d1: Array, z: Array) -> None:
    """Z at the event rows, with both curves fitted to each column of the treatment arm's counts."""
    lanes = z.shape[1]
    s0, s1, g0, g1 = np.ones(lanes), np.ones(lanes), np.zeros(lanes), np.zeros(lanes)
    for index in range(len(rows)):
        row = rows[index]
        all_y, all_d, own_y, own_d, out = y[row], d[row], y1[row], d1[row], z[index]
        for lane in range(lanes):
            n, e = all_y - own_y[lane], all_d - own_d[lane]
            term = e / max(n * (n - e), 1.0)
            s0[lane] *= 1.0 - term * (n - e) if n > e or e == 0 else 0.0
            g0[lane] += term
        for lane in range(lanes):
            n, e = own_y[lane], own_d[lane]
            term = e / max(n * (n - e), 1.0)
            s1[lane] *= 1.0 - term * (n - e) if n > e or e == 0 else 0.0
            g1[lane] += term
        for lane in range(lanes):
            variance = s0[lane] * s0[lane] * g0[lane] + s1[lane] * s1[lane] * g1[lane]
            out[lane] = (s1[lane] - s0[lane]) / math.sqrt(variance) if variance > 0 else 0.0


def _perturbed(table: RiskTable, trial: int, rows: Array, seed: np.uint64, resamples: int) -> Iterator[Array]:
    """Z* = (Q1 − Q0) / σ, where Q(t) = −S(t) Σ ξ / Y over the arm's events, with ξ standard normal."""
    span, lead = table.span(trial), leading_arm(table, trial)
    s, d, y = (
        np.array([pair[arm][span][rows] for arm in (lead, 1 - lead)])
        for pair in (table.survival, table.events, table.at_risk)
    )
    sigma = np.sqrt((s * s * np.cumsum(ratio(d, y * (y - d)), axis=1)).sum(axis=0))
    scale = ratio(s, sigma) * np.array([[-1], [1]] if lead else [[1], [-1]])
    step = ratio(np.sqrt(d), y)  # d tied events share one draw, of variance d
    xi = np.empty((0, 0))
    for done in range(0, resamples, BLOCK):
        lanes = min(BLOCK, resamples - done)
        if xi.shape[1] != lanes:
            xi, z = np.empty((np.count_nonzero(step), lanes)), np.empty((len(rows), lanes))
        fill_normal(seed, done * (len(xi) + 1), xi.ravel())
        _accumulate(step, scale, xi, z)
        yield z


@kernel
def _accumulate(step: Array, scale: Array, xi: Array, z: Array) -> None:
    sums, drawn = np.zeros((2, z.shape[1])), 0
    for row in range(z.shape[0]):
        for arm in range(2):
            if step[arm, row] > 0:
                for lane in range(z.shape[1]):
                    sums[arm, lane] += step[arm, row] * xi[drawn, lane]
                drawn += 1
        for lane in range(z.shape[1]):
            z[row, lane] = scale[0, row] * sums[0, lane] + scale[1, row] * sums[1, lane]


@kernel
def _integrate(z: Array, measure: Array, absolute: bool, sign: float, v: Array, first: int) -> None:
    """V(c) = ∫ Z² where Z ≥ c, plus c ∫ Z elsewhere. Binning Z by the grid gives every c in one pass."""
    lanes = z.shape[1]
    bins, linear = np.zeros(lanes * (GRID + 1) * 4), np.zeros((2, lanes))
    values, slots = np.empty(lanes), np.empty(lanes, np.uint32)
    for row in range(z.shape[0]):
        by_time, by_events, z_row = measure[0, row], measure[1, row], z[row]
        for lane in range(lanes):
            linear[0, lane] += by_time * z_row[lane]
            linear[1, lane] += by_events * z_row[lane]
        for lane in range(lanes):
            values[lane] = abs(z_row[lane]) if absolute else sign * z_row[lane]
            slots[lane] = np.int32(min(max(values[lane] * 10.0 + 1.0, 0.0), GRID))
        for lane in range(lanes):
            value, at = values[lane], (np.uint64(lane) * np.uint64(GRID + 1) + slots[lane]) * np.uint64(4)
            bins[at] += by_time * value
            bins[at + np.uint64(1)] += by_events * value
            bins[at + np.uint64(2)] += by_time * value * value
            bins[at + np.uint64(3)] += by_events * value * value
    for lane in range(lanes):
        for which in range(2):
            start, below, above = lane * (GRID + 1) * 4 + which, 0.0, 0.0
            for c in range(GRID):
                below += bins[start + 4 * c]
                v[which, c, first + lane] = c / 10 * below
            for c in range(GRID - 1, -1, -1):
                above += bins[start + 4 * (c + 1) + 2]
                v[which, c, first + lane] += above
            v[which, GRID, first + lane] = linear[which, lane]
