"""Every test in one table, in the order of the ranking."""

from collections.abc import Iterable, Iterator

from ...verdicts.ranking import Ranking, Standing
from ...verdicts.real_trials import significant_counts
from ...verdicts.summary import Summary
from ..documents.document import Section
from ..documents.formats import percent
from . import league_cells as cells
from .wording import joined

_PARTS = {"null": "type I error", "false claims": "false claims"}
_OUTCOMES = ("passed", "open", "failed")


def _worst_rate(summary: Summary, method: str, part: str) -> str:
    """The rate that decides: a failed check comes before an open one, and that before a passed one."""
    checks = [row.check for row in summary.rows_of(method, part) if row.check and row.valid]
    worst = max(checks, key=lambda each: (_OUTCOMES.index(each.outcome), each.rate), default=None)
    return percent(worst.rate) if worst else ""


def _remarks(summary: Summary, standing: Standing) -> Iterator[str]:
    rows = summary.rows_of(standing.method)
    if standing.behind is None and standing.barred:
        verdict = "not ranked" if standing.verdict == "not ranked" else "ruled out"
        yield f"{verdict}: {standing.objections[0].fault}"
    elif standing.objections:
        yield "checks unsettled"
    else:
        yield {"best": "leads", "tie": "tied"}.get(standing.verdict, "")
        if any(row.check for row in rows):
            yield f"checks {standing.checks}"
    yield from cells.handicaps(summary, standing, 0.005)
    if blind := [row.scenario for row in rows if row.estimand_is_null and row.part == "power"]:
        yield f"what it estimates has no effect in {joined(blind, 2)}"


def _notes(summary: Summary, ranking: Ranking, names: list[str]) -> Iterator[str]:
    yield cells.loss_note(summary, ranking, names)
    limits = {row.check.measure: row.check.limit for row in summary.scenarios if row.check}
    if limits:
        tolerated = joined(f"{100 * limits[each]:.3g}% for {each}" for each in sorted(limits, reverse=True))
        undecided = any(each.checks == "open" and not each.barred for each in ranking.standings)
        yield (
            f"Error rates are those of a test's worst scenario. The limit is {tolerated}."
            + " A check is open while there are too few trials to tell." * undecided
        )
    yield from cells.stop_note(summary, summary.tests)
    yield from cells.level_note(summary, ranking.standings)
    if names:
        yield from cells.yardstick_note(summary)
        if any(fault.fault == "no direction" for each in ranking.standings for fault in each.objections):
            yield "For a test without a direction, the figures are its rejections in favour of either arm."
    if summary.datasets:
        shown = any(each.non_inferior for each in significant_counts(summary.datasets).values())
        finding = "are significant, for either arm" + ", or show non-inferiority" * shown
        yield f"Real trials: how many of the {len(summary.run.datasets)} {finding}."


def league(summary: Summary) -> list[Section]:
    if (ranking := summary.ranking) is None:
        return []
    names = cells.in_order(ranking) if len(ranking.families) <= cells.MOST_COLUMNS else []
    parts = [part for part in _PARTS if any(row.check and row.part == part for row in summary.scenarios)]
    counts = significant_counts(summary.datasets)

    def row(method: str, loss: str, remarks: Iterable[str]) -> list[str]:
        return [
            method,
            *(cells.power_text(summary, method, ranking.families[name], 1) for name in names),
            loss,
            *(_worst_rate(summary, method, part) for part in parts),
            *[str(counts[method].found) if method in counts else ""] * bool(counts),
            ", ".join(filter(None, remarks)),
        ]

    body = [row(each.method, cells.loss_text(each, 1), _remarks(summary, each)) for each in ranking.standings]
    body += [row(method, "", ["yardstick"]) for method in cells.yardsticks(summary) if names]
    headers = ["method", *cells.headers_of(names), "worst loss", *(_PARTS[part] for part in parts)]
    headers += [*["real trials"] * bool(counts), "remarks"]
    title, notes = cells.table_title(summary, ranking, names), list(_notes(summary, ranking, names))
    return [Section(title, (), headers, body, notes, prose=[len(headers) - 1])]
