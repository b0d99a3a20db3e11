"""Generalised pairwise comparisons."""

from typing import Literal

import numpy as np

from bench import Alternative, Chunk, Duration, Estimand, Resamples, Results, kernel, method
from bench.survival import Array, RiskTable, critical_value, permutations, ratio, resampling_p


class _Pairs:
    """All treatment-control pairs of each trial, as sums over two step functions per arm.

    `mass` is the share of the arm that has its event at a row. `outliving` is the share that beats an
    event at that row by the threshold. Gehan counts patients; Péron reads Kaplan-Meier.
    """

    def __init__(self, table: RiskTable, threshold: float, peron: bool) -> None:
        self.table, self.strict, self.peron = table, threshold == 0, peron
        rows = np.arange(len(table.time))
        # The first row that is far enough from each row to beat an event there, if the trial has one.
        self.winning_row = rows
        if threshold > 0:
            self.winning_row = np.maximum(
                table.row_from(table.time + threshold, table.each(rows[: len(table)])), rows + 1
            )
        self.reachable = self.winning_row < table.each(table.offsets[1:])
        self.mass, self.outliving = zip(self._steps(0), self._steps(1))
        self.wins = [table.total(self.mass[1 - arm] * self.outliving[arm]) for arm in (0, 1)]
        self.scores = [self._scores(arm) for arm in (0, 1)]

    def _steps(self, arm: int) -> tuple[Array, Array]:
        table = self.table
        y, d = table.at_risk[arm], table.events[arm]
        if self.peron:
            before, after = table.previous(table.survival[arm], 1.0) * (y > 0), table.survival[arm] * (y > 0)
        else:
            n = table.each(table.patients[arm])
            before, after = y / n, (y - d) / n
        outliving = after if self.strict else np.take(before, self.winning_row, mode="clip") * self.reachable
        return before - after, outliving

    def _scores(self, arm: int) -> tuple[Array, Array]:
        """The share of the other arm beaten by a patient censored at each row, and by an event there."""
        beaten = np.bincount(
            self.winning_row[self.reachable], self.mass[1 - arm][self.reachable], len(self.reachable)
        )
        by_censored = self.table.cumsum(beaten)
        return by_censored, by_censored - self.mass[1 - arm] * self.strict

    def neutral(self) -> Array:
        """The share of pairs in which both have events, closer together than the threshold."""
        total = self.table.total
        decided = sum(total(self.mass[arm] * self.scores[arm][1]) for arm in (0, 1))
        return np.maximum(total(self.mass[0]) * total(self.mass[1]) - decided, 0)

    def variance(self, arm: int) -> Array:
        """The arm's part of the first-order variance of the net benefit."""
        table = self.table
        if_censored, beaten = self.scores[arm]
        if_event = beaten - self.outliving[1 - arm]
        if not self.peron:
            mean = table.each(self.wins[arm] - self.wins[1 - arm])
            squares = (
                table.events[arm] * (if_event - mean) ** 2 + table.censored[arm] * (if_censored - mean) ** 2
            )
            return table.total(squares) / table.patients[arm] ** 2
        # The delta method in each hazard d / Y of the curve, whose variance gives Greenwood's term.
        survival, last = table.survival[arm], table.last_row[arm]
        later = table.following(table.sum_from(self.mass[arm] * if_event), 0.0)
        later += table.each(survival[last] * if_censored[last])
        return table.total((survival * if_event - later) ** 2 * table.greenwood[arm])


