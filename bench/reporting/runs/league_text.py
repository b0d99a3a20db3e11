"""The league in sentences: what the leader gains and loses, who is ruled out, and where a plugin stands."""

from collections.abc import Iterator

from ...verdicts import league as findings
from ...verdicts.checks import Check
from ...verdicts.league_families import Family
from ...verdicts.ranking import Ranking, Standing
from ...verdicts.summary import Summary
from ..advice.recommendation import objection_text, verdict_sections
from ..advice.words import aim, never_better_text, null_text
from ..documents.document import Section
from .wording import counted, joined, unit_of


def _points(value: float) -> str:
    return f"{100 * abs(value):.{0 if abs(value) >= 0.0095 else 1}f}"


def _share(rate: float) -> str:
    return f"{100 * rate:.{0 if rate >= 0.1 else 1}f}%"


def gains_and_losses(ranking: Ranking, test: str, other: str) -> str:
    """Only differences beyond Monte Carlo error are named."""
    gaps = {name: each.gap(test, other) for name, each in ranking.families.items()}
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
        clauses += [f"{verb} {joined(parts, 6)}"] * bool(names)
    if len(clauses) == 1 and len(clear) < len(gaps):
        clauses.append("is level elsewhere")
    return f"Against {other}, it {'; it '.join(clauses)}."


def _where(ranking: Ranking, name: str) -> str:
    return f"the {name} family" if len(ranking.families[name].scenarios) > 1 else f"the scenario {name}"


def worst_loss(ranking: Ranking, standing: Standing) -> str:
    loss = standing.worst_loss
    if loss is None or loss.value <= 0:
        everywhere = f", in every {unit_of(ranking)}" * (len(ranking.families) > 1)
        return f"It has the most power of the tests that are not ruled out{everywhere}"
    return (
        f"It is at most {100 * loss.value:.1f} ± {100 * loss.error:.1f} points behind the best test that is "
        f"not ruled out (in {standing.worst_family})"
    )


def error_rates(summary: Summary, test: str) -> str:
    """The test's checks in one sentence, with what they rest on."""
    if not any(row.check for row in summary.rows_of(test)):
        return "This run did not check its error rates."
    clauses = []
    for part, measure in (("null", "type I error"), ("false claims", "rate of false claims")):
        checks: list[Check] = [row.check for row in summary.rows_of(test, part) if row.check and row.applies]
        if not checks:
            clauses += [f"its {measure} was not checked"] * (
                part == "null" or summary.rules.goal != "difference"
            )
        elif failed := [each for each in checks if each.outcome == "failed"]:
            worst = max(failed, key=lambda each: each.rate)
            clauses.append(
                f"its {measure} reaches {_share(worst.rate)}, above the {100 * worst.limit:.3g}% tolerated"
            )
        else:
            worst, undecided = (
                max(checks, key=lambda each: each.rate),
                sum(each.outcome == "open" for each in checks),
            )
            verdict = "too few trials to tell" if undecided else f"{100 * worst.limit:.3g}% is tolerated"
            where = (
                f"at most {_share(worst.rate)} in {len(checks)} scenarios"
                if checks[1:]
                else _share(worst.rate)
            )
            clauses.append(f"its {measure} is {where} ({verdict})")
    text = ", and ".join(clauses)
    return f"{text[0].upper()}{text[1:]}."


def firmness(ranking: Ranking) -> Iterator[str]:
    if not (found := findings.without_each_family(ranking)):
        return
    unit = unit_of(ranking)
    if not (changed := [each for each in found if not each.holds]):
        ties = any(each.first != ranking.standings[0].method for each in found)
        yield f"The leader still leads{', or ties for the lead,' * ties} when any one {unit} is left out."
        return
    others = joined((f"{each.first} leads without {each.family}" for each in changed), 3)
    yield f"The lead depends on the choice of {unit.replace('y', 'ie')}s: {others}."


def special_designs(summary: Summary, ranking: Ranking) -> Iterator[str]:
    for index, each in enumerate(findings.best_by_design(summary, ranking)):
        usual, beside = summary.reference or each.method, ""
        if usual in each.tied:
            beside = f", tied with {usual}"
        elif usual != each.method and ranking.of(usual).behind:
            family = Family({name: summary.pairs[name] for name in each.scenarios})
            beside = f", against {findings.family_power(summary, usual, family) or 0:.0%} for {usual}"
        subject, unit = ("it", "") if index else ("the best test", " power")
        yield f"In {each.design} designs {subject} is {each.method} ({each.power:.0%}{unit}{beside})."


def _by_fault(ranking: Ranking) -> dict[str, list[Standing]]:
    found: dict[str, list[Standing]] = {}
    for each in ranking.standings:
        if each.objections and each.behind is None:
            found.setdefault(each.objections[0].fault, []).append(each)
    return found


