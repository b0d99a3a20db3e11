"""Where each of the user's own tests stands."""

from ...performance import league as findings
from ...performance.ranking import Ranking, Standing
from ...performance.summary import Summary
from ..advice.objections import objection_text
from ..documents.document import Section
from .league_text import error_rates, gains_and_losses, worst_loss
from .suite.answer import on_real_trials, shortfall_text
from .wording import counted, named


def _place(summary: Summary, ranking: Ranking, standing: Standing) -> str:
    tests, test = findings.competing(ranking), standing.method
    if standing.behind is None:
        verdict = "not ranked" if standing.verdict == "not ranked" else "ruled out"
        subject = "its" if standing.objections[0].fault == "type I error" else "it"
        return f"{test} is {verdict}: {subject} {objection_text(standing.objections[0], summary)}."
    place = (
        f"{test} is in place {tests.index(standing) + 1} of the {counted(len(tests), 'test')} that compete"
    )
    tie = f", tied with the leader, {named(summary, tests[0].method)}" if standing.verdict == "tie" else ""
    return f"{place}{tie}." if ranking.suite else f"{place}{tie}. {worst_loss(ranking, standing)}."


def plugin_sections(summary: Summary) -> list[Section]:
    if (ranking := summary.ranking) is None or len(summary.tests) < 2:
        return []
    sections = []
    for test in findings.plugin_tests(summary):
        standing = ranking.of(test)
        text = [_place(summary, ranking, standing)]
        if standing.shortfall:
            text[0] += f" {shortfall_text(ranking, standing)}."
        if standing.mean_power and not (ranking.suite and standing is ranking.leader):
            others = dict.fromkeys([summary.reference, ranking.leader.method if ranking.leader else None])
            text.append(error_rates(summary, test))
            text += [
                gains_and_losses(summary, test, each)
                for each in others
                if each and each != test and ranking.of(each).mean_power
            ]
            if ranking.suite and (real := on_real_trials(summary, test)):
                text.append(real)
        sections.append(Section(f"Where {test} stands", text))
    return sections
