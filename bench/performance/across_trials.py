"""Which test finds what over many real trials. Their truth is unknown, so nothing here is power."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ..store.records import RunRecord
from ..store.settings import Settings
from ..support.lists import grouped
from .real_trials import Counts, DatasetRow, Finding, Hypothesis, tally

FEW_TRIALS = 5
"""Up to this many trials are read one by one, not counted."""


@dataclass(frozen=True)
class Standing:
    """One method over a group of trials.

    `gained` holds the trials in which it is significant and the reference is not, with its finding;
    `lost` the reverse, with the reference's. An undefined or failed result is not significant,
    and a trial that either method does not apply to is neither gained nor lost. Nor is one in which the two
    answer different questions. Against a margin, "significant" reads "non-inferior".
    """

    method: str
    role: str
    counts: Counts
    gained: dict[str, Finding]
    lost: dict[str, Finding]
    applies: bool
    """Whether the method applies to any trial of the run."""
    hypothesis: Hypothesis
    compared: bool
    """Whether it answers the reference's question in any trial of the run."""


@dataclass(frozen=True)
class Group:
    trials: list[str]
    standings: list[Standing]

    @property
    def tests(self) -> list[Standing]:
        return [each for each in self.standings if each.role == "test" and each.applies]

    def tests_of(self, hypothesis: Hypothesis) -> list[Standing]:
        return [each for each in self.tests if each.hypothesis == hypothesis]


@dataclass(frozen=True)
class Split:
    """The trials by whether a diagnostic is significant; `unchecked` are those where it has no result."""

    diagnostic: str
    summary: str
    flagged: Group
    unflagged: Group
    unchecked: list[str]


@dataclass(frozen=True)
class Overview:
    """`leaders` are significant most often among the tests of the reference's question. `disputed` are the
    trials in which some test's finding is not the reference's, the most disputed first. `copies` are groups
    of identical trials.
    """

    reference: str | None
    directions: list[str]
    """Benefit and harm, or the one that a one-sided run looked for."""
    whole: Group
    split: Split | None
    leaders: list[Standing]
    disputed: list[str]
    opposed: list[str]
    copies: list[list[str]]


def overview(
    run: RunRecord, rows: Sequence[DatasetRow], reference: str | None, settings: Settings
) -> Overview:
    alpha, alternative = settings.alpha, settings.alternative
    baseline = {row.dataset: row for row in rows if row.method == reference and _applies(row)}
    tested = [row for row in rows if row.role != "estimator"]

    def group(trials: list[str]) -> Group:
        return Group(trials, _standings(tested, set(trials), baseline))

    whole, split = group([source.name for source in run.datasets]), None
    if diagnosis := _diagnosis(run, rows):
        spec, summary, p = diagnosis
        flagged = group([name for name in whole.trials if name in p and p[name] <= alpha])
        unflagged = group([name for name in whole.trials if name in p and p[name] > alpha])
        split = Split(spec, summary, flagged, unflagged, [name for name in whole.trials if name not in p])
    rivals = [each for each in whole.tests if each.compared]
    most = max((each.counts.found for each in rivals), default=0)
    opposed = list(dict.fromkeys(row.dataset for row in rows if row.opposed))
    dissent = Counter([*opposed, *(name for each in whole.tests for name in (*each.gained, *each.lost))])
    same_data = grouped((source.definition["data_hash"], source.name) for source in run.datasets)
    return Overview(
        reference,
        ["benefit", "harm"] if alternative == "two-sided" else [alternative],
        whole,
        split,
        [each for each in rivals if each.counts.found == most],
        sorted(dissent, key=lambda name: (name not in opposed, -dissent[name])),
        opposed,
        [names for names in same_data.values() if len(names) > 1],
    )


def _applies(row: DatasetRow) -> bool:
    return row.status != "not_applicable"


def _same_question(row: DatasetRow, other: DatasetRow | None) -> bool:
    return other is not None and (row.hypothesis, row.question) == (other.hypothesis, other.question)


def _standings(
    rows: Sequence[DatasetRow], trials: Collection[str], baseline: dict[str, DatasetRow]
) -> list[Standing]:
    standings = []
    for method, all_rows in grouped((row.method, row) for row in rows).items():
        own, role = [row for row in all_rows if row.dataset in trials], all_rows[0].role
        applicable = [row for row in all_rows if _applies(row)]
        # In an unfinished run, the reference may not have reached a trial yet.
        paired = [
            row for row in applicable if role == "test" and _same_question(row, baseline.get(row.dataset))
        ]
        pairs = [(row, baseline[row.dataset].finding) for row in paired if row.dataset in trials]
        gained = {row.dataset: row.finding for row, other in pairs if row.finding and not other}
        lost = {row.dataset: other for row, other in pairs if other and not row.finding}
        hypothesis = next(
            (row.hypothesis for row in applicable if row.hypothesis == "margin"), all_rows[0].hypothesis
        )
        standings.append(
            Standing(method, role, tally(own), gained, lost, bool(applicable), hypothesis, bool(paired))
        )
    return standings


def _diagnosis(run: RunRecord, rows: Sequence[DatasetRow]) -> tuple[str, str, dict[str, float]] | None:
    """The spec, summary and p-values of the run's first diagnostic, else of the one kept with its trials."""
    for method in (each for each in run.methods if each.role == "diagnostic"):
        p = {
            row.dataset: row.p_value for row in rows if row.method == method.spec and row.p_value is not None
        }
        if p:
            return method.spec, method.summary, p
    kept = {
        each.name: each.definition["diagnostic"] for each in run.datasets if "diagnostic" in each.definition
    }
    for first in kept.values():
        p = {name: each["p_value"] for name, each in kept.items() if each["p_value"] is not None}
        return first["method"], first["summary"], p
    return None
