"""Many real trials: which test finds what."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from typing import Any

from ...performance.across_trials import Group, Overview, Standing, overview
from ...performance.real_trials import Finding, Hypothesis
from ...performance.summary import Summary
from ...support.errors import listing
from ...support.lists import counted
from ..documents.document import Section
from .margins import MARGIN_QUESTION

NOT_PROOF = (
    "More significant results is not by itself proof of a better test: the truth in these trials is unknown, "
    "and a test that rejects too often gains trials too."
)
_FOR_POWER = " Type I error and power need --subsample 0.5 or --scenarios."
_BRIEF = 4
"""How many names or lines of a kind the short output gives."""
_HEADERS = {"not_applicable": "n/a", "non_inferior": "non-inferior"}
_TITLES = {
    "no difference": ["which test finds what"],
    "equal incidence": [
        "tests of cumulative incidence",
        "A lower incidence is not always benefit, since more competing events lower it too.",
    ],
    "margin": ["tests of non-inferiority", MARGIN_QUESTION],
}


def overview_of(summary: Summary) -> Overview:
    return overview(summary.run, summary.datasets, summary.reference, summary.settings)


def trials(count: int) -> str:
    return counted(count, "trial")


def names(found: Iterable[str], full: bool) -> str:
    return ", ".join(found) if full else listing(found, _BRIEF)


def cut_short(lines: Sequence[str], full: bool) -> list[str]:
    if full or len(lines) <= _BRIEF:
        return list(lines)
    return [*lines[: _BRIEF - 1], f"And {len(lines) - _BRIEF + 1:,} more, which `bench report` lists."]


def _conclusion(summary: Summary, found: Overview, hypothesis: Hypothesis) -> list[str]:
    tests = found.whole.tests_of(hypothesis)
    reference = next((each for each in tests if each.method == found.reference), None)
    if reference is None:
        return []
    leader, others = found.leaders[0], sum(each.compared for each in tests) > 1
    counts, claim = reference.counts, claim_of(hypothesis)
    text = f"{reference.method} {claim} in {counts.found:,} of {trials(counts.trials)}."
    if reference in found.leaders:
        return [f"{text} No other test of its question {claim} more often." if others else text]
    verb = "Shown" if hypothesis == "margin" else "Significant"
    leaders = [f"{each.method} ({len(each.gained)} gained, {len(each.lost)} lost)" for each in found.leaders]
    text += f" {verb} most often, in {leader.counts.found:,}: {listing(leaders, _BRIEF)}."
    leading = {each.method for each in found.leaders}
    caveats = {each.caveat: each.name for each in summary.run.methods if each.spec in leading and each.caveat}
    return [text, *(f"Caution with {name}: {caveat}" for caveat, name in caveats.items())]


def claim_of(hypothesis: Hypothesis) -> str:
    return "shows non-inferiority" if hypothesis == "margin" else "is significant"


def hypotheses(found: Overview) -> list[Hypothesis]:
    """Those that the run tests, the reference's first."""
    ordered = sorted(found.whole.tests, key=lambda each: each.method != found.reference)
    return list(dict.fromkeys(each.hypothesis for each in ordered))


def findings(found: Overview, hypothesis: Hypothesis) -> list[str]:
    """The counts of what the run's tests of that hypothesis can find."""
    if hypothesis == "margin":
        return ["non_inferior", "not_shown"]
    sides = found.directions
    if hypothesis == "equal incidence":
        sides = [{"benefit": "lower_incidence", "harm": "higher_incidence"}[each] for each in sides]
    undirected = any(each.counts.no_direction for each in found.whole.tests_of(hypothesis))
    return ["significant", *sides, "no_direction"] if undirected else ["significant", *sides]


def _table(group: Group, found: Overview, hypothesis: Hypothesis) -> Section:
    """Columns that would be empty for the whole run are left out of every table."""
    tests = found.whole.tests_of(hypothesis)
    everything = [each.counts for each in tests]
    keys = findings(found, hypothesis)
    if sum(each.compared for each in tests) > 1:
        keys += ["gained", "lost"]
    keys += ["undefined"]
    keys += [key for key in ("not_applicable", "error") if any(getattr(each, key) for each in everything)]
    if any(each.trials != len(found.whole.trials) for each in everything):
        keys.insert(0, "trials")
    rows = []
    for each in group.tests_of(hypothesis):
        counts = counts_of(each)
        hidden = ("gained", "lost") if each.method == found.reference or not each.compared else ()
        rows.append([each.method, *("" if key in hidden else f"{counts[key]:,}" for key in keys)])
    return Section("", (), ["method", *(_HEADERS.get(key, key.replace("_", " ")) for key in keys)], rows)


