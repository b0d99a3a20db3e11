"""The ranking in words: the test to choose, why, and what the run leaves unchecked."""

from collections.abc import Iterator
from typing import Any

from ..errors import listing
from ..store.settings import Settings
from ..verdicts.measures import tolerance_band
from ..verdicts.summary import Summary

Row = dict[str, Any]


def recommend(summary: Summary) -> Row | None:
    if summary.ranking is None:
        return None
    ranked, count, settings, reference = (
        summary.ranking.rows,
        summary.ranking.contested,
        summary.settings,
        summary.reference,
    )
    rows = [row for row in summary.scenarios if row["method"] == ranked[0]["method"]]
    leader, tied = ranked[0], [row["method"] for row in ranked if row["verdict"] == "tie"]
    barred = [
        f"{row['method']}: {row['objections'][0]}" for row in ranked if row["verdict"] == "not recommended"
    ]
    more = f"; and {len(barred) - 6} more" if len(barred) > 6 else ""
    refusal = [f"Not recommended: {'; '.join(barred[:6])}{more}."] if barred else []
    if leader["verdict"] != "best":
        reasons = ["No test is both valid and applicable in every scenario.", *refusal]
        return {"method": None, "tied": [], "reasons": reasons, "cautions": []}
    reasons = list(_on_power(leader, next(row for row in ranked if row["method"] == reference), count))
    if tied:
        reasons.append(
            f"Tied with it within Monte Carlo error: {listing(tied, 12)}. "
            "Choose among these by what they estimate, or add replicates."
        )
    nulls = [row for row in rows if row["effect"] == "null" and row["valid"]]
    if nulls:
        highest = max(nulls, key=lambda row: row["rejection_rate"])
        size = f"{100 * highest['rejection_rate']:.1f} ± {100 * highest['mcse']:.1f}%"
        reasons.append(
            f"Its {'largest ' if len(nulls) > 1 else ''}size is {size}, against a nominal "
            f"{100 * settings.alpha:g}%."
        )
    return {
        "method": leader["method"],
        "tied": tied,
        "reasons": reasons + refusal,
        "cautions": list(_cautions(rows, nulls, settings)),
    }


def _points(row: Row, key: str) -> str:
    return f"{100 * row[key]:.1f} ± {100 * row[f'{key}_mcse']:.1f} points"


def _on_power(leader: Row, reference: Row, count: int) -> Iterator[str]:
    name = leader["method"]
    if leader["worst_loss"] > 0:
        yield (
            f"Against the best valid test of each scenario, {name} loses at most "
            f"{_points(leader, 'worst_loss')} "
            f"of power (in {leader['worst_scenario']}), and {_points(leader, 'mean_loss')} on average."
        )
    else:
        scenarios = "the scenario" if count == 1 else f"any of the {count} scenarios"
        yield f"No valid test has more power than {name} in {scenarios} with an effect."
    if reference is not leader and (reference["worst_loss"] or 0) > 0:
        yield (
            f"The reference, {reference['method']}, loses up to {_points(reference, 'worst_loss')} (in "
            f"{reference['worst_scenario']})."
        )


def _cautions(rows: list[Row], nulls: list[Row], settings: Settings) -> Iterator[str]:
    if rows[0]["caveat"]:
        yield f"{rows[0]['method']}: {rows[0]['caveat']}"
    reps = max((row["reps"] for row in nulls), default=0)
    if not reps:
        yield "Sizes were not checked: the run has no scenario without an effect."
    elif reps < 10_000 and (limit := tolerance_band(reps, settings.alpha)[1]) > 1.25 * settings.alpha:
        yield (
            f"With {reps:,} replicates, a size of up to {100 * limit:.1f}% passes unmarked. "
            "Confirm with --reps 10000 before it goes into a protocol."
        )
    if settings.alternative != "harm" and not any(row["effect"] == "never-better" for row in rows):
        yield (
            "False claims of benefit were not checked. Tests that stress late differences can make them: "
            "add the freidlin-korn scenarios."
        )
    against = [
        row["scenario"]
        for row in rows
        if row["effect"] == "effect"
        and row["rejection_rate"] - row["benefit_rate"] > max(0.05, settings.alpha)
    ]
    if against and settings.alternative == "two-sided":
        yield f"In {listing(against, 3)}, part of its power is rejections in favour of control."
