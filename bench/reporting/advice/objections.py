"""Why a test is ruled out, or not yet confirmed."""

from collections.abc import Iterator

from ...design.protocol import margin_is_absolute
from ...performance.checks import CONFIDENCE
from ...performance.ranking import Objection, Ranking, Standing
from ...performance.rows import ScenarioRow
from ...performance.summary import Summary
from ...support.errors import listing
from ...survival.margins import NO_EQUIVALENT
from ..documents.formats import rate_text
from .words import aim, has_margin, never_better_text, null_text, subject


def curve_text(row: ScenarioRow, summary: Summary) -> str:
    """A derived curve in words, and any other scenario by its name."""
    design = summary.design_of[row.scenario]
    if design.purpose not in ("probe", "worst curve"):
        return row.scenario
    return design.description[0].lower() + design.description[1:]


def _null_place(row: ScenarioRow, summary: Summary) -> str:
    source = next(each for each in summary.run.scenarios if each.name == row.scenario)
    if source.purpose != "misjudged":
        return f"in {row.scenario}"
    error = "a quarter shorter" if source.derivation["factor"] < 1 else "a third longer"
    return f"if control's median is {error}"


def excess_text(summary: Summary, method: str) -> str:
    """In brackets after a space, the trials at the nominal level that led to a stricter one."""
    found = [(row, row.check_at_nominal) for row in summary.rows_of(method) if row.check_at_nominal]
    if not found:
        return ""
    row, check = max(found, key=lambda each: each[1].low)
    source = next(each for each in summary.run.scenarios if each.name == row.scenario)
    trials = "fresh trials" if source.purpose or "screened" in source.derivation else "trials"
    place = _null_place(row, summary) if source.purpose else null_text(summary)
    return (
        f" ({rate_text(check.rate)} of {check.reps:,} {trials} {place}, and with {CONFIDENCE:.0%} confidence "
        f"at least {rate_text(check.low)})"
    )


def _margin_as_cause(rows: list[ScenarioRow], summary: Summary) -> str:
    """Why tests fail only once control's median is misjudged, if their margins are the cause."""
    design = summary.design_of[rows[0].scenario]
    if design.purpose != "misjudged" or not all(margin_is_absolute(row.asks) for row in rows):
        return ""
    return (
        ". A plan fixes the margin as a number, which then allows more than a hazard ratio of "
        f"{design.margin:g}. Give the test a stricter margin of its own, or test the hazard ratio"
    )


def objection_text(objection: Objection, summary: Summary) -> str:
    """What follows the test's name in a sentence."""
    first, where = objection.rows[0], listing((row.scenario for row in objection.rows), 2)
    if objection.fault == "own margin":
        return "tests non-inferiority against a margin of its own"
    if objection.fault == "other question":
        return f"answers another question, about {subject(summary, summary.outcomes[first.method])}"
    if objection.fault == "not applicable":
        given = [each.scenario for each in summary.designs if not each.purpose]
        count = sum(row.scenario in given for row in objection.rows)
        if count == len(given) and has_margin(summary):
            note = first.reasons[0].note if first.reasons else ""
            return (
                note if note.startswith(NO_EQUIVALENT) else "has no test of non-inferiority for this design"
            )
        if count == len(given) and first.reasons:
            return f"does not apply here ({first.reasons[0].note})"
        if not count:
            return "does not apply to the scenarios that check its error rates"
        return f"does not apply to {count} of {len(given)} scenarios"
    if objection.fault == "no direction":
        return "does not say which arm is better, so it competes only under --goal difference"
    if objection.fault == "no result":
        reason = f" ({first.reasons[0].note})" if first.reasons else ""
        return f"has no result in any trial with an effect{reason}"
    if objection.fault == "errors":
        return f"raised errors ({where})"
    if objection.fault == "unsettled":
        return f"could not be confirmed: {open_check_text(first, summary)}"
    # A rate on fresh trials comes before one that may be the luckiest of several.
    first = next((row for row in objection.rows if row.held_out is not None), first)
    assert first.check is not None
    found = f"{rate_text(first.check.rate)} of {first.check.reps:,} trials"
    if objection.fault == "type I error":
        level = f" even at level {first.alpha:g}" if first.alpha < summary.settings.alpha else ""
        place, cause = _null_place(first, summary), _margin_as_cause([first], summary)
        return f"type I error is too high{level} ({found} {place}){cause}"
    if first.asks.outcome.incidence and summary.design_of[first.scenario].competing_harm:
        return f"favours a treatment that does harm by the competing event ({found} in {first.scenario})"
    place = "with" if summary.design_of[first.scenario].purpose else "in"
    return (
        f"claims {aim(summary)} where {never_better_text(summary)} ({found} {place} "
        f"{curve_text(first, summary)})"
    )


