"""The league in sentences: what a test gains and loses, its error rates, and how firm the lead is."""

from collections.abc import Iterator

from ...performance import league as findings
from ...performance.checks import Check
from ...performance.league_families import Family
from ...performance.ranking import Ranking, Standing
from ...performance.summary import Summary
from ..advice.recommendation import verdict_sections
from ..documents.document import Section
from .ruled_out import ruled_out_briefly
from .wording import joined, named, share, unit_of


def _points(value: float) -> str:
    return f"{100 * abs(value):.{0 if abs(value) >= 0.0095 else 1}f}"


def gains_and_losses(summary: Summary, test: str, other: str) -> str:
    """Only differences beyond Monte Carlo error are named."""
    ranking = summary.ranking
    assert ranking is not None
    gaps = {name: each.gap(test, other) for name, each in ranking.shapes.items()}
    other = named(summary, other)
    clear = [name for name, gap in gaps.items() if findings.is_clear(gap._replace(value=abs(gap.value)))]
    clear.sort(key=lambda name: -abs(gaps[name].value))
    if not clear:
        return f"Against {other}, it neither gains nor loses power beyond Monte Carlo error."
    clauses: list[str] = []
    for verb, sign in (("gains", 1), ("loses", -1)):
        names = [name for name in clear if sign * gaps[name].value > 0]
        parts = [f"{_points(gaps[name].value)} in {name}" for name in names]
        if names and not clauses:
            parts[0] = f"{_points(gaps[names[0]].value)} points of power in {_where(ranking, names[0])}"
        if names:
            clauses.append(f"{verb} {joined(parts, 6)}")
    if len(clauses) == 1 and len(clear) < len(gaps):
        clauses[0] += ", and differs nowhere else by more than Monte Carlo error"
    return f"Against {other}, it {'; it '.join(clauses)}."


def _where(ranking: Ranking, name: str) -> str:
    return f"the {name} family" if len(ranking.families[name].scenarios) > 1 else f"the scenario {name}"


def worst_loss(ranking: Ranking, standing: Standing) -> str:
    loss = standing.worst_loss
    if loss is None or loss.value <= 0 or standing.worst_family is None:
        everywhere = f", in every {unit_of(ranking)}" if len(ranking.families) > 1 else ""
        return f"It has the most power of the tests that are not ruled out{everywhere}"
    return (
        f"Its power is at most {100 * loss.value:.1f} ± {100 * loss.error:.1f} points below that of the best "
        f"test that is not ruled out ({ranking.best[standing.worst_family]}, in {standing.worst_family})"
    )


def _rate(measure: str, checks: list[Check]) -> str:
    if not checks:
        return f"{measure} was not checked"
    failed = [each for each in checks if each.outcome == "failed"]
    worst = max(failed or checks, key=lambda each: each.rate)
    limit = f"{100 * worst.limit:.3g}%"
    if failed:
        return f"{measure} reaches {share(worst.rate)}, above the {limit} tolerated"
    verdict = (
        "too few trials to tell" if any(e.outcome == "open" for e in checks) else f"{limit} is tolerated"
    )
    among = f" in the worst of {len(checks)} scenarios" if len(checks) > 1 else ""
    return f"{measure} is {share(worst.rate)}{among} ({verdict})"


def error_rates(summary: Summary, test: str) -> str:
    """The test's checks in one sentence."""
    nulls, claims = (
        [row.check for row in summary.rows_of(test, part) if row.check and row.applies]
        for part in ("null", "false claims")
    )
    if not (nulls or claims):
        return "This run did not check its error rates."
    also = f", and its {_rate('rate of false claims', claims)}" if summary.rules.goal != "difference" else ""
    return f"Its {_rate('type I error', nulls)}{also}."


def firmness(summary: Summary, ranking: Ranking) -> Iterator[str]:
    if not (found := findings.without_each_family(summary, ranking)):
        return
    unit = unit_of(ranking)
    if not (changed := [each for each in found if not each.holds]):
        ties = any(each.first != ranking.standings[0].method for each in found)
        leads = "leads, or ties for the lead," if ties else "leads"
        yield f"The leader still {leads} when any one {unit} is left out."
        return
    others = joined((f"{named(summary, each.first)} leads without {each.family}" for each in changed), 3)
    yield f"The lead is not firm: {others}."


def special_designs(summary: Summary, ranking: Ranking) -> Iterator[str]:
    for index, each in enumerate(findings.best_by_design(summary, ranking)):
        usual, beside = summary.reference or each.method, ""
        if usual in each.tied:
            beside = f", tied with {named(summary, usual)}"
        elif usual != each.method and ranking.of(usual).behind:
            family = Family({name: summary.pairs[name] for name in each.scenarios})
            power = findings.family_power(summary, usual, family)
            beside = f", against {power.value:.0%} for {named(summary, usual)}" if power else ""
        subject, unit = ("it", "") if index else ("the best test", " power")
        best = named(summary, each.method)
        if ranking.suite:
            yield f"In the {each.design} design, {best} is best: {each.power:.0%}{unit}{beside}."
        else:
            yield f"In {each.design} designs {subject} is {best} ({each.power:.0%}{unit}{beside})."


def against_reference(summary: Summary, ranking: Ranking, leader: Standing) -> str:
    """If the leader is the reference, it is set against the best of the tests that decide otherwise."""
    rivals = [each.method for each in findings.competing(ranking) if each is not leader]
    alike = findings.alike(summary, ranking)[leader.method]
    rivals.sort(key=lambda test: test in alike)
    usable = summary.reference != leader.method and ranking.of(summary.reference or "").mean_power
    other = summary.reference if usable else next(iter(rivals), None)
    return gains_and_losses(summary, leader.method, other) if other else ""


def _why_it_leads(ranking: Ranking, leader: Standing) -> str:
    checks = "keeps its error rates" if ranking.confirmed else "has yet to pass the checks of its error rates"
    if len(findings.competing(ranking)) == 1:
        return f"It is the only test that competes, and it {checks}."
    if leader.worst_loss is None or leader.worst_loss.value <= 0:
        return f"{worst_loss(ranking, leader)}, and it {checks}."
    unit = "family of effects" if unit_of(ranking) == "family" else "scenario"
    tie = f"; it is tied with {joined((each.method for each in ranking.tied), 2)}" if ranking.tied else ""
    return (
        f"It {checks}, and in no {unit} is its power more than {100 * leader.worst_loss.value:.1f} points "
        f"below that of the best test that is not ruled out{tie}."
    )


def opening(summary: Summary, ranking: Ranking) -> Section:
    """Three sentences, for the top of the page."""
    if leader := ranking.leader:
        text = [_why_it_leads(ranking, leader), against_reference(summary, ranking, leader)]
    else:
        text = ["No test applies to every scenario and keeps its error rates."]
    title = verdict_sections(summary)[0].title
    return Section(title, [*filter(None, text), ruled_out_briefly(summary, ranking)])
