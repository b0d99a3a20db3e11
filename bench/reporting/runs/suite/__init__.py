"""A run of the default suite on one screen: the answer, the scores, and who is ruled out."""

from ....performance.ranking import Ranking
from ....performance.summary import Summary
from ...documents.document import Section, render
from ..digest import LINES, OWN_DESIGN
from ..league_text import special_designs
from ..ruled_out import ruled_out
from ..short_league import entries
from .answer import answer
from .tables import short_table, undirected_table

_FEWEST_ROWS = 4


def suite_digest(
    summary: Summary, ranking: Ranking, top: list[Section], further: list[Section]
) -> list[Section]:
    """`further` sections follow the scores. The weakest rows give way until all fits the screen."""
    before, after = [*top, answer(summary, ranking)], undirected_table(summary, ranking)
    undirected = {each.method for each in ranking.standings if after and each.has_no_direction}
    remarks = list(ruled_out(summary, ranking, undirected))
    if apart := " ".join(special_designs(summary, ranking)):
        remarks.append(f"Outside the score: {apart[0].lower()}{apart[1:]}")
    if remarks:
        after.append(Section(text=remarks))
    after += [*further, OWN_DESIGN]
    rows = [each for each in entries(summary, ranking) if each.standing.shortfall]
    if not rows:
        return [*before, *after]
    for count in range(len(rows), 0, -1):
        table = short_table(summary, ranking, rows, count)
        if count <= _FEWEST_ROWS or render([*before, table, *after]).count("\n") < LINES:
            break
    return [*before, table, *after]
