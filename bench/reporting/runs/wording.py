"""Phrases that a run's tables and sentences share."""

from collections.abc import Iterable

from ...performance.ranking import Ranking
from ...performance.summary import Summary
from ..advice.words import has_margin

_LONGEST_SPEC = 32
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


def called(summary: Summary, spec: str) -> str:
    """A test's name in words; or its spec, if it has no name or shares it with another of the run's tests."""
    title = summary.methods[spec].title if spec in summary.methods else ""  # a report may hide the reference
    return title if title and sum(each.title == title for each in summary.run.methods) == 1 else spec


def with_spec(summary: Summary, spec: str) -> str:
    name = called(summary, spec)
    return spec if name == spec else f"{name} [{spec}]"


def named(summary: Summary, spec: str) -> str:
    """In words in the default suite, whose reader has typed no spec. Elsewhere, only for a long one."""
    in_words = (summary.ranking and summary.ranking.suite) or len(spec) > _LONGEST_SPEC
    return called(summary, spec) if in_words else spec


def capitalised(name: str) -> str:
    return name if ":" in name else name[0].upper() + name[1:]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def power_title(summary: Summary) -> str:
    return f"% of trials that {'show non-inferiority' if has_margin(summary) else _POWER[summary.rules.goal]}"


def unit_of(ranking: Ranking) -> str:
    """What a loss is measured in."""
    return "family" if any(len(each.scenarios) > 1 for each in ranking.families.values()) else "scenario"


def share(rate: float) -> str:
    return f"{100 * rate:.{0 if rate >= 0.1 else 1}f}%"
