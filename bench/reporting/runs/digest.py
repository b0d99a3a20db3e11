"""A run of many tests on one screen: the answer, the league, who is ruled out, and the next command."""

from collections.abc import Iterator

from ...performance.ranking import Ranking, Standing
from ...performance.real_trials import significant_counts
from ...performance.summary import Summary
from ..advice.recommendation import caveats, verdict_sections
from ..documents.document import Section, render
from . import league_text
from .ruled_out import ruled_out
from .short_league import entries, short_league
from .wording import counted, joined

LINES = 53
"""Two more say where the run is stored."""
_FEWEST_ROWS = 10
OWN_DESIGN = Section(
    text=["For your own trial, describe it in a file (`bench show delayed` has an example), and run"],
    verbatim="bench choose --scenarios design.toml",
)


def description(summary: Summary, test: str) -> str:
    """What the test is, and which of its times come from the data."""
    times = summary.rows_of(test, "power")[0].asks.times
    from_data = [f"Its {each.key} is {each.rule}." for each in times if each.rule]
    return " ".join([summary.methods[test].summary, *from_data]).strip()


def _on_power(summary: Summary, ranking: Ranking, leader: Standing) -> Iterator[str]:
    usual, also = ranking.of(summary.reference or leader.method), ""
    if usual is not leader and usual.behind and usual.worst_loss:
        loss = 100 * usual.worst_loss.value
        also = f"; {usual.method}'s is up to {loss:.1f} below (in {usual.worst_family})"
    yield f"{league_text.worst_loss(ranking, leader)}{also}."
    if ranking.tied:
        yield f"It is tied, within Monte Carlo error, with {joined((e.method for e in ranking.tied), 4)}."
    yield from league_text.firmness(summary, ranking)


def _answer(summary: Summary, ranking: Ranking, verdict: Section) -> Section:
    """The notes of the `verdict` are its cautions."""
    if (leader := ranking.leader) is None:
        return Section(verdict.title, verdict.text[:1])
    of_tied = caveats(summary, ranking.tied)
    weak = joined((each.method for each in ranking.tied if caveats(summary, [each])), 6)
    text = [
        description(summary, leader.method),
        league_text.against_reference(summary, ranking, leader),
        " ".join(_on_power(summary, ranking, leader)),
        league_text.error_rates(summary, leader.method),
        *(note for note in verdict.notes if note not in of_tied),
        f"Of the tied tests, `bench report` gives a known weakness for {weak}." if of_tied else "",
        " ".join(league_text.special_designs(summary, ranking)),
    ]
    return Section(verdict.title, list(filter(None, text)))


def _real_trials(summary: Summary, ranking: Ranking) -> Iterator[str]:
    counts = significant_counts(summary.datasets)
    tests = dict.fromkeys([ranking.standings[0].method, summary.reference or ""])
    if found := joined(f"{counts[test].found} by {test}" for test in tests if test in counts):
        yield f"Significant among the {counted(len(summary.run.datasets), 'real trial')}: {found}."


def digest(summary: Summary, ranking: Ranking, top: list[Section], further: list[Section]) -> list[Section]:
    """`further` sections follow the league. Its weakest rows give way until all fits the screen."""
    verdict, *next_step = verdict_sections(summary)
    remarks = [*ruled_out(summary, ranking), *_real_trials(summary, ranking)]
    before = [*top, _answer(summary, ranking, verdict)]
    after = [Section(text=remarks)] if remarks else []
    after += [*further, *(next_step or [OWN_DESIGN])]
    rows = entries(summary, ranking)
    for left_out in range(len(rows) + 1):
        table = short_league(summary, ranking, rows, left_out)
        if len(table.rows) <= _FEWEST_ROWS or render([*before, table, *after]).count("\n") < LINES:
            break
    return [*before, table, *after]