@kernel
def _net_benefit(
    y: Array,
    d: Array,
    winning_row: Array,
    strict: bool,
    peron: bool,
    y1: Array,
    d1: Array,
    work: Array,
    out: Array,
) -> None:
    """The sums of `_Pairs`, with the curves refitted, for a block of permutations."""
    rows, lanes = y1.shape
    for arm in range(2):
        mass, reach = work[2 * arm], work[2 * arm + 1]
        level = np.ones(lanes)
        share = 1.0 / (y1[0, 0] if arm else y[0] - y1[0, 0])
        for row in range(rows):
            sign, all_y, all_d = (1.0, 0.0, 0.0) if arm else (-1.0, y[row], d[row])
            for lane in range(lanes):
                at_risk, events = all_y + sign * y1[row, lane], all_d + sign * d1[row, lane]
                each = level[lane] / max(at_risk, 1.0) if peron else share
                mass[row, lane] = each * events
                reach[row, lane] = each * (at_risk - events if strict else at_risk)
                level[lane] -= each * events
    for row in range(rows):
        winner = winning_row[row]
        if d[row] > 0 and winner < rows:
            for lane in range(lanes):
                out[lane] += (
                    work[0, row, lane] * work[3, winner, lane] - work[2, row, lane] * work[1, winner, lane]
                )


def _permuted(pairs: _Pairs, trial: int, seed: np.uint64, resamples: int) -> Array:
    table, span = pairs.table, pairs.table.span(trial)
    fixed = (table.pooled_at_risk[span], table.pooled_events[span], pairs.winning_row[span] - span.start)
    out, done, work = np.zeros(resamples), 0, np.empty((0, 0, 0))
    for y1, d1 in permutations(table, trial, seed, resamples):
        if work.shape[1:] != y1.shape:
            work = np.empty((4, *y1.shape))
        _net_benefit(*fixed, pairs.strict, pairs.peron, y1, d1, work, out[done : done + y1.shape[1]])
        done += y1.shape[1]
    return out


@method("gpc", chunked=True, variants=["", "scoring=gehan"])
def gpc(
    chunk: Chunk,
    *,
    threshold: Duration = 0,
    scoring: Literal["peron", "gehan"] = "peron",
    inference: Literal["permutation", "asymptotic"] = "permutation",
    resamples: Resamples = 1000,
    alternative: Alternative = "two-sided",
    confidence: float = 0.95,
) -> Results:
    """Generalised pairwise comparisons: the net benefit (Buyse 2010; Péron et al. 2018).

    The net benefit is the share of pairs in which the treated patient outlives the control by the
    threshold, minus the reverse. The interval and the asymptotic test use the atanh scale.
    """
    pairs = _Pairs(chunk.risk_table, threshold, scoring == "peron")
    favourable, unfavourable, neutral = pairs.wins[1], pairs.wins[0], pairs.neutral()
    net, se = favourable - unfavourable, np.sqrt(pairs.variance(0) + pairs.variance(1))
    se[se < 1e-12] = np.nan
    scaled, scaled_se = np.arctanh(net), se / (1 - net**2)
    z, p = scaled / scaled_se, None
    if inference == "permutation":
        p = np.empty(len(chunk))
        for trial, seed in enumerate(chunk.seeds("gpc", resamples)):
            permuted = _permuted(pairs, trial, seed, resamples)
            p[trial] = resampling_p(net[trial], permuted, alternative)
            spread = np.sqrt(np.mean(permuted**2))
            z[trial] = net[trial] / spread if spread > 1e-12 else np.nan
    margin = critical_value(confidence) * scaled_se
    return Results(
        z=z,
        p_value=p,
        estimand=Estimand("net benefit", lambda truth: truth.net_benefit(threshold)),
        estimate=net,
        se=se,
        ci_low=np.tanh(scaled - margin),
        ci_high=np.tanh(scaled + margin),
        details={
            "favourable": favourable,
            "unfavourable": unfavourable,
            "neutral": neutral,
            "uninformative": np.maximum(1 - favourable - unfavourable - neutral, 0),
            "win_ratio": np.where(unfavourable > 0, ratio(favourable, unfavourable), np.nan),
            **({} if p is None else {"p_mcse": np.sqrt(p * (1 - p) / resamples)}),
        },
        undefined={"no events": chunk.no_events, "zero variance": np.isnan(z)},
        notes={"no interval: the estimated variance is 0": np.isnan(se)},
    )
