"""What a reader should know about one sample size, or why there is none."""

import json
from collections.abc import Iterator

from ...data.question import Outcome
from ...design.size_rows import SizeRow
from ...simulation.scenario import Scenario
from ..documents.formats import number, rate_text, times_text
from ..scenarios.fitted import fit_cautions
from ..scenarios.look_words import missing_text, overspent_text
from ..scenarios.phrases import joined
from .plan import size_protocol

LENIENT = (
    "--alpha was not given, so the tests are one-sided at 0.05. That is twice the customary level; "
    "`bench choose` and most protocols use --alpha 0.025"
)
_COSTLY = 0.02
"""A futility rule that takes more power than this is remarked on."""


def _why_none(row: SizeRow) -> str:
    unit = "patients" if row.solve == "patients" else "events"
    if not row.points or row.not_ok is None or row.status in ("error", "not_applicable"):
        return f"{row.reason}. {row.obstacle}" if row.obstacle else row.reason or ""
    size, _, power = row.points[-1]
    size, power = row.limit_size or size, power if row.limit_power is None else row.limit_power
    shown = rate_text(power) if abs(power - row.power) < 0.01 else f"about {power:.0%}"
    at = {
        "patients": f"with {size:,} patients",
        "events": f"with a target of {size:,} events",
        "time": f"on the date when {size:,} events are expected",
    }[row.solve]
    if row.status == "out of range":
        return f"power is already {shown} {at}. {row.obstacle or 'No smaller trial was tried.'}"
    best = max(row.points, key=lambda point: point[2])
    if row.not_ok > 0.5:
        cause = f"Most trials have no result ({row.reason})."
    elif best[2] > power + 0.1 and best[0] < size:
        cause = f"It falls as the trial grows, from about {best[2]:.0%} with {best[0]:,} {unit}."
    elif row.status == "unclear":
        cause = "It rises too slowly there to fix a size; more trials (--reps) may do so."
    else:
        cause = row.obstacle or ""
    return f"power is {shown} {at}. {cause}"


def _on_the_check(row: SizeRow) -> Iterator[str]:
    if (check := row.check) and check.outcome == "failed":
        yield (
            f"its type I error is {rate_text(check.rate)}, where {rate_text(check.limit)} is tolerated, "
            "so do not use this answer"
        )
    elif check and check.mostly_undefined:
        yield "its type I error is unknown, since most null trials have no result"
    elif check and check.outcome == "open":
        yield (
            f"its type I error may be {rate_text(check.high)}, above the {rate_text(check.limit)} "
            "tolerated; raise --reps"
        )


def _on_looks(row: SizeRow) -> Iterator[str]:
    if text := missing_text(row.missing_at_looks, row.levels):
        yield f"it {text}"
    had = row.power if row.limit_power is None else row.limit_power
    if row.power_without_futility and row.power_without_futility > had + _COSTLY:
        against = (
            ", and lets none that leans towards harm pass the first look" if row.direction == "harm" else ""
        )
        yield (
            f"the futility rule stops {row.futile or 0:.0%} of these trials{against}. Without it "
            f'(--set "interim.futility=[]"), a trial of this size has {row.power_without_futility:.0%} power'
        )


def _on_the_answer(row: SizeRow) -> Iterator[str]:
    if row.direction == "difference" and row.goal != "difference":
        yield "it has no direction, so any rejection is counted"
    if row.margin and row.margin_scale != "hazard ratio":
        unit = f" {row.time_unit}".rstrip() if row.margin_scale == "time lost" else ""
        yield f"the equivalent margin is {number(row.margin)}{unit} ({row.margin_scale})"
    plan = size_protocol(row)
    if row.status == "ok" and row.basis and plan is None:
        yield (
            "its margin changes with the data, which a protocol cannot allow, so there is no plan. Fix its "
            "time in the method, or by --horizon"
        )
    if row.basis and (spent := row.alpha_spent or 0) > (alpha := row.basis["settings"]["alpha"]):
        yield f"the {overspent_text(spent, alpha)}"
    outcome = Outcome.parse(row.question)
    if row.competing_harm and outcome.incidence:
        yield "treatment also raises the competing hazard, so part of the lower incidence is that harm"
    elif row.competing_harm:
        yield "treatment also raises the competing hazard, a harm that this test does not count against it"
    if outcome.endpoints:
        tested = " and then ".join(each.upper() for each in outcome.endpoints)
        own = "".join(
            f", and it can expect {events[-1]:,.0f} of {name.upper()}"
            for name, events in row.own_events.items()
        )
        yield f"it tests {tested}. The events shown are those of the scenario's main endpoint{own}"
    if row.patients and row.n and row.patients < row.n - 1:
        follows = row.solve == "patients" and row.event_target and not row.time_target
        hint = "; n only follows the event target, so try --solve events" if follows else ""
        enrolled = f"about {row.patients:,} of n = {row.n:,} enrolled"
        yield f"the analysis comes before accrual ends, with {enrolled}{hint}"
    if (row.short_of_events or 0) > 0.01:
        yield f"{row.short_of_events:.0%} of trials " + (
            "come to the date of the analysis short of their event target"
            if row.time_target
            else "never reach their events, and are analysed at the last one"
        )
    if row.basis:
        cautions = fit_cautions(Scenario(row.scenario, row.basis["scenario"]))
        yield from (each[0].lower() + each[1:] for each in cautions)
    if row.obstacle:
        yield f"this is close to the most power that the design can have. {row.obstacle}"
    if varying := {key: span for key, span in row.times.items() if span.low < span.high}:
        yield (
            f"the estimand varies between trials ({times_text(varying, row.time_unit)}); a time stated in "
            "the method or by --horizon fixes it"
        )
    if (row.opposite_rate or 0) > 0.01:
        yield f"{rate_text(row.opposite_rate)} of trials reject in the other direction, which is not counted"
    if (row.not_ok or 0) > 0.01:
        yield f"it has no result in {rate_text(row.not_ok)} of trials ({row.reason})"


def remarks(row: SizeRow) -> list[str]:
    """Each follows the method's name, and has no full stop."""
    found = [_why_none(row)] if row.patients is None else [*_on_the_check(row), *_on_the_answer(row)]
    return [each.rstrip(". ") for each in (*found, *_on_looks(row))]


def to_write(row: SizeRow) -> str | None:
    """The lines of a scenario file that hold the answer, unless that is n alone."""
    if row.status != "ok" or not set(row.changes) - {"n"}:
        return None
    lines = ", ".join(f"{key} = {json.dumps(value)}" for key, value in row.changes.items())
    removed = row.removes or ([row.replaces] if row.replaces else [])
    return f"in the file, write {lines}" + (f", and remove {joined(removed)}" if removed else "")


def on_the_fit(row: SizeRow) -> Iterator[str]:
    if fit := row.fitted:
        ranges = ", then ".join(f"{low:.3g} to {high:.3g}" for low, high in zip(fit["low"], fit["high"]))
        yield (
            f"These sizes take the effect fitted to {fit['trial']} as known, but its {fit['events']:,} "
            f"events allow a hazard ratio of {ranges} (95% interval). Plan for the smallest effect that "
            "matters."
        )
