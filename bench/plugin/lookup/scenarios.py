"""From what the user typed (names, globs, files) to scenarios."""

import fnmatch
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...support.errors import BenchError, unknown
from ..registry import Registry
from .names import Names, is_file, items, matches

if TYPE_CHECKING:
    from ...simulation.scenario import Scenario

Table = dict[str, Any]


def _tables(item: Any, registry: Registry) -> tuple[list[tuple[str, Table, str]], dict[str, list[Any]]]:
    """(name, table, origin) for each scenario that an item stands for, and the settings written after it."""
    from ...simulation.overrides import parse_settings, variants
    from ...support.strict import read_toml

    def expanded(table: Table, name: str, origin: str) -> list[tuple[str, Table, str]]:
        found = variants(str(table.pop("name", name)), table)
        return [(own, variant.table(), origin) for own, variant in found]

    if isinstance(item, Mapping):
        return expanded(dict(item), "scenario", ""), {}
    text, inline, tables = os.fspath(item), {}, []
    if not is_file(text) and text not in registry.scenarios:
        text, *settings = re.split(r":(?=[\w.]+=)", text)
        inline = parse_settings(settings)
    file, _, variant = text.rpartition("/")
    if is_file(file):  # plan.toml/after-3
        found = expanded(read_toml(Path(file)), Path(file).stem, str(Path(file).resolve()))
        labels = {each[0].rpartition("/")[2]: each for each in found}
        if not (wanted := fnmatch.filter(labels, variant)):
            raise unknown(f"variant of {file}", variant, labels)
        return [labels[label] for label in wanted], inline
    for match in matches(text, registry.scenarios, "scenario", registry):
        if isinstance(match, Path):
            tables += expanded(read_toml(match), match.stem, str(match.resolve()))
        else:
            tables.append((match, registry.scenarios[match].table(), match))
    return tables, inline


def select_scenarios(
    registry: Registry,
    choice: Names | Mapping[str, Any],
    grid: Mapping[str, list[Any]] | None = None,
    horizon: float | None = None,
) -> list["Scenario"]:
    """Each item is a name, glob, file or dict. A name may carry settings, as in `delayed:n=200`.

    `plan.toml/late` is one variant of a file.
    """
    from ...simulation.overrides import check_count, flatten, grid_points, grid_size, label, with_settings
    from ...simulation.scenario import Scenario

    chosen: dict[str, Scenario] = {}
    for item in items(choice):
        tables, inline = _tables(item, registry)
        if malformed := [name for name, table, _ in tables if not isinstance(table.get("grid", {}), dict)]:
            raise BenchError(f"Scenario {malformed[0]}: grid must be a table, written [grid].")
        grids = [{**flatten(table.get("grid", {})), **inline, **(grid or {})} for _, table, _ in tables]
        check_count(len(chosen) + sum(map(grid_size, grids)), "The variants and grids")
        for (name, table, origin), own_grid in zip(tables, grids):
            plain = {key: value for key, value in table.items() if key != "grid"}
            for point in grid_points(own_grid):
                changed = with_settings(plain, point)
                if plain.get("family") and "family" not in point:
                    # Designs that the user sets side by side are not averaged.
                    typed = {key: point[key] for key in inline | dict(grid or {})}
                    changed["family"] = f"{plain['family']}{label(typed)}"
                scenario = Scenario.of(name + label(point), changed, origin, name, point)
                if chosen.setdefault(scenario.name, scenario).definition != scenario.definition:
                    raise BenchError(
                        f"Two different scenarios are called '{scenario.name}'; rename one file."
                    )
    if not chosen:
        raise BenchError("No scenario given; `bench list scenarios` shows them.")
    return [
        each if horizon is None else each.changed(each.name, {"horizon": horizon}) for each in chosen.values()
    ]


def default_suite(registry: Registry) -> list[str]:
    return [name for name, variant in registry.scenarios.items() if variant.get("default_suite")]