def counts_of(standing: Standing) -> dict[str, int]:
    return asdict(standing.counts) | {"gained": len(standing.gained), "lost": len(standing.lost)}


def headlines(summary: Summary, found: Overview) -> list[Section]:
    """A table for each hypothesis."""
    sections: list[Section] = []
    for hypothesis in hypotheses(found):
        table, (title, *text) = _table(found.whole, found, hypothesis), _TITLES[hypothesis]
        if hypothesis == "margin":
            legend = f"Gained: non-inferior where {found.reference} does not show it. Lost: the reverse."
        else:
            legend = (
                f"Gained: significant where {found.reference} is not. Lost: the reverse. "
                "Undefined is not significant."
            )
        text += _conclusion(summary, found, hypothesis)
        notes = [legend] if "gained" in table.headers else []
        if not sections:
            notes.append(NOT_PROOF if summary.run.subsamples else NOT_PROOF + _FOR_POWER)
        sections.append(replace(table, title=f"Real trials: {title}", text=text, notes=notes))
    return sections


def split_tables(found: Overview) -> list[Section]:
    """For the tests of the reference's hypothesis."""
    if not (split := found.split):
        return []
    unchecked = f" It has no result in {trials(len(split.unchecked))}." if split.unchecked else ""
    notes = [
        f"{split.diagnostic}: {split.summary.removeprefix('Diagnostic: ')} It reads the same data as the "
        f"tests, so the split is no rule for choosing a test.{unchecked}"
    ]
    sections = []
    for group, verb, below in ((split.flagged, "is", []), (split.unflagged, "is not", notes)):
        title = f"Where {split.diagnostic} {verb} significant: {trials(len(group.trials))}"
        table = _table(group, found, hypotheses(found)[0]) if group.trials else Section()
        sections.append(replace(table, title=title, notes=below))
    return sections


def gains_and_losses(found: Overview, full: bool) -> list[Section]:
    def named(changes: dict[str, Finding]) -> str:
        marked = [f"{name} (harm)" if side == "harm" else name for name, side in changes.items()]
        return names(marked, full) or "none"

    lines = [
        f"{each.method} gains {named(each.gained)}; loses {named(each.lost)}."
        for each in sorted(found.whole.tests, key=lambda each: len(each.lost) - len(each.gained))
        if each.gained or each.lost
    ]
    title = f"Trials gained and lost against {found.reference}"
    return [Section(title, cut_short(lines, full))] if lines else []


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
    if specific := [row for row in rows if row.cause_specific and row.status == "ok"]:
        lines.append(
            f"Competing events in {names(dict.fromkeys(row.dataset for row in specific), full)} are taken as "
            f"censored by {listing(dict.fromkeys(row.method for row in specific), _BRIEF)}, so those results "
            "are cause-specific."
        )
    if explained := dict.fromkeys(row.dataset for row in rows if row.competing_explains):
        lines.append(
            f"Warning: in {names(explained, full)}, the difference in incidence shows neither benefit "
            "nor harm. The rate of competing events differs significantly the opposite way."
        )
    if unused := [row for row in rows if row.strata_unused and row.role == "test"]:
        spec = next((row.stratified_spec for row in unused if row.stratified_spec), None)
        cure = f" A spec such as {spec} uses them." if spec else ""
        lines.append(
            f"The strata of {trials(len({row.dataset for row in unused}))} were not used by "
            f"{listing(dict.fromkeys(row.method for row in unused), _BRIEF)}.{cure}"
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
        row = {
            "method": each.method,
            "role": each.role,
            "hypothesis": each.hypothesis,
            **counts_of(each),
            "reference": found.reference,
            "gained_trials": list(each.gained),
            "lost_trials": list(each.lost),
            "diagnostic": split.diagnostic if split else None,
        }
        for part in ("flagged", "unflagged"):
            counts = counts_of(getattr(split, part).standings[index]) if split else {}
            row |= {f"{part}_{key}": counts.get(key) for key in counts_of(each)}
        rows.append(row)
    return rows
