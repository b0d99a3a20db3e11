"""Many real trials: which test finds what."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any

from ...errors import listing
from ...verdicts.across_trials import Group, Overview, Standing, overview
from ...verdicts.real_trials import Finding
from ...verdicts.summary import Summary
from ..documents.document import Section

NOT_PROOF = (
    "More significant results is not by itself proof of a better test: the truth in these trials is unknown, "
    "and a test that rejects too often gains trials too. Type I error and power need --scenarios."
)
_BRIEF = 4
"""How many names or lines of a kind the short output gives."""


def overview_of(summary: Summary) -> Overview:
    return overview(summary.run, summary.datasets, summary.reference, summary.settings)


def trials(count: int) -> str:
    return f"{count:,} trial{'s' * (count != 1)}"


def names(found: Iterable[str], full: bool) -> str:
    return ", ".join(found) if full else listing(found, _BRIEF)


def cut_short(lines: Sequence[str], full: bool) -> list[str]:
    if full or len(lines) <= _BRIEF:
        return list(lines)
    return [*lines[: _BRIEF - 1], f"And {len(lines) - _BRIEF + 1:,} more, which `bench report` lists."]


def _conclusion(summary: Summary, found: Overview) -> list[str]:
    reference = next((each for each in found.whole.tests if each.method == found.reference), None)
    if reference is None:
        return []
    leader, others = found.leaders[0], len(found.whole.tests) > 1
    counts = reference.counts
    text = f"{reference.method} is significant in {counts.significant:,} of {trials(counts.trials)}."
    if reference in found.leaders:
        return [text + " No other test is significant more often." * others]
    text += f" Significant most often, in {leader.counts.significant:,}: "
    text += listing(
        [f"{each.method} ({len(each.gained)} gained, {len(each.lost)} lost)" for each in found.leaders],
        _BRIEF,
    )
    leading = {each.method for each in found.leaders}
    caveats = {each.caveat: each.name for each in summary.run.methods if each.spec in leading and each.caveat}
    return [text + ".", *(f"Caution with {name}: {caveat}" for caveat, name in caveats.items())]


def _table(
    title: str, text: Sequence[str], group: Group, found: Overview, notes: Sequence[str] = ()
) -> Section:
    """Columns that would be empty for the whole run are left out of every table."""
    everything = [each.counts for each in found.whole.tests]
    keys = ["significant", *found.directions]
    keys += ["no_direction"] * any(each.no_direction for each in everything)
    keys += ["gained", "lost"] * (len(everything) > 1) + ["undefined"]
    keys += [key for key in ("not_applicable", "error") if any(getattr(each, key) for each in everything)]
    keys = ["trials"] * any(each.trials != len(found.whole.trials) for each in everything) + keys
    rows = []
    for each in group.tests:
        counts = _counts(each)
        hidden = ("gained", "lost") if each.method == found.reference else ()
        rows.append([each.method, *("" if key in hidden else f"{counts[key]:,}" for key in keys)])
    headers = ["n/a" if key == "not_applicable" else key.replace("_", " ") for key in keys]
    return Section(title, text, ["method", *headers], rows, notes)


def _counts(standing: Standing) -> dict[str, int]:
    return asdict(standing.counts) | {"gained": len(standing.gained), "lost": len(standing.lost)}


def headline(summary: Summary, found: Overview) -> Section:
    legend = (
        f"Gained: significant where {found.reference} is not. Lost: the reverse. "
        "Undefined is not significant."
    )
    notes = [*([legend] if len(found.whole.tests) > 1 else []), NOT_PROOF]
    return _table(
        "Real trials: which test finds what", _conclusion(summary, found), found.whole, found, notes
    )


def split_tables(found: Overview) -> list[Section]:
    if not (split := found.split):
        return []
    notes = [
        f"{split.diagnostic}: {split.summary.removeprefix('Diagnostic: ')} It reads the same data as the "
        "tests, so the split is no rule for choosing a test."
        + f" It has no result in {trials(len(split.unchecked))}."
        * bool(split.unchecked)
    ]
    sections = []
    for group, verb, below in ((split.flagged, "is", []), (split.unflagged, "is not", notes)):
        title = f"Where {split.diagnostic} {verb} significant: {trials(len(group.trials))}"
        sections.append(
            _table(title, (), group, found, below) if group.trials else Section(title, notes=below)
        )
    return sections


def gains_and_losses(found: Overview, full: bool) -> list[Section]:
    def named(changes: dict[str, Finding]) -> str:
        return names([name + " (harm)" * (side == "harm") for name, side in changes.items()], full) or "none"

    lines = [
        f"{each.method} gains {named(each.gained)}; loses {named(each.lost)}."
        for each in sorted(found.whole.tests, key=lambda each: len(each.lost) - len(each.gained))
        if each.gained or each.lost
    ]
    return (
        [Section(f"Trials gained and lost against {found.reference}", cut_short(lines, full))]
        if lines
        else []
    )


def cautions(summary: Summary, found: Overview, full: bool) -> list[str]:
    rows, lines = summary.datasets, []
    if found.opposed:
        lines.append(
            f"Significant tests point opposite ways in {trials(len(found.opposed))}: "
            f"{names(found.opposed, full)}."
        )
    for flag, text in (
        ("near_alpha", "A resampled p is within Monte Carlo error of alpha"),
        ("interval_disagrees", "An asymptotic interval disagrees with the resampled p"),
        ("few_at_risk", "Only a handful of patients are at risk at the time tested"),
    ):
        if counts := Counter(row.method for row in rows if getattr(row, flag)):
            lines.append(f"{text}: {names([f'{spec} in {trials(n)}' for spec, n in counts.items()], full)}.")
    if unused := [row for row in rows if row.strata_unused and row.role == "test"]:
        spec = next((row.stratified_spec for row in unused if row.stratified_spec), None)
        lines.append(
            f"The strata of {trials(len({row.dataset for row in unused}))} were not used by "
            f"{listing(dict.fromkeys(row.method for row in unused), _BRIEF)}."
            + f" A spec such as {spec} uses them."
            * bool(spec)
        )
    return lines


def missing_reasons(summary: Summary, full: bool) -> list[str]:
    """A line for each reason, the most frequent first."""
    rows = [row for row in summary.datasets if row.status != "ok"]
    lines = []
    for reason, _ in Counter(row.note for row in rows).most_common():
        own = [row for row in rows if row.note == reason]
        methods = listing(dict.fromkeys(row.method for row in own), _BRIEF)
        lines.append(f"No result from {methods} in {trials(len({row.dataset for row in own}))}: {reason}.")
    return cut_short(lines, full)


def summary_rows(found: Overview) -> list[dict[str, Any]]:
    """`dataset_summary`: each count over all trials, and again as flagged_… and unflagged_…."""
    rows, split = [], found.split
    for index, each in enumerate(found.whole.standings):
        row: dict[str, Any] = {"method": each.method, "role": each.role, **_counts(each)}
        row |= {
            "reference": found.reference,
            "gained_trials": list(each.gained),
            "lost_trials": list(each.lost),
        }
        row["diagnostic"] = split.diagnostic if split else None
        for part in ("flagged", "unflagged"):
            counts = _counts(getattr(split, part).standings[index]) if split else dict.fromkeys(_counts(each))
            row |= {f"{part}_{key}": value for key, value in counts.items()}
        rows.append(row)
    return rows
