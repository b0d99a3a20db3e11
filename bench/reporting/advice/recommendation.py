"""The ranking in words: the test to choose, why, and what the run leaves open."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

from ...performance.measures import Gap
from ...performance.ranking import Ranking, Standing
from ...performance.summary import Summary
from ...support.errors import listing
from ..documents.document import Section
from ..documents.formats import rate_text
from ..scenarios.fitted import fit_sentences
from ..scenarios.generated import checks_for_generators, generators_of
from ..scenarios.look_words import overspent_text
from .analysis_plan import analysis_plan, confirmed_plan, estimand_text, plan_of, planned_rows, power_text
from .evidence import error_rates, margin_moved, often_undefined, worst_curve
from .next_command import choose_command
from .objections import not_ranked, objection_text, open_check_text, passed_over, ruled_out
from .words import aim, has_margin, never_better_text, question_text, rivals_text

__all__ = ["Recommendation", "objection_text", "recommend", "verdict_sections"]


@dataclass(frozen=True)
class Recommendation:
    """`method` is the leader, or None if no test qualifies. It is recommended only if it is `confirmed`.

    `alpha` is the level at which to use it: the run's, or a stricter one. `ruled_out` ends with the tests
    that were `passed_over`: they failed no check, and might have been expected to win. A confirmed test
    has a `plan`, the keywords with which `run` simulates it, and the `analysis_plan` is that in words.
    """

    method: str | None
    confirmed: bool
    tied: list[str]
    reasons: list[str]
    open: list[str]
    ruled_out: list[str]
    cautions: list[str]
    command: str | None = None
    analysis_plan: str | None = None
    alpha: float | None = None
    worst_curve: dict[str, Any] | None = None
    not_ranked: list[str] = field(default_factory=list)
    passed_over: list[str] = field(default_factory=list)
    plan: dict[str, Any] | None = None


def _points(gap: Gap) -> str:
    return f"{100 * gap.value:.1f} ± {max(100 * gap.error, 0.1):.1f} points"


def _on_power(summary: Summary, ranking: Ranking, leader: Standing) -> Iterator[str]:
    if ranking.suite and leader.shortfall:
        yield (
            f"Its shortfall in suite version {ranking.suite.version}, the most by which it trails the "
            f"yardstick in a family of effects, is {_points(leader.shortfall)} (in "
            f"{leader.shortfall_family})."
        )
        return
    if len(ranking.standings) == 1 or not (leader.worst_loss and leader.mean_loss):
        return
    if sum(each.behind is not None for each in ranking.standings) == 1:
        yield "No other test is left to compare it with."
    elif leader.worst_loss.value > 0:
        mean = f", and {_points(leader.mean_loss)} on average" if len(ranking.best) > 1 else ""
        yield (
            f"Its power is at most {_points(leader.worst_loss)} below that of the best of "
            f"{rivals_text(summary)} (in {leader.worst_family}){mean}."
        )
    else:
        kind = "scenario" if len(ranking.best) == len(summary.pairs) else "family"
        everywhere = f", in every {kind}" if len(ranking.best) > 1 else ""
        yield f"It has the most power of {rivals_text(summary)}{everywhere}."
    usual = ranking.of(summary.reference or leader.method)
    if usual is not leader and usual.worst_loss and usual.worst_loss.value > 0 and not usual.barred:
        loss = _points(usual.worst_loss)
        yield f"The reference, {usual.method}, loses up to {loss} (in {usual.worst_family})."


def _left_open(summary: Summary, ranking: Ranking, leader: Standing) -> Iterator[str]:
    for row in leader.open_checks[:3]:
        yield open_check_text(row, summary)
    if more := [row.scenario for row in leader.open_checks[3:]]:
        yield f"its checks in {listing(more, 3)} need more trials too"
    if ranking.without_null:
        yield f"its type I error was not checked on the design of {listing(ranking.without_null, 3)}"
    if ranking.claims_unchecked and summary.rules.twins:
        yield (
            f"it was not checked for false claims of {aim(summary)}. A test that stresses late differences "
            f"can make them where {never_better_text(summary)}, and no scenario here would show it"
        )
    if ranking.unfinished and not leader.open_checks:
        yield "it has not yet been through all the checks on fresh trials"


def caveats(summary: Summary, standings: Iterable[Standing]) -> list[str]:
    """The known weaknesses of these tests, each said once."""
    found: dict[str, list[str]] = {}
    for each in standings:
        if caveat := summary.rows_of(each.method)[0].caveat:
            found.setdefault(caveat, []).append(each.method)
    return [f"{', '.join(methods)}: {caveat}" for caveat, methods in found.items()]


def _on_the_plan(summary: Summary, leader: Standing) -> Iterator[str]:
    if not summary.run.traits.for_protocol:
        return
    rows, planned = summary.rows_of(leader.method, "power"), planned_rows(summary, leader.method)
    if not planned:
        yield "Its margin changed with the data, so there is no plan. Fix the time in its spec."
    elif others := [row.scenario for row in rows if row not in planned]:
        yield f"The plan leaves out {listing(others, 3)}, where the test has another margin or time."
    if margin_moved(summary, leader.method):
        yield (
            "The checks of a misjudged median did not use the plan's margin, so its type I error is then "
            "unknown. Run `bench choose` again, with a method whose margin can be fixed."
        )
    if (plan := plan_of(summary, leader.method)) and plan.alpha > summary.settings.alpha:
        yield f"Its {overspent_text(plan.alpha, summary.settings.alpha)}."


def _cautions(summary: Summary, ranking: Ranking, leader: Standing) -> Iterator[str]:
    """The tied tests come last, so that "it" is the leader until then."""
    yield from caveats(summary, [leader])
    if ranking.claims_unchecked and not summary.rules.twins:
        yield f"False claims of {aim(summary)} were not checked, as asked."
    elif summary.run.traits.for_protocol and not summary.rules.misjudged:
        yield (
            "This choice was stored without a search for the worst never-better curve, and without checks of "
            "a misjudged median. Run `bench choose` again to have both."
        )
    rows = summary.rows_of(leader.method, "power")
    powers = {
        name: fmean(summary.rows[each, leader.method].power or 0 for each in family.scenarios)
        for name, family in ranking.families.items()
    }
    if powers[weakest := min(powers, key=powers.__getitem__)] < 0.5:
        yield f"Its power is only {rate_text(powers[weakest])} in {weakest}."
    yield from _on_the_plan(summary, leader)
    given = (each for each in summary.run.scenarios if each.name in summary.pairs and not each.is_generated)
    fits = (fit_sentences(each.scenario()) for each in given)
    yield from dict.fromkeys(" ".join(each) for each in fits if each)
    yield from often_undefined(summary, leader.method)
    if summary.outcome.incidence and not rows[0].caveat:
        yield (
            "A test of incidence also favours a treatment that causes more competing events. Pre-specify an "
            "analysis of those beside it."
        )
    if summary.rules.goal != "harm" and not has_margin(summary):
        against = [row.scenario for row in rows if (row.harm_rate or 0) > max(0.05, summary.settings.alpha)]
        if against:
            counted = "count as power" if summary.rules.goal == "difference" else "are not counted as power"
            yield f"In {listing(against, 3)} it also rejects in favour of control; those trials {counted}."
    yield from caveats(summary, ranking.tied)


def _as_it_was_run(summary: Summary) -> bool:
    stored = summary.rules.of(summary.settings.alternative, summary.run.rules)
    return (summary.rules, summary.settings) == (stored, summary.run.settings)


def recommend(summary: Summary) -> Recommendation | None:
    if (ranking := summary.ranking) is None:
        return None
    out = list(ruled_out(summary, ranking))
    if (leader := ranking.leader) is None:
        reasons = ["Every test fails a check, has no result, or does not apply to all the scenarios."]
        return Recommendation(None, False, [], reasons, [], out, [])
    reasons, tied = [], [each.method for each in ranking.tied]
    if summary.run.traits.for_protocol:
        reasons += [
            " ".join(
                filter(None, (question_text(summary, leader.method), estimand_text(summary, leader.method)))
            ),
            f"Its power{' to show non-inferiority' if has_margin(summary) else ''} is "
            f"{power_text(summary.rows_of(leader.method, 'power'))}.",
        ]
    reasons += [*_on_power(summary, ranking, leader), *error_rates(summary, leader.method, bounded=True)]
    if tied:
        reasons.append(f"Tied with it within Monte Carlo error: {listing(tied, 12)}.")
    if not ranking.confirmed and (
        passed := [each.method for each in ranking.tied if each.checks == "passed"]
    ):
        reasons.append(f"Of those, {listing(passed, 12)} passed the checks that were run.")
    outdone = list(passed_over(summary, ranking))
    settled, plan = summary.rules.budget and _as_it_was_run(summary), confirmed_plan(summary)
    return Recommendation(
        leader.method,
        ranking.confirmed,
        tied,
        reasons,
        list(_left_open(summary, ranking, leader)),
        [*out, *outdone],
        list(_cautions(summary, ranking, leader)),
        None if ranking.confirmed or settled or generators_of(summary) else choose_command(summary),
        analysis_plan(summary, leader.method) if plan else None,
        plan.alpha if plan else leader.alpha,
        worst_curve(summary, leader.method),
        list(not_ranked(summary, ranking)),
        outdone,
        plan.document() if plan else None,
    )


def _title(summary: Summary, advice: Recommendation) -> str:
    if not advice.method:
        return "No recommendation"
    test = (
        advice.plan["method"]
        if advice.plan and has_margin(summary) and summary.run.traits.for_protocol
        else advice.method
    )
    if advice.alpha != summary.settings.alpha:
        test += f", at level {advice.alpha:g}"
    if not advice.confirmed:
        return f"Leader, not confirmed: {test}"
    purpose = "to show non-inferiority in" if has_margin(summary) else "for"
    return f"Recommended {purpose} these scenarios: {test}"


def _next(summary: Summary, advice: Recommendation) -> list[Section]:
    if advice.command:
        text = "To settle it, on these scenarios or better on your own:"
        return [Section(text=[text], verbatim=advice.command)]
    if not advice.method or advice.confirmed:
        return []
    if generators_of(summary):
        return [Section(text=[checks_for_generators(summary)])]
    if summary.ranking and summary.ranking.standings[0].objections:
        more = "Allow more replicates with --reps, or change" if summary.run.traits.for_protocol else "Change"
        return [Section(text=[f"{more} the design or the methods."])]
    return [Section(text=[f"`bench resume {summary.run.id}` goes on with the checks."])]


def verdict_sections(summary: Summary) -> list[Section]:
    if (advice := recommend(summary)) is None:
        return []
    text = [*advice.reasons, *(f"Not settled: {each}." for each in advice.open)]
    text += [f"Ruled out: {each}." for each in advice.ruled_out if each not in advice.passed_over]
    text += [f"Passed over: {each}." for each in advice.passed_over]
    text += [f"Not ranked: {each}." for each in advice.not_ranked]
    sections = [Section(_title(summary, advice), text, notes=advice.cautions), *_next(summary, advice)]
    if advice.analysis_plan and summary.run.traits.for_protocol:
        sections.append(Section("For the analysis plan", [advice.analysis_plan]))
    return sections
