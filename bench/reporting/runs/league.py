"""Every test in one table, in the order of the ranking."""

from collections.abc import Iterable, Iterator

from ...performance.ranking import Ranking, Standing
from ...performance.real_trials import significant_counts
from ...performance.summary import Summary
from ..documents.document import Section
from ..documents.formats import percent
from . import league_cells as cells
from .suite.tables import score_table
from .wording import called, joined

_PARTS = {"null": "type I error", "false claims": "false claims"}
_MOST_BESIDE_CHECKS = 4
_OUTCOMES = ("passed", "open", "failed")


def _worst_rate(summary: Summary, method: str, part: str, with_trials: bool) -> str:
    """The rate that decides: a failed check comes before an open one, and that before a passed one."""
    checks = [row.check for row in summary.rows_of(method, part) if row.check and row.valid]
    worst = max(checks, key=lambda each: (_OUTCOMES.index(each.outcome), each.rate), default=None)
    if worst is None:
        return ""
    return f"{percent(worst.rate)}% of {worst.reps:,}" if with_trials else percent(worst.rate)


def _remarks(summary: Summary, standing: Standing) -> Iterator[str]:
    rows = summary.rows_of(standing.method)
    if standing.behind is None and standing.barred:
        verdict = "not ranked" if standing.verdict == "not ranked" else "ruled out"
        yield f"{verdict}: {standing.objections[0].fault}"
    elif standing.objections:
        yield "ruled out: checks unsettled" if standing.behind is None else "checks unsettled"
    else:
        yield {"best": "leads", "tie": "tied"}.get(standing.verdict, "")
        if any(row.check for row in rows):
            yield f"checks {standing.checks}"
    yield from cells.handicaps(summary, standing, 0.005)
    if blind := [row.scenario for row in rows if row.estimand_is_null and row.part == "power"]:
        yield f"what it estimates has no effect in {joined(blind, 2)}"


def _power_notes(summary: Summary, ranking: Ranking, names: list[str]) -> Iterator[str]:
    yield cells.loss_note(summary, ranking, names)
    yield from cells.stop_note(summary, summary.tests)
    yield from cells.level_note(summary, ranking.standings)
    if names:
        yield from cells.yardstick_note(summary)
        if any(fault.fault == "no direction" for each in ranking.standings for fault in each.objections):
            yield "For a test without a direction, the figures are its rejections in favour of either arm."


def _check_notes(summary: Summary, ranking: Ranking) -> Iterator[str]:
    limits = {row.check.measure: row.check.limit for row in summary.scenarios if row.check}
    if limits:
        tolerated = joined(f"{100 * limits[each]:.3g}% for {each}" for each in sorted(limits, reverse=True))
        undecided = any(each.checks == "open" and not each.barred for each in ranking.standings)
        doubt = " A check is open while there are too few trials to tell." if undecided else ""
        which = "Unless pooled, error rates" if ranking.suite else "Error rates"
        yield f"{which} are those of a test's worst scenario. The limit is {tolerated}.{doubt}"
    if summary.datasets and not ranking.suite:
        shown = any(each.non_inferior for each in significant_counts(summary.datasets).values())
        finding = "are significant, for either arm" + (", or show non-inferiority" if shown else "")
        yield f"Real trials: how many of the {len(summary.run.datasets)} {finding}."


def _suite_checks(summary: Summary, ranking: Ranking) -> Section:
    """It also gives each name's spec."""
    body = []
    for each in ranking.standings:
        pooled = each.type_i_error
        rates = [_worst_rate(summary, each.method, part, with_trials=False) for part in _PARTS]
        rate = f"{percent(pooled.rate)} of {pooled.reps:,}" if pooled else ""
        body.append([called(summary, each.method), each.method, rate, *rates, each.checks])
    headers = ["test", "spec", "pooled type I error", *_PARTS.values(), "checks"]
    notes = list(_check_notes(summary, ranking))
    return Section("Error rates of the same tests, in %", (), headers, body, notes, labels=0, prose=[0, 1, 5])


def league(summary: Summary) -> list[Section]:
    """Power and checks side by side, or in two tables if there are many families."""
    if (ranking := summary.ranking) is None:
        return []
    if ranking.suite:
        return [*score_table(summary, ranking), _suite_checks(summary, ranking)]
    names = cells.in_order(ranking) if len(ranking.families) <= cells.MOST_COLUMNS else []
    parts = [part for part in _PARTS if any(row.check and row.part == part for row in summary.scenarios)]
    counts, apart = significant_counts(summary.datasets), len(names) > _MOST_BESIDE_CHECKS

    def powers(method: str) -> list[str]:
        return [cells.power_text(summary, method, ranking.families[name], 1) for name in names]

    def checks(method: str, remarks: Iterable[str]) -> list[str]:
        row = [_worst_rate(summary, method, part, with_trials=apart) for part in parts]
        if counts:
            row.append(str(counts[method].found) if method in counts else "")
        return [*row, ", ".join(filter(None, remarks))]

    left = [[each.method, *powers(each.method), cells.loss_text(each, 1)] for each in ranking.standings]
    right = [checks(each.method, _remarks(summary, each)) for each in ranking.standings]
    for method in cells.yardsticks(summary) if names else ():
        left.append([method, *powers(method), ""])
        right.append(checks(method, ["yardstick"]))
    first = ["method", *cells.headers_of(names), "worst loss"]
    second = [*(_PARTS[part] for part in parts), *(["real trials"] if counts else []), "remarks"]
    title = cells.table_title(summary, ranking, names)
    notes, more = list(_power_notes(summary, ranking, names)), list(_check_notes(summary, ranking))
    if not apart:
        body = [[*one, *other] for one, other in zip(left, right)]
        return [Section(title, (), [*first, *second], body, [*notes, *more], prose=[len(body[0]) - 1])]
    body = [[one[0], *other] for one, other in zip(left, right)]
    for row, each in zip(left, ranking.standings):
        row[0] = ", ".join([each.method, *cells.handicaps(summary, each, 0.05)])
        row[-1] = row[-1] or ("not ranked" if each.verdict == "not ranked" else "ruled out")
    return [
        Section(title, (), first, left, notes),
        Section("Checks of the same tests", (), ["method", *second], body, more, prose=[len(second)]),
    ]
