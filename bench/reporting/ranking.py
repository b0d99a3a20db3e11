"""Which test to pre-specify: the valid one whose worst loss of power is smallest."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..arrays import Array
from ..engine.settings import Settings
from ..errors import listing
from .measures import paired_difference, tolerance_band

Row = dict[str, Any]

TIE = 1.96
"""Differences within this many Monte Carlo errors are ties."""


@dataclass(frozen=True)
class Ranking:
    """`recommendation` has the `method` (None if no test qualifies), those `tied` with it, and `reasons`."""

    rows: list[Row]
    recommendation: Row


def _objections(rows: list[Row]) -> tuple[list[str], list[str]]:
    """What makes a test invalid, and what only keeps it out of the ranking."""
    invalid = []
    for text, applies in (
        ("size is inflated", lambda row: row["inflated"]),
        ("claims benefit where treatment is never better", lambda row: row["false_benefit"]),
        ("raised errors", lambda row: row["error"]),
    ):
        if where := [row["scenario"] for row in rows if applies(row)]:
            invalid.append(f"{text} ({listing(where, 2)})")
    lacking = sum(row["not_applicable"] > 0 and not row["valid"] for row in rows)
    return invalid, [f"does not apply to {lacking} of {len(rows)} scenarios"] if lacking else []


def rank(
    rows: list[Row], tests: list[str], joint: Mapping[str, Array], settings: Settings, reference: str | None
) -> Ranking | None:
    sought = "never-better" if settings.alternative == "harm" else "effect"
    reps = {
        row["scenario"]: row["reps"] for row in rows if row["effect"] == sought and row["scenario"] in joint
    }
    if not reps or len(tests) < 2 or reference is None:
        return None
    by_test = defaultdict(list)
    for row in rows:
        by_test[row["method"]].append(row)
    objections = [_objections(by_test[test]) for test in tests]
    # Power bought with an inflated size is no yardstick.
    valid = [index for index in range(len(tests)) if not objections[index][0]] or range(len(tests))
    best = {name: max(valid, key=joint[name].diagonal().__getitem__) for name in reps}

    def mean_gap(pairs: Mapping[str, tuple[int, int]]) -> tuple[float, float]:
        gaps = [paired_difference(joint[name], *pair, reps[name]) for name, pair in pairs.items()]
        return sum(gap for gap, _ in gaps) / len(gaps), math.hypot(*(error for _, error in gaps)) / len(gaps)

    ranked = []
    for index, test in enumerate(tests):
        own = [
            row["scenario"]
            for row in by_test[test]
            if row["scenario"] in reps and (row["valid"] or not row["not_applicable"])
        ]
        row: Row = {"method": test, "verdict": "not recommended", "objections": sum(objections[index], [])}
        row |= dict.fromkeys(
            [
                "worst_scenario",
                "worst_loss",
                "worst_loss_mcse",
                "mean_loss",
                "mean_loss_mcse",
                "mean_difference",
                "mean_difference_mcse",
            ]
        )
        if own:
            losses = {name: paired_difference(joint[name], best[name], index, reps[name]) for name in own}
            row["worst_scenario"] = max(losses, key=losses.__getitem__)
            row["worst_loss"], row["worst_loss_mcse"] = losses[row["worst_scenario"]]
            row["mean_loss"], row["mean_loss_mcse"] = mean_gap({name: (best[name], index) for name in own})
            if shared := [
                each["scenario"]
                for each in by_test[test]
                if each["scenario"] in own and each["power_difference"] is not None
            ]:
                row["mean_difference"], row["mean_difference_mcse"] = mean_gap(
                    dict.fromkeys(shared, (index, tests.index(reference)))
                )
        if not objections[index][0] and objections[index][1]:
            row["verdict"] = "not ranked"
        ranked.append(row)
    ranked.sort(
        key=lambda row: (
            bool(row["objections"]),
            row["verdict"] != "not ranked",
            row["worst_loss"] or 0,
            row["mean_loss"] or 0,
        )
    )

    eligible = [row for row in ranked if not row["objections"]]
    for row in eligible:
        leader = eligible[0]
        error = math.hypot(row["worst_loss_mcse"], leader["worst_loss_mcse"])
        if row["worst_scenario"] == leader["worst_scenario"]:
            error = mean_gap(
                {row["worst_scenario"]: (tests.index(row["method"]), tests.index(leader["method"]))}
            )[1]
        row["verdict"] = (
            "best"
            if row is leader
            else "tie"
            if row["worst_loss"] - leader["worst_loss"] <= TIE * error
            else "behind"
        )
    return Ranking(ranked, _recommendation(ranked, rows, len(reps), settings, reference))


def _recommendation(
    ranked: list[Row], rows: list[Row], count: int, settings: Settings, reference: str
) -> Row:
    leader, tied = ranked[0], [row["method"] for row in ranked if row["verdict"] == "tie"]
    barred = [
        f"{row['method']}: {row['objections'][0]}" for row in ranked if row["verdict"] == "not recommended"
    ]
    refusal = (
        [
            f"Not recommended: {'; '.join(barred[:6])}{f'; and {len(barred) - 6} more' if len(barred) > 6 else ''}."
        ]
        if barred
        else []
    )
    if leader["verdict"] != "best":
        return {
            "method": None,
            "tied": [],
            "reasons": ["No test is both valid and applicable in every scenario.", *refusal],
            "cautions": [],
        }
    name = leader["method"]

    def points(row: Row, key: str) -> str:
        return f"{100 * row[key]:.1f} ± {100 * row[f'{key}_mcse']:.1f} points"

    if leader["worst_loss"] > 0:
        reasons = [
            f"Over {count} scenarios with an effect, {name} loses at most {points(leader, 'worst_loss')} of power against "
            f"the best valid test of a scenario (in {leader['worst_scenario']}), and {points(leader, 'mean_loss')} on average."
        ]
    else:
        reasons = [
            f"No valid test has more power than {name} in {'the scenario' if count == 1 else f'any of the {count} scenarios'} with an effect."
        ]
    yardstick = next(row for row in ranked if row["method"] == reference)
    if name != reference and yardstick["worst_loss"] is not None:
        reasons.append(
            f"The reference, {reference}, loses up to {points(yardstick, 'worst_loss')} (in {yardstick['worst_scenario']})."
        )
    if tied:
        reasons.append(
            f"Tied with it within Monte Carlo error: {listing(tied, 12)}. Choose among these by what they estimate, or add replicates."
        )
    own = [row for row in rows if row["method"] == name]
    cautions = []
    if nulls := [row for row in own if row["effect"] == "null" and row["valid"]]:
        highest = max(nulls, key=lambda row: row["rejection_rate"])
        size = f"{100 * highest['rejection_rate']:.1f} ± {100 * highest['mcse']:.1f}%"
        reasons.append(
            f"Its {'largest ' if len(nulls) > 1 else ''}size is {size}, against a nominal {100 * settings.alpha:g}%."
        )
        reps = max(row["reps"] for row in nulls)
        if (limit := tolerance_band(reps, settings.alpha)[1]) > 1.25 * settings.alpha:
            cautions.append(
                f"With {reps:,} replicates, a size of up to {100 * limit:.1f}% passes unmarked. Confirm with --reps 10000 before it goes into a protocol."
            )
    else:
        cautions.append("Sizes were not checked: the run has no scenario without an effect.")
    if settings.alternative != "harm" and not any(row["effect"] == "never-better" for row in own):
        cautions.append(
            "False claims of benefit were not checked. Tests that stress late differences can make them: add the freidlin-korn scenarios."
        )
    if against := [
        row["scenario"]
        for row in own
        if row["effect"] == "effect"
        and row["rejection_rate"] - row["benefit_rate"] > max(0.05, settings.alpha)
    ]:
        cautions += [f"In {listing(against, 3)}, part of its power is rejections in favour of control."] * (
            settings.alternative == "two-sided"
        )
    return {"method": name, "tied": tied, "reasons": reasons + refusal, "cautions": cautions}
