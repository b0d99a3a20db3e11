"""Phrases that a run's tables and sentences share."""

from collections.abc import Iterable

from ...performance.ranking import Ranking
from ...performance.summary import Summary
from ..advice.words import has_margin

_POWER = {
    "benefit": "reject in favour of treatment",
    "harm": "reject in favour of control",
    "difference": "reject in either direction",
}


def joined(items: Iterable[str], limit: int = 8) -> str:
    """As in "a, b and c", or "a, b and 3 more"."""
    texts = list(items)
    if len(texts) > limit:
        texts = [*texts[:limit], f"{len(texts) - limit} more"]
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def power_title(summary: Summary) -> str:
    return f"% of trials that {'show non-inferiority' if has_margin(summary) else _POWER[summary.rules.goal]}"


def unit_of(ranking: Ranking) -> str:
    """What a loss is measured in."""
    return "family" if any(len(each.scenarios) > 1 for each in ranking.families.values()) else "scenario"


def share(rate: float) -> str:
    return f"{100 * rate:.{0 if rate >= 0.1 else 1}f}%"
