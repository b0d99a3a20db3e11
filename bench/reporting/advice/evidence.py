"""What the checks of a test found, in sentences for the verdict and for an analysis plan."""

from collections.abc import Iterator
from typing import Any

from ...performance.checks import CONFIDENCE, Check
from ...performance.league_families import mean_of
from ...performance.ranking import TIE
from ...performance.rows import ScenarioRow
from ...performance.summary import Summary
from ...support.errors import listing
from ..documents.formats import rate_text
from .objections import curve_text, excess_text
from .words import aim, never_better_text, null_text

Checked = tuple[ScenarioRow, Check]
_OFTEN = 0.05


def _checked(summary: Summary, method: str, part: str, *purposes: str) -> list[Checked]:
    return [
        (row, row.check)
        for row in summary.rows_of(method, part)
        if row.check and (not purposes or summary.design_of[row.scenario].purpose in purposes)
    ]


def _worst(checked: list[Checked]) -> Checked:
    return max(checked, key=lambda each: each[1].rate)


def worst_curve(summary: Summary, method: str) -> dict[str, Any] | None:
    """The derived curve with most false claims: on fresh trials, if the test had any."""
    if not (checked := _checked(summary, method, "false claims", "probe", "worst curve")):
        return None
    row, check = _worst([each for each in checked if each[0].held_out is not None] or checked)
    searched = _checked(summary, method, "false claims", "worst curve")
    made = next(each for each in summary.run.scenarios if each.name == row.scenario).derivation
    return {
        "scenario": row.scenario,
        "description": curve_text(row, summary),
        **{key: made[key] for key in ("early_ratio", "until", "later_ratio", "meet")},
        "rate": check.rate,
        "reps": check.reps,
        "searched": bool(searched),
    }


def _level(summary: Summary, method: str) -> Iterator[str]:
    if (alpha := summary.rows_of(method)[0].alpha) < summary.settings.alpha:
        yield (
            f"At the nominal level {summary.settings.alpha:g} its type I error is too high"
            f"{excess_text(summary, method)}. It is therefore used at the stricter level {alpha:g}, to which "
            "its power and error rates refer."
        )


def _type_one(summary: Summary, method: str, bounded: bool) -> Iterator[str]:
    checked = _checked(summary, method, "null", "")
    if not checked or any(check.outcome != "passed" for _, check in checked):
        return
    _, check = _worst(checked)
    among = f", the highest of {len(checked)} such scenarios" if len(checked) > 1 else ""
    text = (
        f"Its type I error was {rate_text(check.rate)} in {check.reps:,} trials {null_text(summary)}{among}"
    )
    if bounded:
        text += (
            f". With {CONFIDENCE:.0%} confidence it is at most {rate_text(max(e.high for _, e in checked))}, "
            f"within the {rate_text(check.limit)} tolerated"
        )
    yield f"{text}."


def margin_moved(summary: Summary, method: str) -> bool:
    """Whether the checks of a misjudged median had other margins than the plan, and so say nothing of it."""
    return any(
        row.margin != summary.rows[summary.design_of[row.scenario].null or "", method].margin
        for row, _ in _checked(summary, method, "null", "misjudged")
    )


def _misjudged(summary: Summary, method: str) -> Iterator[str]:
    checked = _checked(summary, method, "null", "misjudged")
    if not checked or margin_moved(summary, method) or any(check.outcome != "passed" for _, check in checked):
        return
    factors = {each.name: each.derivation.get("factor", 1) for each in summary.run.scenarios}
    shorter, longer = (
        _worst([each for each in checked if (factors[each[0].scenario] > 1) == late])[1]
        for late in (False, True)
    )
    yield (
        f"If control's median is a quarter shorter than assumed, the type I error is "
        f"{rate_text(shorter.rate)}, and if it is a third longer, {rate_text(longer.rate)}."
    )


def _false_claims(summary: Summary, method: str) -> Iterator[str]:
    checked = _checked(summary, method, "false claims")
    if not checked or any(check.outcome != "passed" for _, check in checked):
        return
    row, check = _worst(checked)
    text = (
        f"Where {never_better_text(summary)}, it claimed {aim(summary)} in at most {rate_text(check.rate)} "
        "of trials."
    )
    if _checked(summary, method, "false claims", "worst curve") and summary.design_of[row.scenario].purpose:
        text += f" The worst such curve that a search found has {curve_text(row, summary)}."
    if row.asks.outcome.incidence and not any(each.competing_harm for each in summary.designs):
        text += " In none of these scenarios does treatment cause more competing events."
    yield text


def error_rates(summary: Summary, method: str, bounded: bool = False) -> list[str]:
    """Of the checks that were passed."""
    return [
        *_level(summary, method),
        *_type_one(summary, method, bounded),
        *_misjudged(summary, method),
        *_false_claims(summary, method),
    ]


def often_undefined(summary: Summary, method: str) -> Iterator[str]:
    def missing(row: ScenarioRow) -> float:
        return 1 - row.valid / row.reps

    own = max(summary.rows_of(method, "power"), key=missing)
    if missing(own) > _OFTEN:
        yield (
            f"The test cannot be computed in up to {missing(own):.0%} of trials, which count as failures to "
            f"show {aim(summary)}."
        )
    guessed = [row for row, _ in _checked(summary, method, "null", "misjudged")]
    if guessed and (most := max(map(missing, guessed))) > missing(own) + _OFTEN:
        yield f"If control's median was misjudged, the test cannot be computed in up to {most:.0%} of trials."


def stronger_excluded(summary: Summary, method: str) -> Iterator[str]:
    """The tests that have clearly more power on average, by the reason for which they were excluded."""
    causes = {
        "type I error": "for too high a type I error",
        "false claims": f"for claiming {aim(summary)} where {never_better_text(summary)}",
        "errors": "for failing to run",
        "unsettled": "because the simulations could not confirm the error rates",
    }
    found: dict[str, dict[str, float]] = {}
    for each in summary.ranking.standings if summary.ranking else ():
        if summary.ranking and each.verdict == "not recommended":
            gain = mean_of(family.gap(each.method, method) for family in summary.ranking.families.values())
            if gain.value > TIE * gain.error:
                found.setdefault(causes[each.objections[0].fault], {})[each.method] = gain.value
    for cause, gains in found.items():
        points = f"{100 * max(gains.values()):.1f} points"
        tests, up_to, were = ("tests", "up to ", "were") if len(gains) > 1 else ("test", "", "was")
        yield (
            f"The {tests} {listing(gains, 5)} had {up_to}{points} "
            f"more power on average, but {were} excluded {cause}."
        )


def plan_evidence(summary: Summary, method: str) -> list[str]:
    return [
        *error_rates(summary, method),
        *often_undefined(summary, method),
        *stronger_excluded(summary, method),
    ]
