"""The ranking in words: the test to choose, why, and what the run leaves open."""

from collections.abc import Iterator
from dataclasses import dataclass

from ...errors import listing
from ...verdicts.checks import CONFIDENCE
from ...verdicts.measures import Gap
from ...verdicts.ranking import Objection, Ranking, Standing
from ...verdicts.rows import ScenarioRow
from ...verdicts.summary import Summary
from ..documents.document import Section
from ..documents.formats import rate_text
from .analysis_plan import analysis_plan, estimand_text, power_text
from .next_command import choose_command


@dataclass(frozen=True)
class Recommendation:
    """`method` is the leader, or None if no test qualifies. It is recommended only if it is `confirmed`."""

    method: str | None
    confirmed: bool
    tied: list[str]
    reasons: list[str]
    open: list[str]
    ruled_out: list[str]
    cautions: list[str]
    command: str | None = None
    analysis_plan: str | None = None


def objection_text(objection: Objection, summary: Summary) -> str:
    first, where = objection.rows[0], listing((row.scenario for row in objection.rows), 2)
    if objection.fault == "not applicable":
        return f"does not apply to {len(objection.rows)} of {len(summary.designs)} scenarios"
    if objection.fault == "no direction":
        return "has no direction, so it competes only under --goal difference"
    if objection.fault == "errors":
        return f"raised errors ({where})"
    assert first.check is not None
    if objection.fault == "unsettled":
        return f"could not be confirmed: {_open_check(first, summary)}"
    found = f"{rate_text(first.check.rate)} of {first.check.reps:,} trials in {first.scenario}"
    if objection.fault == "type I error":
        return f"type I error is too high ({found})"
    arm = "treatment" if summary.rules.goal == "benefit" else "control"
    return f"claims {summary.rules.goal} where {arm} is never better ({found})"


def _open_check(row: ScenarioRow, summary: Summary) -> str:
    check = row.check
    assert check is not None
    measure = (
        "type I error" if check.measure == "type I error" else f"rate of false claims of {summary.rules.goal}"
    )
    if check.mostly_undefined:
        return (
            f"its {measure} in {row.scenario} is unknown, with a result in {check.valid:,} of "
            f"{check.reps:,} trials"
        )
    return (
        f"its {measure} in {row.scenario} is {rate_text(check.rate)} of {check.reps:,} trials and may be "
        f"{rate_text(check.high)}, above the {rate_text(check.limit)} tolerated"
    )


def _points(gap: Gap) -> str:
    return f"{100 * gap.value:.1f} ± {100 * gap.error:.1f} points"


def _on_power(summary: Summary, ranking: Ranking, leader: Standing) -> Iterator[str]:
    if len(ranking.standings) == 1 or not (leader.worst_loss and leader.mean_loss):
        return
    if leader.worst_loss.value > 0:
        yield (
            f"Against the best test of each scenario that fails no check, it loses at most "
            f"{_points(leader.worst_loss)} of power (in {leader.worst_scenario}), and "
            f"{_points(leader.mean_loss)} on average."
        )
    else:
        count = len(ranking.best)
        yield (
            "No test that is left has more power in "
            f"{'the scenario' if count == 1 else f'any of the {count} scenarios'}."
        )
    usual = ranking.of(summary.reference or leader.method)
    if usual is not leader and usual.worst_loss and usual.worst_loss.value > 0 and not usual.barred:
        yield (
            f"The reference, {usual.method}, loses up to {_points(usual.worst_loss)} (in "
            f"{usual.worst_scenario})."
        )


def _on_errors(summary: Summary, leader: Standing) -> Iterator[str]:
    for part, measure in (
        ("null", "type I error"),
        ("false claims", f"rate of false claims of {summary.rules.goal}"),
    ):
        checks = [row.check for row in summary.rows_of(leader.method, part) if row.check]
        if checks and all(check.outcome == "passed" for check in checks):
            worst = max(checks, key=lambda check: check.high)
            yield (
                f"Its {'largest ' * (len(checks) > 1)}{measure} is {rate_text(worst.rate)} in "
                f"{worst.reps:,} trials, "
                f"and with {CONFIDENCE:.0%} confidence at most {rate_text(worst.high)}; "
                f"{rate_text(worst.nominal)} is nominal and {rate_text(worst.limit)} tolerated."
            )


def _left_open(summary: Summary, ranking: Ranking, leader: Standing) -> Iterator[str]:
    for row in leader.open_checks[:3]:
        yield _open_check(row, summary)
    if more := [row.scenario for row in leader.open_checks[3:]]:
        yield f"so are its checks in {listing(more, 3)}"
    if ranking.without_null:
        yield f"its type I error was not checked on the design of {listing(ranking.without_null, 3)}"
    if ranking.claims_unchecked and summary.rules.twins:
        yield (
            f"no scenario could catch false claims of {summary.rules.goal}, which tests that stress "
            "late differences make"
        )


