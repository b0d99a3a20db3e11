"""The tests that do not compete, and why."""

from collections.abc import Collection, Iterator

from ...performance.ranking import Ranking, Standing
from ...performance.summary import Summary
from ..advice.objections import objection_text
from ..advice.words import aim, never_better_text, null_text
from .wording import joined, named, share


def _by_fault(ranking: Ranking, shown: Collection[str] = ()) -> dict[str, list[Standing]]:
    found: dict[str, list[Standing]] = {}
    for each in ranking.standings:
        if each.objections and each.behind is None and each.method not in shown:
            found.setdefault(each.objections[0].fault, []).append(each)
    return found


def _rate(summary: Summary, rate: float) -> str:
    """Names in words have brackets of their own."""
    return f"in {share(rate)}" if summary.ranking and summary.ranking.suite else f"({share(rate)})"


def _failed(summary: Summary, standings: list[Standing]) -> tuple[str, str]:
    """The limit, and the tests with their rates.

    A curve that a search ended on was measured afresh, where a probe may be the luckiest of several.
    """
    checks = {}
    for each in standings:
        rows = each.objections[0].rows
        searched = [row for row in rows if summary.design_of[row.scenario].purpose == "worst curve"]
        if check := (searched or rows)[0].check:
            checks[each.method] = check
    order = sorted(checks, key=lambda test: -checks[test].rate)
    rates = joined((f"{named(summary, test)} {_rate(summary, checks[test].rate)}" for test in order), 12)
    return f"{100 * checks[order[0]].limit:.3g}%", rates


def _reason(summary: Summary, standing: Standing) -> str:
    objection = standing.objections[0]
    if objection.fault == "no direction":
        return "does not say which arm is better"
    if objection.fault != "unsettled":
        return objection_text(objection, summary)
    if any(row.check and row.check.mostly_undefined for row in objection.rows):
        return "too often has no result to be checked"
    return "could not be shown to keep its error rates"


def ruled_out(summary: Summary, ranking: Ranking, shown: Collection[str] = ()) -> Iterator[str]:
    """Without the tests that are `shown` elsewhere, or those of another question, which a run opens with."""
    faults = _by_fault(ranking, shown)
    others: dict[tuple[str, str], list[str]] = {}
    if standings := faults.pop("false claims", None):
        limit, rates = _failed(summary, standings)
        one_sided = any(each.derivation.get("alternative") for each in summary.run.scenarios)
        sides = ", as one-sided tests," if one_sided and summary.settings.alternative == "two-sided" else ""
        yield (
            f"Ruled out for claiming {aim(summary)}{sides} in more than {limit} of trials in which "
            f"{never_better_text(summary)}: {rates}."
        )
    if standings := faults.pop("type I error", None):
        limit, rates = _failed(summary, standings)
        yield f"Ruled out for rejecting in more than {limit} of trials {null_text(summary)}: {rates}."
    faults.pop("other question", None)
    for each in (each for standings in faults.values() for each in standings):
        verdict = "Not ranked" if each.verdict == "not ranked" else "Ruled out"
        others.setdefault((verdict, _reason(summary, each)), []).append(named(summary, each.method))
    for (verdict, reason), tests in others.items():
        yield f"{verdict}: {joined(tests, 6)}{', which' if len(tests) == 1 else '. Each'} {reason}."


def ruled_out_briefly(summary: Summary, ranking: Ranking) -> str:
    reasons = {
        "false claims": f"false claims of {aim(summary)}",
        "type I error": "too high a type I error",
        "errors": "raising errors",
    }
    parts = [
        f"{joined((each.method for each in standings), 6)} {'is' if len(standings) == 1 else 'are'} "
        f"ruled out for {reasons[fault]}"
        for fault, standings in _by_fault(ranking).items()
        if fault in reasons
    ]
    if parts:
        return f"{'Of the others, ' if ranking.leader else ''}{'; '.join(parts)}."
    checked = any(row.check for row in summary.scenarios)
    return "No test failed a check of its error rates." if checked else "This run did not check error rates."
