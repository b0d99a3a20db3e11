"""Power and type I error on real trials, from random parts of each."""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from sqlite_utils import Database

from ..store import queries
from ..store.records import CellRecord, RunRecord
from ..store.settings import Settings
from ..store.stopping import Boundary, StoppedTrials
from .checks import Check, check
from .rules import Rules

ENOUGH_TRIALS = 10
"""With fewer trials, the spread of their gains is too poorly known to rank tests."""
CONFIDENCE = 0.95

Verdict = Literal["gains", "loses", "unclear", "too few trials"]


@dataclass(frozen=True)
class Gain:
    """The mean over `trials` of a test's power less the reference's. Its `error` is that between trials."""

    value: float
    error: float | None
    trials: int

    @property
    def interval(self) -> tuple[float, float] | None:
        """Student's, at `CONFIDENCE`."""
        from scipy.special import stdtrit

        if self.error is None:
            return None
        reach = float(stdtrit(self.trials - 1, (1 + CONFIDENCE) / 2)) * self.error
        return self.value - reach, self.value + reach

    @property
    def verdict(self) -> Verdict:
        if self.trials < ENOUGH_TRIALS or not (interval := self.interval):
            return "too few trials"
        return "gains" if interval[0] > 0 else "loses" if interval[1] < 0 else "unclear"


@dataclass(frozen=True)
class SubsampleRow:
    """One test over the `trials` that it applies to. A subsample without a result is not significant.

    A test without a direction has a `power` only for any difference. One against a `margin` has the power
    to show non-inferiority, and no `shuffled` rate: no difference is not its null.
    """

    method: str
    trials: int
    power: float | None
    gain: Gain | None
    no_result: float
    """The share of its subsamples, for which the most frequent `reason` is given."""
    reason: str | None
    margin: bool
    shuffled: Check | None
    confounded: tuple[str, ...]
    """The trials whose shuffles are no null for it: their arms differ in strata that it ignores."""
    judged: bool
    """False if it has no shuffles but those of `confounded` trials."""

    @property
    def liberal(self) -> bool:
        return self.judged and self.shuffled is not None and self.shuffled.outcome == "failed"


@dataclass(frozen=True)
class _Tally:
    """A test on the subsamples of one trial, or on their shuffles."""

    cell: CellRecord
    totals: queries.Totals
    reasons: Counter[str]

    @property
    def question(self) -> tuple[str, bool]:
        return self.cell.asks.outcome.label, bool(self.cell.asks.margin)

    @property
    def confounded(self) -> bool:
        return bool(self.cell.source.definition["uneven_strata"]) and self.cell.asks.stratified is False

    def power(self, goal: str) -> float:
        return self.totals.favouring("benefit" if self.cell.asks.margin else goal) / self.totals.reps


def subsample_rows(
    db: Database, run: RunRecord, settings: Settings, rules: Rules, reference: str | None
) -> dict[str, SubsampleRow]:
    """By spec, for each test that applies to any subsampled trial."""
    drawn, shuffled = (_tallies(db, run, settings, each) for each in (False, True))
    baseline = drawn.get(reference or "", {})
    rows = {}
    for spec, own in drawn.items():
        # Showing non-inferiority and showing a difference are not averaged together.
        margin = statistics.mode(bool(each.cell.asks.margin) for each in own.values())
        own = {trial: each for trial, each in own.items() if bool(each.cell.asks.margin) == margin}
        competes = _competes(own, settings, rules)
        nulls = {trial: each for trial, each in shuffled[spec].items() if trial in own and not margin}
        true_nulls = [each for each in nulls.values() if not each.confounded]
        reasons = sum((each.reasons for each in own.values()), Counter[str]())
        rows[spec] = SubsampleRow(
            spec,
            len(own),
            statistics.fmean(each.power(rules.goal) for each in own.values()) if competes else None,
            _gain(own, baseline, rules.goal) if competes and _competes(baseline, settings, rules) else None,
            statistics.fmean(1 - each.totals.valid / each.totals.reps for each in own.values()),
            max(reasons, key=reasons.__getitem__, default=None),
            margin,
            _type_i_error(true_nulls or list(nulls.values()), settings, rules),
            tuple(trial for trial, each in nulls.items() if each.confounded),
            bool(true_nulls),
        )
    return rows


def _tallies(
    db: Database, run: RunRecord, settings: Settings, shuffled: bool
) -> dict[str, dict[str, _Tally]]:
    """By spec and trial, wherever the test applies."""
    found: dict[str, dict[str, _Tally]] = defaultdict(dict)
    for cell in run.cells:
        about = cell.source.definition
        if cell.source.kind != "subsample" or about["shuffled"] != shuffled or cell.method.role != "test":
            continue
        trials = StoppedTrials((Boundary(cell, settings.alpha),), settings.alternative)
        totals = queries.totals(db, trials)
        missing = queries.reasons(db, trials) if totals.valid < totals.reps else []
        if totals.valid or any(status != "not_applicable" for status, *_ in missing):
            reasons = Counter({note: count for _, note, count in missing})
            found[cell.method.spec][about["trial"]] = _Tally(cell, totals, reasons)
    return found


def _competes(own: dict[str, _Tally], settings: Settings, rules: Rules) -> bool:
    """Whether its rejections can be counted towards the goal."""
    undirected = any(each.totals.valid and not each.totals.signed for each in own.values())
    return not undirected or rules.goal == "difference" or settings.alternative != "two-sided"


def _gain(own: dict[str, _Tally], baseline: dict[str, _Tally], goal: str) -> Gain | None:
    """Over the trials in which both tests apply and ask the same."""
    gains = [
        each.power(goal) - baseline[trial].power(goal)
        for trial, each in own.items()
        if trial in baseline and each.question == baseline[trial].question
    ]
    if not gains:
        return None
    error = statistics.stdev(gains) / math.sqrt(len(gains)) if len(gains) > 1 else None
    return Gain(statistics.fmean(gains), error, len(gains))


def _type_i_error(nulls: Sequence[_Tally], settings: Settings, rules: Rules) -> Check | None:
    """Given the patients, shuffles are independent. If rates differ by trial, the bounds are cautious."""
    if not nulls:
        return None
    totals = queries.Totals.of(each.totals for each in nulls)
    return check(
        "type I error", totals.rejections, totals.reps, totals.valid, settings.alpha, rules.tolerance
    )
