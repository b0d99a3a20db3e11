"""What a run's tests set out to show, in the field's words."""

from ...data.question import Outcome
from ...performance.questions import trades_causes
from ...performance.rows import ScenarioRow
from ...performance.summary import Summary
from ...store.records import SourceRecord
from ...support.errors import listing
from ..documents.document import Section
from ..documents.formats import number, rate_text
from ..scenarios.fitted import fit_cautions
from ..scenarios.generated import limits_of_generators

ENDPOINTS = {"os": "overall survival", "pfs": "progression-free survival"}


def has_margin(summary: Summary) -> bool:
    """Whether all that the run measures is measured against a margin."""
    return bool(summary.designs) and all(each.margin for each in summary.designs)


def aim(summary: Summary) -> str:
    """What a rejection that counts shows."""
    if has_margin(summary):
        return "non-inferiority"
    return "a difference" if summary.rules.goal == "difference" else summary.rules.goal


def null_text(summary: Summary) -> str:
    return "at the margin" if has_margin(summary) else "without an effect"


def never_better_text(summary: Summary) -> str:
    if has_margin(summary):
        return "treatment is never better than the margin"
    traps = {each.scenario for each in summary.designs if each.competing_harm}
    if any(row.part == "false claims" and row.scenario in traps for row in summary.scenarios):
        return "treatment does no good" if summary.rules.goal == "benefit" else "treatment does no harm"
    return f"{'control' if summary.rules.goal == 'harm' else 'treatment'} is never better"


def rivals_text(summary: Summary) -> str:
    """The tests among which the leader is best. They keep their error rates only if that was shown."""
    ranking = summary.ranking
    racing = [each for each in ranking.standings if each.behind is not None] if ranking else []
    if ranking and not ranking.without_null and all(each.checks == "passed" for each in racing):
        return "the tests that keep their error rates"
    if any(each.verdict == "not recommended" for each in (ranking.standings if ranking else ())):
        return "the tests that were not ruled out"
    return "the tests that were compared"


def subject(summary: Summary, outcome: Outcome) -> str:
    """What the tests of this outcome compare between the arms."""
    names = " and then ".join(ENDPOINTS.get(each, each) for each in outcome.endpoints)
    if outcome.incidence:
        return "the cumulative incidence of " + (f"events in {names}" if names else "the event of interest")
    if names:
        return names
    designs = [each.outline for each in summary.run.scenarios]
    if any(each.has_competing for each in designs):
        return "the cause-specific hazard of the event of interest"
    main = {each.endpoint if each.endpoints else "" for each in designs}
    return ENDPOINTS.get(main.pop(), "survival") if len(main) == 1 else "the main endpoint"


def question_text(summary: Summary, method: str) -> str:
    """A sentence, where there is more than one thing that a test could compare."""
    text = subject(summary, summary.outcomes[method])
    return "" if text == "survival" else f"It compares {text}."


def _fixed(source: SourceRecord, method: str) -> dict[str, float]:
    return source.derivation.get("fixed", {}).get(method, {})


def margin_text(summary: Summary, row: ScenarioRow) -> str:
    """A test's margin on its own scale; empty if it has none."""
    if (span := row.margin) is None or not (scale := row.asks.margin and row.asks.margin.scale):
        return ""
    source = next(each for each in summary.run.scenarios if each.name == row.scenario)
    unit = source.outline.time_unit or "time units"
    text = {
        "time lost": f"{number(span.mean)} {unit} of restricted mean survival lost",
        "survival lost": f"{number(100 * span.mean)} points of survival lost",
    }.get(scale, f"{'an' if scale[0].isupper() else 'a'} {scale} of {span.mean:.4g}")
    if times := [each for each in row.asks.limits if each.value and each.key in _fixed(source, row.method)]:
        text += f" ({times[0].key} fixed at {times[0].value:g})"
    return f"{text} on average" if span.low < span.high else text