def _ruled_out(summary: Summary, ranking: Ranking) -> Iterator[str]:
    """The tests that somewhere have more power than the leader; without a leader, all."""
    reasons: dict[str, list[str]] = {}
    for each in ranking.standings[bool(ranking.leader) :]:
        if each.objections and (
            each.ahead_in or not ranking.leader or each.objections[0].fault == "unsettled"
        ):
            reasons.setdefault(objection_text(each.objections[0], summary), []).append(each.method)
        elif each.ahead_in and each.worst_loss and each.verdict == "behind" and summary.rules.budget:
            text = (
                f"leads in {each.ahead_in}, but loses {100 * each.worst_loss.value:.1f} points in "
                f"{each.worst_scenario}"
            )
            reasons.setdefault(text, []).append(each.method)
    return (f"{', '.join(methods)}: {text}" for text, methods in reasons.items())


def _cautions(summary: Summary, ranking: Ranking, leader: Standing) -> Iterator[str]:
    caveats: dict[str, list[str]] = {}
    for each in (leader, *ranking.tied):
        if caveat := summary.rows_of(each.method)[0].caveat:
            caveats.setdefault(caveat, []).append(each.method)
    yield from (f"{', '.join(methods)}: {caveat}" for caveat, methods in caveats.items())
    if ranking.claims_unchecked and not summary.rules.twins:
        yield f"False claims of {summary.rules.goal} were not checked, as asked."
    rows = summary.rows_of(leader.method, "power")
    weakest = min(rows, key=lambda row: row.power or 0)
    if (weakest.power or 0) < 0.5:
        yield f"Its power is only {rate_text(weakest.power or 0)} in {weakest.scenario}."
    if undefined := [row.scenario for row in rows if row.valid < 0.95 * row.reps]:
        yield f"It has no result in more than 5% of the trials of {listing(undefined, 3)}."
    if summary.rules.goal != "harm":
        against = [row.scenario for row in rows if (row.harm_rate or 0) > max(0.05, summary.settings.alpha)]
        if against:
            counted = "count as power" if summary.rules.goal == "difference" else "are not counted as power"
            yield f"In {listing(against, 3)} it also rejects in favour of control; those trials {counted}."


def recommend(summary: Summary) -> Recommendation | None:
    if (ranking := summary.ranking) is None:
        return None
    ruled_out, chosen = list(_ruled_out(summary, ranking)), bool(summary.rules.budget)
    if (leader := ranking.leader) is None:
        reasons = ["No test is applicable in every scenario and fails no check."]
        return Recommendation(None, False, [], reasons, [], ruled_out, [])
    as_it_was_run = (summary.rules.stored(), summary.settings) == (summary.run.rules, summary.run.settings)
    reasons, tied = [], [each.method for each in ranking.tied]
    if chosen:
        reasons += [
            estimand_text(summary, leader.method),
            f"Its power is {power_text(summary, leader.method)}.",
        ]
    reasons += [*_on_errors(summary, leader), *_on_power(summary, ranking, leader)]
    if tied:
        reasons.append(f"Tied with it within Monte Carlo error: {listing(tied, 12)}.")
    if not ranking.confirmed and (
        passed := [each.method for each in ranking.tied if each.checks == "passed"]
    ):
        reasons.append(f"Of those, the checks that were run are passed by {listing(passed, 12)}.")
    return Recommendation(
        leader.method,
        ranking.confirmed,
        tied,
        reasons,
        list(_left_open(summary, ranking, leader)),
        ruled_out,
        list(_cautions(summary, ranking, leader)),
        None if ranking.confirmed or (chosen and as_it_was_run) else choose_command(summary),
        analysis_plan(summary, leader.method) if ranking.confirmed else None,
    )


def verdict_sections(summary: Summary) -> list[Section]:
    if (advice := recommend(summary)) is None:
        return []
    title = (
        f"Recommended for these scenarios: {advice.method}"
        if advice.confirmed
        else f"Leader, not confirmed: {advice.method}"
    )
    text = [*advice.reasons, *(f"Open: {each}." for each in advice.open)]
    limit = len(advice.ruled_out) if summary.rules.budget else 5
    text += [f"Ruled out: {each}." for each in advice.ruled_out[:limit]]
    if len(advice.ruled_out) > limit:
        text.append("The ranking of `bench report` has the others.")
    sections = [Section(title if advice.method else "No recommendation", text, notes=advice.cautions)]
    if advice.command:
        sections.append(
            Section(text=["To settle it, on these scenarios or better on your own:"], verbatim=advice.command)
        )
    elif advice.method and not advice.confirmed:
        cure = f"`bench resume {summary.run.id}` finishes the choice."
        spent = summary.ranking and summary.ranking.standings[0].objections
        sections.append(
            Section(
                text=[
                    "Allow more replicates with --reps, or change the design or the methods."
                    if spent
                    else cure
                ]
            )
        )
    if advice.analysis_plan and summary.rules.budget:
        sections.append(Section("For the analysis plan", [advice.analysis_plan]))
    return sections