def _failed_check(summary: Summary, standing: Standing) -> Check:
    """A curve that a search ended on was measured afresh, where a probe may be the luckiest of several."""
    rows = standing.objections[0].rows
    row = next((each for each in rows if summary.design_of[each.scenario].purpose == "worst curve"), rows[0])
    assert row.check is not None
    return row.check


def ruled_out(summary: Summary, ranking: Ranking) -> Iterator[str]:
    """Every test that does not compete, with the reason."""
    others: dict[tuple[str, str], list[str]] = {}
    for fault, standings in _by_fault(ranking).items():
        if fault == "other question":  # the run opens by saying so
            continue
        if fault not in ("false claims", "type I error"):
            for each in standings:
                verdict = "Not ranked" if each.verdict == "not ranked" else "Ruled out"
                others.setdefault((verdict, objection_text(each.objections[0], summary)), []).append(
                    each.method
                )
            continue
        checks = {each.method: _failed_check(summary, each) for each in standings}
        order = sorted(checks, key=lambda test: -checks[test].rate)
        rates = joined((f"{test} in {_share(checks[test].rate)}" for test in order), 12)
        limit = f"{100 * checks[order[0]].limit:.3g}%"
        if fault == "false claims":
            yield (
                f"Ruled out for false claims. Where {never_better_text(summary)}, a test may claim "
                f"{aim(summary)} in up to {limit} of trials, but these do so more often: {rates}."
            )
        else:
            yield (
                f"Ruled out for their type I error. A test may reject in up to {limit} of trials "
                f"{null_text(summary)}, but these do so more often: {rates}."
            )
    for (verdict, reason), tests in others.items():
        yield f"{verdict}: {joined(tests, 6)}{', which' if len(tests) == 1 else '. Each'} {reason}."


def _ruled_out_briefly(summary: Summary, ranking: Ranking) -> str:
    reasons = {
        "false claims": f"false claims of {aim(summary)}",
        "type I error": "too high a type I error",
        "errors": "raising errors",
    }
    parts = [
        f"{joined((each.method for each in standings), 5)} for {reasons[fault]}"
        for fault, standings in _by_fault(ranking).items()
        if fault in reasons
    ]
    if parts:
        return f"Ruled out: {'; '.join(parts)}."
    checked = any(row.check for row in summary.scenarios)
    return "No test failed a check of its error rates." if checked else "This run did not check error rates."


def against_reference(summary: Summary, ranking: Ranking, leader: Standing) -> str:
    """If the leader is the reference, it is set against the runner-up."""
    rivals = [each.method for each in findings.competing(ranking) if each is not leader]
    usable = summary.reference != leader.method and ranking.of(summary.reference or "").mean_power
    other = summary.reference if usable else next(iter(rivals), None)
    return gains_and_losses(ranking, leader.method, other) if other else ""


def opening(summary: Summary, ranking: Ranking) -> Section:
    """Three sentences, for the top of the page."""
    if (leader := ranking.leader) is None:
        first = ["No test applies to every scenario and keeps its error rates."]
    else:
        checks = (
            "keeps its error rates" if ranking.confirmed else "still has to pass checks of its error rates"
        )
        alone = len(findings.competing(ranking)) == 1
        first = [
            f"It is the only test that competes, and it {checks}."
            if alone
            else f"{worst_loss(ranking, leader)}, and it {checks}.",
            against_reference(summary, ranking, leader),
        ]
    return Section(
        verdict_sections(summary)[0].title, [*filter(None, first), _ruled_out_briefly(summary, ranking)]
    )


def _place(summary: Summary, ranking: Ranking, standing: Standing) -> str:
    tests, test = findings.competing(ranking), standing.method
    if standing.behind is None:
        verdict = "not ranked" if standing.verdict == "not ranked" else "ruled out"
        subject = "its" if standing.objections[0].fault == "type I error" else "it"
        return f"{test} is {verdict}: {subject} {objection_text(standing.objections[0], summary)}."
    place = (
        f"{test} is in place {tests.index(standing) + 1} of the {counted(len(tests), 'test')} that compete"
    )
    tie = f", tied with the leader, {tests[0].method}" * (standing.verdict == "tie")
    return f"{place}{tie}. {worst_loss(ranking, standing)}."


def plugin_sections(summary: Summary) -> list[Section]:
    if (ranking := summary.ranking) is None or len(summary.tests) < 2:
        return []
    sections = []
    for test in findings.plugin_tests(summary):
        standing = ranking.of(test)
        text = [_place(summary, ranking, standing)]
        if standing.mean_power:
            others = dict.fromkeys([summary.reference, ranking.leader.method if ranking.leader else None])
            text.append(error_rates(summary, test))
            text += [
                gains_and_losses(ranking, test, each)
                for each in others
                if each and each != test and ranking.of(each).mean_power
            ]
        sections.append(Section(f"Where {test} stands", text))
    return sections
