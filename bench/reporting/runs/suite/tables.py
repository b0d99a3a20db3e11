"""The default suite's scores: the best on a screen, the tests without a direction, and all of them."""

import textwrap
from collections.abc import Iterator, Sequence

from ....performance import league as findings
from ....performance.ranking import Ranking, Standing
from ....performance.subsamples import SubsampleRow
from ....performance.summary import Summary
from ...documents.document import FOLD, Section
from ...documents.formats import percent
from .. import league_cells as cells
from ..short_league import Entry
from ..wording import called, counted, power_title

_NAMES = 25
"""The width that is left for the tests' names."""
_HEADERS = {"proportional": "PH", "crossing": f"cross{FOLD}ing", "subgroup": f"sub{FOLD}group"}


def _shapes(ranking: Ranking) -> list[str]:
    return [_HEADERS.get(name, name) for name in ranking.shapes]


def _powers(summary: Summary, ranking: Ranking, method: str) -> list[str]:
    return [cells.power_text(summary, method, family, 0) for family in ranking.shapes.values()]


def _type_i_error(standing: Standing) -> str:
    return percent(standing.type_i_error.rate) if standing.type_i_error else ""


def _gain(summary: Summary, row: SubsampleRow | None) -> str:
    if not (row and row.gain) or row.method == summary.reference:
        return ""
    return percent(row.gain.value, row.gain.error, "+")


def _label(summary: Summary, standing: Standing) -> str:
    return ", ".join([called(summary, standing.method), *cells.handicaps(summary, standing, 0.05)])


def _lines(summary: Summary, standing: Standing) -> list[str]:
    """A label that is too long goes on in brackets, on a line of its own."""
    if len(label := _label(summary, standing)) <= _NAMES:
        return [label]
    name, _, settings = called(summary, standing.method).removesuffix(")").partition(" (")
    rest = ", ".join(filter(None, [settings, *cells.handicaps(summary, standing, 0.05)]))
    parts = [name, f"({rest})"] if rest else [name]
    return [line for part in parts for line in textwrap.wrap(part, _NAMES, break_on_hyphens=False)]


def _score(standing: Standing, decimals: int) -> list[str]:
    figures = standing.shortfall, standing.mean_power
    return [f"{100 * each.value:.{decimals}f}" if each else "" for each in figures]


def _title(summary: Summary, ranking: Ranking) -> str:
    assert ranking.suite is not None
    return f"Suite version {ranking.suite.version}: {power_title(summary)}, in each family of effects"


def _legend(summary: Summary, ranking: Ranking, shown: Sequence[Standing]) -> Iterator[str]:
    yield "The shortfall is the most by which a test trails the yardstick, which knows the true curves."
    if nulls := [each.type_i_error.reps for each in shown if each.type_i_error]:
        yield f"The type I error is pooled over {min(nulls):,} null trials or more."
    if any(_gain(summary, summary.subsamples.get(each.method)) for each in shown):
        yield f"Real trials show the gain on {called(summary, summary.reference or '')}, in points."
    if "proportional" in ranking.shapes:
        yield "PH is proportional hazards."


def _yardstick_row(summary: Summary, ranking: Ranking) -> list[str]:
    assert ranking.suite is not None
    return ["the yardstick", *_powers(summary, ranking, ranking.suite.yardstick)]


def short_table(summary: Summary, ranking: Ranking, rows: list[Entry], count: int) -> Section:
    """The first `count` rows, and those that a reader looks for."""
    kept = {summary.reference, *findings.plugin_tests(summary)}
    shown = [each for place, each in enumerate(rows) if place < count or each.method in kept]
    headers = ["test", *_shapes(ranking), f"short{FOLD}fall", "mean", "type I error", "real trials"]
    body = [_yardstick_row(summary, ranking)]
    for before, each in zip([None, *shown], shown):
        if each.block != (before.block if before else ""):
            body.append([f"{each.block}:"])
        first, *rest = _lines(summary, each.standing)
        figures = [*_powers(summary, ranking, each.method), *_score(each.standing, 0)]
        gain = _gain(summary, summary.subsamples.get(each.method))
        body += [[first, *figures, _type_i_error(each.standing), gain], *([line] for line in rest)]
    legend = list(_legend(summary, ranking, [each.standing for each in shown]))
    legend += cells.stop_note(summary, (each.method for each in shown))
    if len(shown) < (scored := sum(bool(each.shortfall) for each in ranking.standings)):
        legend.append(f"`bench report {summary.run.id}` has all {counted(scored, 'test')}, with their specs.")
    body = [row + [""] * (len(headers) - len(row)) for row in body]
    return Section(_title(summary, ranking), (), headers, body, [" ".join(legend)])


def _either_way(summary: Summary, ranking: Ranking, test: str) -> list[str]:
    by_family = (findings.family_rows(summary, test, family) for family in ranking.shapes.values())
    return [f"{100 * sum(row.rejection_rate or 0 for row in rows) / len(rows):.0f}" for rows in by_family]


def undirected_table(summary: Summary, ranking: Ranking) -> list[Section]:
    if not (tests := [each for each in ranking.standings if each.has_no_direction]):
        return []
    tests.sort(key=lambda each: summary.tests.index(each.method))
    body = [
        [
            _label(summary, each) + (", liberal" if each.checks == "failed" else ""),
            *_either_way(summary, ranking, each.method),
            _type_i_error(each),
            _gain(summary, summary.subsamples_either_way.get(each.method)),
        ]
        for each in tests
    ]
    title = "Tests without a direction, which are not ranked: % of trials that find any difference"
    return [Section(title, (), ["test", *_shapes(ranking), "type I error", "real trials"], body)]


def score_table(summary: Summary, ranking: Ranking) -> list[Section]:
    """Every test that has a score, in the order of the ranking."""
    scored = [each for each in ranking.standings if each.shortfall]
    headers = ["test", *_shapes(ranking), "shortfall", "mean power", "real trials"]
    body = [[*_yardstick_row(summary, ranking), "", "", ""]]
    for each in scored:
        assert each.shortfall is not None
        label = _label(summary, each) + (", ruled out" if each.behind is None else "")
        figures = [*_powers(summary, ranking, each.method), percent(*each.shortfall), _score(each, 1)[1]]
        body.append([label, *figures, _gain(summary, summary.subsamples.get(each.method))])
    notes = [" ".join(_legend(summary, ranking, scored)), *cells.stop_note(summary, summary.tests)]
    table = Section(_title(summary, ranking), (), headers, body, notes, labels=0, prose=[0])
    return [table, *undirected_table(summary, ranking)] if scored else undirected_table(summary, ranking)
