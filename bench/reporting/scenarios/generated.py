"""A generator in words: for `bench show`, and for what a run on one cannot tell."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from ...data.question import Outcome
from ...performance.summary import Summary
from ...simulation.generated.source import Generated
from ...simulation.overrides import label
from ...support.errors import listing
from ..documents.document import Section
from ..documents.formats import number, rate_text
from .phrases import duration
from .profile import ARMS, EFFECTS

_UNKNOWN = "It gives no true curves, so it is not known which arm is better, and there are no true values."
_FEATURES = {
    "has_strata": "strata",
    "has_visits": "visits",
    "has_covariates": "covariates",
    "has_competing": "competing events",
    "endpoints": "several endpoints",
}


def features(source: Generated) -> list[str]:
    return [text for name, text in _FEATURES.items() if getattr(source.outline, name)]


def keys_text(source: Generated) -> str:
    return ", ".join(label({key: each})[1:] for key, each in source.about.keys.items() if each is not None)


def stated_ratio(source: Generated) -> str | None:
    """The hazard ratio, or None if it varies."""
    if source.truth is None:
        return "1" if source.is_null else "not known"
    ratio = source.truth.hazard_ratio()
    return f"{ratio:.3g}" if ratio else None


def null_name(source: Generated) -> str | None:
    """The same design without an effect, as it can be typed."""
    null = source.about.null
    return None if null is None else source.base + label(source.settings | null)


def generator_profile(source: Generated) -> tuple[dict[str, Any], list[Section]]:
    about, truth, effect = source.about, source.truth, source.course_for(Outcome()).effect
    at = source.horizon or source.follow_up
    row: dict[str, Any] = {"kind": "scenario", "name": source.name, "effect": effect, "at": at}
    row |= {"generator": about.generator, "keys": about.keys, "null": about.null, "columns": about.columns}
    row |= {"patients": about.patients, "events": about.events, "follow_up": about.follow_up}
    title, opening = f"Generator {source.name}", list(filter(None, [about.description]))
    if truth is None:
        verdict = (
            "It is declared to have no effect. It gives no true curves." if about.states_null else _UNKNOWN
        )
        return row, [Section(title, [*opening, verdict]), Section(text=list(_trials(source)))]
    for arm, name in enumerate(ARMS):
        values = {
            "median": truth.quantile(arm, 0.5),
            "survival": truth.survival(arm, at),
            "rmst": truth.rmst(arm, at),
        }
        row[name] = {key: float(each) if math.isfinite(each) else None for key, each in values.items()}
    row |= {"hazard_ratio": (ratio := truth.hazard_ratio()), "net_benefit": truth.net_benefit()}
    labels = {"median": "median", "survival": f"survival at {at:.4g}", "rmst": f"RMST to {at:.4g}"}
    body = [
        [text, *("not reached" if row[arm][key] is None else number(row[arm][key], 4) for arm in ARMS)]
        for key, text in labels.items()
    ]
    hazards = f"Hazard ratio {number(ratio, 4)}." if ratio else "Hazards are not proportional."
    notes = [f"{hazards} Net benefit {number(round(row['net_benefit'], 6))}. {EFFECTS[effect]}"]
    if source.outline.has_competing:
        notes.append("The values are cause-specific: those of a world without the competing event.")
    return row, [
        Section(title, opening, ["true value", *ARMS], body, notes),
        Section(text=list(_trials(source))),
    ]


def _trials(source: Generated) -> Iterator[str]:
    about = source.about
    yield (
        f"Its first trials have about {about.patients:,} patients and {about.events:,} events, and follow-up "
        f"reaches {duration(about.follow_up, about.time_unit)}."
    )
    if found := features(source):
        yield f"They have {listing(found)}."
    if keys := keys_text(source):
        yield f"Its keys are {keys}. Change them with --set."
    if not source.is_null:
        null = null_name(source)
        yield f"Its null is {null}." if null else "It declares no null, so type I error cannot be measured."
    yield from _unread([source])


def _unread(sources: Sequence[Generated]) -> Iterator[str]:
    for base, columns in {each.base: each.about.unread for each in sources if each.about.unread}.items():
        yield (
            f"No test sees these columns of {base}: {listing(columns)}. To use one, name it stratum, "
            "competing or covariates.NAME."
        )


def generators_of(summary: Summary) -> list[Generated]:
    sources = (each.source() for each in summary.run.scenarios if each.is_generated)
    return [each for each in sources if isinstance(each, Generated)]


def limits_of_generators(summary: Summary) -> Iterator[str]:
    """What must be known before their figures are read."""
    sources = generators_of(summary)
    if without := list(dict.fromkeys(each.base for each in sources if not each.truth)):
        yield f"Without true curves for {listing(without, 3)}, bias, coverage and the yardstick are left out."
    if unknown := [each.scenario for each in summary.designs if each.effect == "unknown"]:
        yield from _unknown_direction(summary, unknown)
    if partly := list(
        dict.fromkeys(each.base for each in sources if each.truth and set(features(each)) - {"visits"})
    ):
        yield (
            f"The true curves of {listing(partly, 3)} are those of the whole arms in the main endpoint. "
            "Estimands that need more, such as an effect within strata or an incidence, have no true value."
        )
    yield from _unread(sources)


def _unknown_direction(summary: Summary, names: list[str]) -> Iterator[str]:
    if (goal := summary.rules.goal) == "difference":
        yield f"Rejections in {listing(names, 3)} count as power, assuming that the arms differ there."
        return
    sought, other = ("control", "treatment") if goal == "harm" else ("treatment", "control")
    yield (
        f"Rejections in favour of {sought} count as power in {listing(names, 3)}, on the assumption that "
        f"{sought} is better at some time. If it never is, they are false claims."
    )
    for name in names:
        if row := summary.rows.get((name, summary.reference or "")):
            rates = {"treatment": row.benefit_rate or 0, "control": row.harm_rate or 0}
            if rates[other] > max(2 * rates[sought], 2 * summary.settings.alpha):
                yield (
                    f"Warning: {sought} seems to be worse in {name}, where {row.method} favours {other} in "
                    f"{rate_text(rates[other])} of trials and {sought} in {rate_text(rates[sought])}."
                )


def checks_for_generators(summary: Summary) -> str:
    """In place of the `bench choose` that would settle a run on scenario files."""
    lacking = [each for each in generators_of(summary) if summary.design_of[each.name].null is None]
    steps = []
    if nulls := list(dict.fromkeys(filter(None, map(null_name, lacking)))):
        steps.append(f"For the type I error, add {listing(nulls, 3)} to --scenarios.")
    elif lacking:
        steps.append(f"For the type I error, declare the `null` of {lacking[0].base}, and run that too.")
    if summary.ranking and summary.ranking.claims_unchecked:
        steps.append(
            "For false claims, add a setting with true curves in which early harm is never made up for."
        )
    if summary.ranking and summary.ranking.standings[0].open_checks:
        steps.append("Raise --reps to close the checks that are open.")
    return " ".join(
        ["`bench choose` cannot derive checks from a generator, so they are yours to add.", *steps]
    )
