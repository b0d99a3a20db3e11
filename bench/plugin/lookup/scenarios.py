"""From what the user typed (names, globs, files) to scenarios."""

import dataclasses
import fnmatch
import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...support.errors import BenchError, unknown
from ..generators import Generator, Setting, from_function
from ..registry import Registry
from .names import Names, is_file, items, matches

if TYPE_CHECKING:
    from ...simulation.overrides import Variant
    from ...simulation.scenario import Scenario

Table = dict[str, Any]
Grid = Mapping[str, list[Any]]
Choice = Names | Mapping[str, Any] | Callable[..., Any]
Entry = tuple[str, "Variant | Generator", str]
"""A name, a variant of a scenario file or a generator, and where it came from."""


def _entries(
    item: Any, registry: Registry, generators: Mapping[str, Generator]
) -> tuple[list[Entry], dict[str, list[Any]]]:
    """What an item stands for, and the settings written after it."""
    from ...simulation.overrides import parse_settings, variants
    from ...support.strict import read_toml

    def expanded(table: Table, name: str, origin: str) -> list[Entry]:
        found = variants(str(table.pop("name", name)), table)
        return [(own, variant, origin) for own, variant in found]

    if isinstance(item, Mapping):
        return expanded(dict(item), "scenario", ""), {}
    if isinstance(item, Generator):
        return [(item.name, item, "")], {}
    if not isinstance(item, str | os.PathLike):
        raise BenchError(f"A scenario is a name, a file, a dict or a generator, not {type(item).__name__}.")
    text, inline, tables = os.fspath(item), {}, list[Entry]()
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
    for match in matches(text, [*registry.scenarios, *generators], "scenario", registry):
        if isinstance(match, Path) and match.suffix in (".py", ".R", ".r"):
            raise BenchError(
                f"{text} is a plugin. Load it with --plugin {text}, and name its generator here."
            )
        if isinstance(match, Path):
            tables += expanded(read_toml(match), match.stem, str(match.resolve()))
        elif match in generators:
            tables.append((match, generators[match], match))
        else:
            tables.append((match, registry.scenarios[match], match))
    return tables, inline


def select_sources(
    registry: Registry, choice: Choice, grid: Grid | None = None, horizon: float | None = None
) -> list["Scenario | Setting"]:
    """Each item is a name, glob, file, dict or generator. A name may carry settings, as in `delayed:n=200`.

    `plan.toml/late` is one variant of a file.
    """
    from ...simulation.overrides import check_count, grid_points, grid_size, label

    given = [from_function(each) if callable(each) else each for each in items(choice)]
    passed = {each.name: each for each in given if isinstance(each, Generator)}
    if taken := passed.keys() & registry.scenarios.keys():
        raise BenchError(f"The scenario name '{min(taken)}' is already taken; rename the generator.")
    chosen: dict[str, Scenario | Setting] = {}
    for item in given:
        entries, inline = _entries(item, registry, registry.generators | passed)
        typed = {**inline, **(grid or {})}
        tables = [{} if isinstance(content, Generator) else content.table() for _, content, _ in entries]
        grids = [_own_grid(name, table) | typed for (name, _, _), table in zip(entries, tables)]
        check_count(len(chosen) + sum(map(grid_size, grids)), "The variants and grids")
        for (name, content, origin), table, own_grid in zip(entries, tables, grids):
            for point in grid_points(own_grid):
                found: Scenario | Setting
                if isinstance(content, Generator):
                    found = Setting(name + label(point), content, point, horizon)
                else:
                    found = _scenario(name, table, origin, point, typed, horizon)
                    found = dataclasses.replace(found, variant=content.labels)
                if _content(chosen.setdefault(found.name, found)) != _content(found):
                    raise BenchError(f"Two different scenarios are called '{found.name}'; rename one file.")
    if not chosen:
        raise BenchError("No scenario given; `bench list scenarios` shows them.")
    return list(chosen.values())


def _own_grid(name: str, table: Table) -> Table:
    from ...simulation.overrides import flatten

    grid = table.get("grid", {})
    if not isinstance(grid, dict):
        raise BenchError(f"Scenario {name}: grid must be a table, written [grid].")
    return flatten(grid)


def _scenario(
    name: str, table: Table, origin: str, point: Table, typed: Grid, horizon: float | None
) -> "Scenario":
    from ...simulation.overrides import label, with_settings
    from ...simulation.scenario import Scenario

    changed = with_settings({key: value for key, value in table.items() if key != "grid"}, point)
    if table.get("family") and "family" not in point:
        # Designs that the user sets side by side are not averaged.
        changed["family"] = f"{table['family']}{label({key: point[key] for key in typed})}"
    scenario = Scenario.of(name + label(point), changed, origin, name, point)
    return scenario if horizon is None else scenario.changed(scenario.name, {"horizon": horizon})


def _content(source: "Scenario | Setting") -> object:
    return source.generator if isinstance(source, Setting) else source.definition


def select_scenarios(
    registry: Registry, choice: Choice, grid: Grid | None = None, horizon: float | None = None
) -> list["Scenario"]:
    """For the commands that make further designs out of the given ones, and so need their keys."""
    scenarios = []
    for each in select_sources(registry, choice, grid, horizon):
        if isinstance(each, Setting):
            raise BenchError(
                f"{each.name} is a generator, and this command needs a scenario file: it changes the size, "
                "the follow-up or the curves of a design, which it cannot do inside your code. `bench run` "
                "compares tests on a generator, and --set gives their power over any of its keys."
            )
        scenarios.append(each)
    return scenarios


def default_suite(registry: Registry) -> list[str]:
    return [name for name, variant in registry.scenarios.items() if variant.get("default_suite")]
