"""A run of many tests on one screen: the answer, the league, who is ruled out, and the next command."""

from collections.abc import Iterator

from ...verdicts.ranking import Ranking, Standing
from ...verdicts.real_trials import significant_counts
from ...verdicts.summary import Summary
from ..advice.recommendation import Recommendation, recommend
from ..documents.document import Section, render
from . import league_text
from .short_league import entries, short_league
from .wording import joined

LINES = 53
"""Two more say where the run is stored."""
_FEWEST_ROWS = 10


def _description(summary: Summary, test: str) -> str:
    """What the test is, and which of its times come from the data."""
    record = next(each for each in summary.run.methods if each.spec == test)
    params = summary.rows_of(test, "power")[0].params
    rules = [
        f"Its {key.removesuffix('_rule')} is {rule}." for key, rule in params.items() if key.endswith("_rule")
    ]
    return " ".join(filter(None, [record.summary, *rules]))


def _on_power(summary: Summary, ranking: Ranking, leader: Standing) -> Iterator[str]:
    usual = ranking.of(summary.reference or leader.method)
    also = ""
    if usual is not leader and usual.behind and usual.worst_loss:
        also = (
            f"; {usual.method} is up to {100 * usual.worst_loss.value:.1f} behind (in {usual.worst_family})"
        )
    yield f"{league_text.worst_loss(ranking, leader)}{also}."
    if ranking.tied:
        yield f"It is tied, within Monte Carlo error, with {joined((each.method for each in ranking.tied), 4)}."
    yield from league_text.firmness(ranking)


def _answer(summary: Summary, ranking: Ranking, advice: Recommendation) -> Section:
    if (leader := ranking.leader) is None:
        return Section(league_text.title(ranking), advice.reasons)
    text = [
        _description(summary, leader.method),
        league_text.against_reference(summary, ranking, leader),
        " ".join(_on_power(summary, ranking, leader)),
        league_text.error_rates(summary, leader.method),
        *advice.cautions,
        " ".join(league_text.special_designs(summary, ranking)),
    ]
    return Section(league_text.title(ranking), list(filter(None, text)))


def _real_trials(summary: Summary, ranking: Ranking) -> Iterator[str]:
    counts = significant_counts(summary.datasets)
    tests = dict.fromkeys([ranking.standings[0].method, summary.reference])
    if found := [f"{test} finds {counts[test].significant}" for test in tests if test and test in counts]:
        yield f"Of the {len(summary.run.datasets)} real trials, {' significant and '.join(found)}{' significant' * (len(found) == 1)}."


def _next_command(advice: Recommendation) -> Section:
    if advice.command:
        return Section(
            text=["To confirm a test, on these scenarios or better on your own:"], verbatim=advice.command
        )
    text = (
        "For your own trial, describe it in a scenario file (`bench show delayed` prints an example) and run:"
    )
    return Section(text=[text], verbatim="bench choose --scenarios design.toml")


def digest(summary: Summary, ranking: Ranking, top: list[Section], further: list[Section]) -> list[Section]:
    """`further` sections follow the league. Its last rows give way until all fits the screen."""
    advice = recommend(summary)
    assert advice is not None
    before = [*top, _answer(summary, ranking, advice)]
    remarks = [*league_text.ruled_out(summary, ranking), *_real_trials(summary, ranking)]
    after = [*[Section(text=remarks)] * bool(remarks), *further, _next_command(advice)]
    rows = entries(summary, ranking)
    for left_out in range(len(rows) + 1):
        table = short_league(summary, ranking, rows, left_out)
        if len(table.rows) <= _FEWEST_ROWS or render([*before, table, *after]).count("\n") < LINES:
            break
    return [*before, table, *after]
