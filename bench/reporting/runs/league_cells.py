"""The cells and notes that the full league table, the short one and the figure share."""

from collections.abc import Iterable, Sequence

from ...performance import league as findings
from ...performance.league_families import Family
from ...performance.ranking import Ranking, Standing
from ...performance.summary import Summary
from ..documents.formats import number
from . import wording
from .wording import joined, power_title, unit_of

MOST_COLUMNS = 8
"""With more families than this, power gets a table of its own."""


def yardsticks(summary: Summary) -> list[str]:
    have_power = {row.method for row in summary.scenarios if row.power is not None and row.valid}
    return [each.spec for each in summary.run.methods if each.role == "yardstick" and each.spec in have_power]


def power_text(summary: Summary, method: str, family: Family, decimals: int) -> str:
    """For a test without a direction, its rejections either way."""
    rows = findings.family_rows(summary, method, family)
    if len(rows) < len(family.scenarios) or not all(row.applies for row in rows):
        return "n/a"
    if not any(row.valid for row in rows):
        return "error" if any(row.error for row in rows) else "no result"
    if power := findings.family_power(summary, method, family):
        return f"{100 * power.value:.{decimals}f}"
    if any(row.directional for row in rows):
        return ""
    return f"{100 * sum(row.rejection_rate or 0 for row in rows) / len(rows):.{decimals}f}"


def loss_text(standing: Standing, decimals: int) -> str:
    if standing.behind is None or standing.worst_loss is None:
        return ""
    return f"{max(100 * standing.worst_loss.value, 0):.{decimals}f}"


def handicaps(summary: Summary, standing: Standing, least_missing: float) -> list[str]:
    """Whatever holds a test back, to stand beside its figures."""
    found = []
    if times := set(findings.stops_short(summary, standing.method).values()):
        found.append(f"stops at {times.pop():g}" if len(times) == 1 else "stops short")
    rows = [row for row in summary.rows_of(standing.method, "power") if row.applies and row.reps]
    if rows and (missing := sum(1 - row.valid / row.reps for row in rows) / len(rows)) >= least_missing:
        found.append(f"no result in {missing:.0%}")
    if (one_in := summary.methods[standing.method].one_in) > 1:
        found.append(f"slow: 1/{one_in} of trials")
    if standing.alpha < summary.settings.alpha:
        found.append(f"at level {standing.alpha:g}")
    return found


def in_order(ranking: Ranking) -> list[str]:
    """The families, and after them the scenarios that stand alone."""
    return sorted(ranking.families, key=lambda name: len(ranking.families[name].scenarios) == 1)


def headers_of(names: Sequence[str]) -> list[str]:
    """Without the file's name, if they are all variants of one file."""
    one_file = len({name.partition("/")[0] for name in names}) == 1
    return [name.partition("/")[2] or name if one_file else name for name in names]


def table_title(summary: Summary, ranking: Ranking, names: Sequence[str]) -> str:
    pooled = any(len(ranking.families[name].scenarios) > 1 for name in names)
    if not names:
        return "Tests in the order of the ranking"
    return f"{'Mean power in each family of effects' if pooled else 'Power'}: {power_title(summary)}"


def loss_note(summary: Summary, ranking: Ranking, names: Sequence[str]) -> str:
    """`names` are the families that have a column."""
    hidden = [name for name in ranking.families if names and name not in names]
    powers = [
        findings.family_power(summary, test, ranking.families[name])
        for name in names
        for test in summary.tests
    ]
    errors = [each.error for each in powers if each]
    also = f", including {joined(hidden, 3)}" if hidden else ""
    unit = unit_of(ranking)
    text = [f"A test's worst loss is the most points by which it trails the best test in any {unit}{also}."]
    if errors:
        text.append(f"Monte Carlo errors of power are up to {100 * max(errors):.1f} points.")
    if errors and summary.rules.budget and "thorough" not in (summary.run.request or {}):
        text.append("Leading tests had further trials, so a loss need not equal the gap between two rows.")
    return " ".join(text)


def _span(values: list[float]) -> str:
    low, high = (f"{float(number(each)):g}" for each in (min(values), max(values)))
    return low if low == high else f"{low} to {high}"


def stop_note(summary: Summary, methods: Iterable[str], named: bool = False) -> list[str]:
    """The tests are `named` where their rows do not say that they stop short."""
    short = {method: own for method in methods if (own := findings.stops_short(summary, method))}
    stops = [pair for own in short.values() for pair in own.items()]
    if not stops:
        return []
    names = {name for name, _ in stops}
    follow_up = _span([each.follow_up for each in summary.designs if each.scenario in names])
    units = {each.definition.get("time_unit", "") for each in summary.run.scenarios if each.name in names}
    unit = units.pop() if len(units) == 1 else ""
    times = _span([time for _, time in stops])
    until = f"{times} {unit}" if unit else f"time {times}"
    who = "A test that stops short"
    if named:
        who += f" ({joined((wording.named(summary, each) for each in short), 40)})"
    return [f"{who} ignores what happens after {until}; follow-up reaches {follow_up}."]


def level_note(summary: Summary, standings: Iterable[Standing]) -> list[str]:
    alpha = summary.settings.alpha
    note = f"A test is tried at a stricter level if its type I error is too high at {alpha:g}."
    return [note] if any(each.alpha < alpha for each in standings) else []


def yardstick_note(summary: Summary) -> list[str]:
    return [
        f"{name} is a yardstick: it knows the true curves, so no real trial can use it."
        for name in yardsticks(summary)
    ]
