"""Words about interim looks, which a run, a sample size and an analysis plan share."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from ...performance.rows import ScenarioRow
from ...performance.summary import Summary
from ...support.errors import listing
from .phrases import ENDPOINT_NAMES, joined

if TYPE_CHECKING:
    from ...simulation.interim import Interim

OFTEN = 0.05
"""A test that has no result in a larger share of trials is remarked on."""


def spending_name(rule: "Interim") -> str:
    return {
        "obrien-fleming": "Lan-DeMets function of O'Brien-Fleming type",
        "pocock": "Lan-DeMets function of Pocock type",
        "hwang-shih-decani": f"Hwang-Shih-DeCani function with gamma {rule.gamma or 0:g}",
        "power": f"power function with exponent {rule.gamma or 0:g}",
    }[rule.spending]


def overspent_text(spent: float, alpha: float) -> str:
    return (
        f"stated levels spend {spent:g} in all, which is more than alpha ({alpha:g}). Leave out the last of "
        "interim.levels, and the final analysis gets what is left"
    )


def spread_text(counts: Sequence[float]) -> str:
    low, high = round(min(counts)), round(max(counts))
    return f"{low:,} to {high:,}" if high > low else f"{low:,}"


def own_events_text(scenarios: Sequence[Mapping[str, Sequence[float]]]) -> list[str]:
    """For a test of other endpoints than the main one, given their events at each look of each scenario."""
    found = []
    for name in scenarios[0]:
        counts = [spread_text(look) for look in zip(*(each[name] for each in scenarios if name in each))]
        when = "the analyses, in turn" if len(counts) > 1 else "the analysis"
        found.append(f"The test can expect {joined(counts)} events of {ENDPOINT_NAMES[name]} at {when}.")
    return found


def missing_shares(summary: Summary, row: ScenarioRow) -> list[float]:
    """At each interim look, the share of trials in which the test has no result."""
    source = next(each for each in summary.run.scenarios if each.name == row.scenario)
    cells = summary.run.looks[source.id, row.method][:-1]
    return [look.undefined / max(cell.done, 1) for look, cell in zip(row.looks, cells)]


def missing_text(shares: Sequence[float], levels: Sequence[float]) -> str | None:
    """What follows a test's name if it often has no result at an interim look, and what that costs."""
    if not (looks := [look for look, share in enumerate(shares) if share > OFTEN]):
        return None
    where = " or ".join(
        f"at look {look + 1} in {shares[look]:.0%}{' of trials' if look == looks[0] else ''}"
        for look in looks
    )
    if not any(levels[look] for look in looks):
        return f"cannot be computed {where}, so no alpha is spent there"
    return (
        f"cannot be computed {where}. Those trials go on, and the alpha set aside for the look is lost. "
        "Look later, give that look a level of 0 in interim.levels, or use an earlier time point"
    )


def missing_notes(summary: Summary, rows: Sequence[ScenarioRow]) -> list[str]:
    """For each test, in the scenario where it is worst. A scenario with an effect is preferred."""
    worst: dict[str, tuple[tuple[bool, float], str]] = {}
    for row in rows:
        shares = missing_shares(summary, row)
        if text := missing_text(shares, [look.level for look in row.looks]):
            found = (row.part == "power", sum(shares)), f"In {row.scenario}, {{}} {text}."
            worst[row.method] = max(found, worst.get(row.method, found))
    methods: dict[str, list[str]] = {}
    for method, (_, text) in worst.items():
        methods.setdefault(text, []).append(method)
    return [text.replace(", {} ", f", {listing(names, 6)} ") for text, names in methods.items()]
