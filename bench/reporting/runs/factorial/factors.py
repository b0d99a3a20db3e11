"""What sets a run's scenarios apart: the axes of their variants, the keys of their grids, and their files."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from ....performance.league_families import Suite
from ....store.records import RunRecord, SourceRecord

Factors = dict[str, Any]
"""A scenario's level of each factor."""


def _design_and_variant(source: SourceRecord) -> tuple[str, Factors]:
    """Earlier releases stored no axes, so their variants are the levels of one factor."""
    base = source.grid["base"]
    design, slash, label = base.rpartition("/")
    variant = source.grid.get("variant", {"variant": label} if slash else {})
    return (design if any(variant.values()) else base), variant


def factors_of(run: RunRecord) -> dict[str, Factors]:
    """By scenario, for those that were given. It is empty unless some have variants or a grid.

    Where they come from several files, the file is the factor `design`. In the default suite, the other
    factor is the `family`.
    """
    given = [each for each in run.scenarios if not each.purpose]
    designs, found = {}, {}
    for source in given:
        designs[source.name], variant = _design_and_variant(source)
        if Suite.of(run):
            family = source.definition.get("family")
            variant = {"family": family} if family else {}
        found[source.name] = variant | source.grid["settings"]
    if not any(found.values()):
        return {}
    if len(set(designs.values())) == 1:
        return found
    key = "file" if "design" in names_of(found.values()) else "design"
    return {name: {key: designs[name]} | own for name, own in found.items()}


def names_of(scenarios: Iterable[Factors]) -> list[str]:
    return list(dict.fromkeys(name for each in scenarios for name in each))


def level_text(level: Any) -> str:
    """As it would be typed. A scenario that lacks the factor has None."""
    if level is None:
        return ""
    return level if isinstance(level, str) else json.dumps(level, separators=(",", ":")).replace('"', "")


def telling_apart(factors: Mapping[str, Factors], scenarios: Sequence[str]) -> list[str]:
    """The factors that differ between these scenarios; or none, if they cannot stand in for the names."""
    if not all(factors.get(each) for each in scenarios):
        return []
    own = [factors[each] for each in scenarios]

    def suffice(names: list[str]) -> bool:
        return len({tuple(level_text(each.get(name)) for name in names) for each in own}) == len(own)

    names = names_of(own)
    varying = [name for name in names if len({level_text(each[name]) for each in own if name in each}) > 1]
    return next((each for each in (varying, names) if each and suffice(each)), [])


def held_still(factors: Mapping[str, Factors], scenarios: Sequence[str], shown: Sequence[str]) -> str:
    """The levels that all these scenarios share, as in "shape = null"."""
    first, *others = (factors[each] for each in scenarios)
    return ", ".join(
        f"{name} = {level_text(level)}"
        for name, level in first.items()
        if name not in shown and all(each.get(name) == level for each in others)
    )


def with_factor_columns(rows: Iterable[dict[str, Any]], run: RunRecord) -> Iterator[dict[str, Any]]:
    """For frames and CSV. A factor that has the name of another column is called `factor_NAME`."""
    names = names_of(factors_of(run).values())
    columns: dict[str, str] = {}
    for row in rows:
        own, factors = {key: each for key, each in row.items() if key != "factors"}, row.get("factors")
        if factors is not None:
            columns = columns or {name: f"factor_{name}" if name in own else name for name in names}
            own |= {column: factors.get(name) for name, column in columns.items()}
        yield own