def open_check_text(row: ScenarioRow, summary: Summary) -> str:
    check = row.check
    assert check is not None
    measure = "type I error" if row.part == "null" else f"rate of false claims of {aim(summary)}"
    place = _null_place(row, summary)
    if check.mostly_undefined:
        return (
            f"its {measure} {place} is unknown, because it has a result in only {check.valid:,} of "
            f"{check.reps:,} trials"
        )
    return (
        f"its {measure} {place} is {rate_text(check.rate)} of {check.reps:,} trials, which are too few to "
        f"show that it is within {rate_text(check.limit)}"
    )


def _outdone(standing: Standing, ranking: Ranking, summary: Summary) -> str | None:
    """Why a test that keeps its error rates, and might have been expected to win, did not."""
    loss = standing.worst_loss
    if standing.alpha < summary.settings.alpha:
        outcome = "it is no better than the leader"
        if loss and standing.verdict == "behind":
            outcome = f"it loses up to {100 * loss.value:.1f} points of power"
        nominal = f"{summary.settings.alpha:g}{excess_text(summary, standing.method)}"
        return f"type I error is too high at level {nominal}, and at {standing.alpha:g} {outcome}"
    best_in = [name for name, best in ranking.best.items() if best == standing.method]
    if (
        loss
        and standing.verdict == "behind"
        and standing.ahead_in in best_in
        and summary.run.traits.for_protocol
    ):
        return (
            f"has the most power of the remaining tests in {standing.ahead_in}, but loses "
            f"{100 * loss.value:.1f} points in {standing.worst_family}"
        )
    return None


def ruled_out(summary: Summary, ranking: Ranking) -> Iterator[str]:
    """Every test that is. Those whose type I error is too high in the same scenario share a line."""
    reasons: dict[str, list[str]] = {}
    inflated: dict[str, list[tuple[str, Objection]]] = {}
    for each in ranking.standings[bool(ranking.leader) :]:
        # A test that is not ranked is ruled out all the same if it fails a check.
        failed = [one for one in each.objections if one.fault in ("type I error", "false claims")]
        faults = failed if each.verdict == "not ranked" and (failed or ranking.leader) else each.objections
        first = faults[0] if faults else None
        if first and first.fault == "type I error":
            inflated.setdefault(first.rows[0].scenario, []).append((each.method, first))
        elif first:
            reasons.setdefault(objection_text(first, summary), []).append(each.method)
    for found in inflated.values():
        rows = [objection.rows[0] for _, objection in found]
        rates = sorted(row.check.rate for row in rows if row.check)
        text = objection_text(found[0][1], summary)
        if len(found) > 1:
            span = " to ".join(dict.fromkeys(map(rate_text, (rates[0], rates[-1]))))
            place, cause = _null_place(rows[0], summary), _margin_as_cause(rows, summary)
            text = f"type I error is too high ({span} {place}){cause}"
        reasons[text] = [method for method, _ in found]
    return (f"{', '.join(methods)}: {text}" for text, methods in reasons.items())


def passed_over(summary: Summary, ranking: Ranking) -> Iterator[str]:
    for each in ranking.standings[1:] if ranking.leader else ():
        if not each.objections and (text := _outdone(each, ranking, summary)):
            yield f"{each.method}: {text}"


def not_ranked(summary: Summary, ranking: Ranking) -> Iterator[str]:
    reasons: dict[str, list[str]] = {}
    for each in ranking.standings if ranking.leader else ():
        if each.verdict == "not ranked":
            reasons.setdefault(objection_text(each.objections[0], summary), []).append(each.method)
    return (f"{listing(methods, 6)}: {text}" for text, methods in reasons.items())
