"""From what the user typed (names, globs, files) to scenarios and data sets."""

import fnmatch
import glob
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..dataset import Dataset
from ..errors import BenchError, no_such_file, unknown
from ..registry import Registry

if TYPE_CHECKING:
    from ..simulation.scenario import Scenario

Names = str | os.PathLike[str] | Sequence[Any]
Table = dict[str, Any]


def _items(choice: Names | Mapping[str, Any] | Dataset) -> list[Any]:
    if isinstance(choice, str) and not _is_file(choice):
        return [item.strip() for item in re.split(r",(?![^\[]*\])", choice) if item.strip()]
    return list(choice) if isinstance(choice, list | tuple) else [choice]


def _is_file(text: str | os.PathLike[str]) -> bool:
    return os.path.isfile(text)  # noqa: PTH113 (unlike Path.is_file, it never raises on a long name)


def _matches(item: str, names: Iterable[str], kind: str, registry: Registry) -> list[str | Path]:
    """Registered names come as strings, files as paths."""
    names = list(names)
    if item in names:
        return [item]
    if _is_file(item):
        return [Path(item)]
    found: list[str | Path] = [*fnmatch.filter(names, "*" if item == "all" else item)]
    found = found or [*fnmatch.filter(names, f"{item}/*")]
    found = found or [Path(path) for path in sorted(glob.glob(item)) if _is_file(path)]  # noqa: PTH207
    if found:
        return found
    if Path(item).suffix[1:2].isalpha() and "*" not in item:
        raise no_such_file(item)
    listed = f"`bench list {kind.replace(' ', '')}s` shows them; a file's path works too."
    raise unknown(kind, item, names, listed + registry.failure_hint)


def _tables(item: Any, registry: Registry) -> tuple[list[tuple[str, Table, str]], dict[str, list[Any]]]:
    """(name, table, origin) for each scenario that an item stands for, and the settings written after it."""
    from ..simulation.overrides import parse_settings, variants
    from ..support.strict import read_toml

    def expanded(table: Table, name: str, origin: str) -> list[tuple[str, Table, str]]:
        return [(*pair, origin) for pair in variants(str(table.pop("name", name)), table)]

    if isinstance(item, Mapping):
        return expanded(dict(item), "scenario", ""), {}
    text, inline, tables = os.fspath(item), {}, []
    if not _is_file(text) and text not in registry.scenarios:
        text, *settings = re.split(r":(?=[\w.]+=)", text)
        inline = parse_settings(settings)
    for match in _matches(text, registry.scenarios, "scenario", registry):
        if isinstance(match, Path):
            tables += expanded(read_toml(match), match.stem, str(match.resolve()))
        else:
            tables.append((match, registry.scenarios[match], match))
    return tables, inline


def select_scenarios(
    registry: Registry, choice: Names | Mapping[str, Any], grid: Mapping[str, list[Any]] | None = None
) -> list["Scenario"]:
    """Each item is a name, glob, file or dict. A name may carry settings, as in `delayed:n=200`."""
    from ..simulation.overrides import flatten, grid_points, label, with_settings
    from ..simulation.scenario import Scenario

    chosen: dict[str, Scenario] = {}
    for item in _items(choice):
        tables, inline = _tables(item, registry)
        for name, table, origin in tables:
            own_grid = table.get("grid", {})
            if not isinstance(own_grid, dict):
                raise BenchError(f"Scenario {name}: grid must be a table, written [grid].")
            plain = {key: value for key, value in table.items() if key != "grid"}
            for point in grid_points({**flatten(own_grid), **inline, **(grid or {})}):
                scenario = Scenario.of(name + label(point), with_settings(plain, point), origin, name, point)
                if chosen.setdefault(scenario.name, scenario).definition != scenario.definition:
                    raise BenchError(
                        f"Two different scenarios are called '{scenario.name}'; rename one file."
                    )
    if not chosen:
        raise BenchError("No scenario given; `bench list scenarios` shows them.")
    return list(chosen.values())


def default_suite(registry: Registry) -> list[str]:
    return [name for name, table in registry.scenarios.items() if table.get("default_suite")]


def select_datasets(registry: Registry, choice: Names | Dataset) -> list[Dataset]:
    from ..reading import read_dataset

    chosen: dict[str, Dataset] = {}
    for item in _items(choice):
        matches = (
            [item]
            if isinstance(item, Dataset)
            else _matches(os.fspath(item), registry.datasets, "data set", registry)
        )
        for match in matches:
            if isinstance(match, str):
                match = registry.dataset(match)
            dataset = match if isinstance(match, Dataset) else read_dataset(match)
            if chosen.setdefault(dataset.name, dataset).sha256 != dataset.sha256:
                raise BenchError(f"Two different data sets are called '{dataset.name}'; rename one file.")
    return list(chosen.values())