def _equivalent_margins(summary: Summary) -> list[Section]:
    """One row for the tests, and the scenarios, that share a margin."""
    places: dict[tuple[str, str], list[str]] = {}
    for row in summary.scenarios:
        design = summary.design_of[row.scenario]
        if row.margin and design.margin and not design.purpose:
            # A margin that follows the data is given for the null, where it matters.
            own = summary.rows.get((design.null or "", row.method), row)
            places.setdefault((row.method, margin_text(summary, own)), []).append(row.scenario)
    alike = len({method for method, _ in places}) == len(places)
    groups: dict[tuple[str, str], list[str]] = {}
    for (method, text), where in places.items():
        groups.setdefault((text, "" if alike else listing(where, 2)), []).append(method)
    body = [
        [listing(methods, 4), f"{text} in {where}" if where else text]
        for (text, where), methods in groups.items()
    ]
    return [Section("", (), ["tests", "margin on their own scale"], body, prose=[0, 1])] if body else []


def _margins(summary: Summary) -> list[str]:
    given = [each for each in summary.designs if not each.purpose]
    text = []
    if margins := sorted({each.margin for each in given if each.margin}):
        where = "" if has_margin(summary) else f" in {listing((e.scenario for e in given if e.margin), 3)}"
        text.append(
            f"The tests are of non-inferiority{where}, with a margin of "
            f"{' or '.join(f'{each:g}' for each in margins)} for the hazard ratio. Power is the chance of "
            "showing non-inferiority, and type I error is that chance when treatment is at the margin."
        )
        if summary.pairs and not summary.ranking:
            text.append("To rank the tests, run the scenarios with a margin apart from those without.")
    if own := list(dict.fromkeys(row.method for row in summary.scenarios if row.part == "own margin")):
        text.append(
            f"{listing(own, 4)}: a test with a margin of its own shows non-inferiority, and is not ranked "
            "with tests of no difference. To check its error rates, write the margin in the scenario."
        )
    return text


def _questions(summary: Summary) -> list[str]:
    groups: dict[Outcome, dict[str, None]] = {}
    for row in summary.scenarios:
        if row.role == "test" and row.applies:
            groups.setdefault(summary.outcomes[row.method], {})[row.method] = None
    if not groups or (len(groups) == 1 and subject(summary, *groups) == "survival"):
        return []
    text = [
        f"{listing(methods, 5)} {'compare' if len(methods) > 1 else 'compares'} {subject(summary, outcome)}."
        for outcome, methods in groups.items()
    ]
    if len(groups) > 1:
        text.append("These are different questions, and each test is judged on its own.")
        if summary.ranking:
            text.append(f"Only the tests of {subject(summary, summary.outcome)} are ranked.")
    return [" ".join(text)]


def _competing_harm(summary: Summary) -> list[str]:
    harmful = [each.scenario for each in summary.designs if each.competing_harm and not each.purpose]
    if not harmful:
        return []
    text = [f"Warning: in {listing(harmful, 3)}, treatment raises the risk of the competing event."]
    sources = {each.name: each for each in summary.run.scenarios}
    if worse := [name for name in harmful if trades_causes(sources[name].source())]:
        where = "" if worse == harmful else f" in {listing(worse, 3)}"
        text.append(f"Counting both kinds of event, patients{where} are never better off on treatment.")
    rows: list[ScenarioRow] = [
        row for row in summary.scenarios if row.scenario in harmful and row.asks.outcome.incidence
    ]
    misled = [row for row in rows if row.check and row.check.rate > row.check.limit]
    if misled and summary.rules.goal == "benefit":
        row = max(misled, key=lambda each: each.benefit_rate or 0)
        text.append(
            f"Tests of incidence favour treatment there ({row.method} in {rate_text(row.benefit_rate)} of "
            "trials) because patients who have had the competing event cannot have the event of interest. "
            "That is not a benefit, and these rejections are false claims."
        )
    elif any(row.part == "power" for row in rows):
        text.append(
            "Patients who have had it cannot have the event of interest, so part of what the tests of "
            "incidence detect is that harm."
        )
    if any(not row.question for row in summary.scenarios):
        text.append("Cause-specific tests do not see the harm at all.")
    return [" ".join(text)]


def question_sections(summary: Summary) -> list[Section]:
    """What must be known before any figure of the run is read."""
    text = [
        *limits_of_generators(summary),
        *_margins(summary),
        *_questions(summary),
        *_competing_harm(summary),
    ]
    given = (each.scenario() for each in summary.run.scenarios if not (each.purpose or each.is_generated))
    text += dict.fromkeys(f"Warning: {caution}" for each in given for caution in fit_cautions(each))
    return [Section(text=text), *_equivalent_margins(summary)] if text else []
