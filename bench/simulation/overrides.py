"""Changing keys of a scenario table: variants, grids and `--set`."""

import fnmatch
import itertools
import json
import math
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..support.errors import BenchError
from ..support.strict import MOST_LEVELS, check_depth, too_deep
from .distributions import LAW_KEYS, LEVELS
from .interim import TIMING

Table = dict[str, Any]
Grid = Mapping[str, list[Any]]

MOST_GRID_POINTS = 5000
MOST_SCENARIOS = 100_000
_MOST_COMBINATIONS = 1_000_000  # of a file's variants, with the skipped ones
# Setting a key removes those that say the same thing another way.
_DISPLACES = {
    **dict.fromkeys(("rate", "scale", "median"), (*LEVELS, "at", "censored")),
    "survival": ("rate", "scale", "median", "censored"),
    "censored": (*LEVELS, "at"),
    "events": ("event_fraction",),
    "event_fraction": ("events",),
    "duration": ("durations", "rates", "per_month", "month"),
    "per_month": ("duration", "durations", "rates"),
    "times": ("every", "until"),
    "every": ("times",),
}
_LEVELS_DISPLACE = {"spending": ("gamma", "levels"), "levels": ("spending", "gamma")}
_TRANSITIONS = ("competing", "progression", "after_progression")
_RIVALS = {"pfs": "progression", "progression": "pfs"}
_ANALYSIS_KEYS = ("events", "event_fraction", "time")


def split_commas(text: str) -> list[str]:
    """Split at the commas that are outside square brackets."""
    parts, depth = [""], 0
    for character in text:
        depth += (character == "[") - (character == "]")
        if character == "," and depth <= 0:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts if part.strip()]


def parse_settings(settings: Iterable[str]) -> dict[str, list[Any]]:
    """Read `key=value,value`, where a value is TOML or a bare word."""
    grid: dict[str, list[Any]] = {}
    for setting in settings:
        key, _, values = (part.strip() for part in setting.partition("="))
        if not (key and split_commas(values)):
            raise BenchError(f"Cannot read the setting '{setting}'; write key=value, such as n=200,400.")
        if key in grid:
            raise BenchError(f"{key} is set twice; list its values once, as in {key}=1,2.")
        try:
            grid[key] = [_value(text) for text in split_commas(values)]
        except RecursionError:
            raise too_deep(f"The value of {key}") from None
    return grid


def _value(text: str) -> Any:
    if text.startswith("[") and text.endswith("]"):
        return [_value(item) for item in split_commas(text[1:-1])]
    try:
        return tomllib.loads(f"value = {'0' + text if text.startswith('.') else text}")["value"]
    except ValueError:
        return text


def flatten(table: Mapping[str, Any], prefix: str = "") -> Table:
    """Nested tables as dotted keys."""
    flat: Table = {}
    for key, value in table.items():
        flat |= (
            flatten(value, f"{prefix}{key}.") if isinstance(value, dict) and value else {prefix + key: value}
        )
    return flat


def _copied(value: Any) -> Any:
    """As `copy.deepcopy`, but several times faster and with one call per level, so that deep tables fit.

    Tuples and numpy's values become the lists and numbers that a file would have.
    """
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return dict(zip(value, map(_copied, value.values())))
    return list(map(_copied, value)) if isinstance(value, list | tuple | range) else value


def with_settings(table: Table, settings: Mapping[str, Any]) -> Table:
    """A copy of the table with dotted keys set; numbers in a key count a list's entries from 0."""
    check_depth(dict(settings), "A setting")
    table = _copied(table)
    for key in settings:
        _make_room(table, *key.split(".")[:2])
    places = [(*_locate(table, key), value) for key, value in settings.items()]
    for key, (parent, last, value) in zip(settings, places):
        displaced: Iterable[str] = _DISPLACES.get(last, ())
        if key.startswith("interim."):
            displaced = TIMING if last in TIMING else _LEVELS_DISPLACE.get(last, ())
        elif key.startswith("analysis.") and last in _ANALYSIS_KEYS and not _has_rule(table, settings):
            displaced = _ANALYSIS_KEYS
        elif key.split(".")[-2:-1] == ["treatment"] and not key.startswith(("dropout", "visits")):
            if last == "hazard_ratio":
                kept = {"breaks"} if isinstance(value, list) and "hazard_ratio" in parent else set()
                kept |= {"at", "difference"} if isinstance(value, list) and "solve" in value else set()
                displaced = {*LAW_KEYS, "difference"} - kept
            elif last in ("distribution", "rate", "scale", "median") and "hazard_ratio" in parent:
                displaced = ("hazard_ratio", "breaks", "difference", "at")
        for other in displaced if isinstance(parent, dict) else ():
            parent.pop(other, None)
    for parent, last, value in places:
        parent[last] = _copied(value)
    return table


def _make_room(table: Table, name: str, arm: str = "") -> None:
    """For one arm's part of a transition or an endpoint, which may be said another way in another table."""
    own, rival = table.get(name), table.get(_RIVALS.get(name, ""))
    if arm not in ("control", "treatment"):
        return
    if name in _TRANSITIONS and arm == "control" and isinstance(own, dict) and "control" not in own:
        own["control"] = {key: own.pop(key) for key in LAW_KEYS if key in own}
    if isinstance(rival, dict):
        for key in (arm, *LAW_KEYS) if arm == "control" else (arm,):
            rival.pop(key, None)
        if not rival:
            del table[_RIVALS[name]]


def _has_rule(table: Table, settings: Mapping[str, Any]) -> bool:
    """With a rule, an analysis has both an event count and a time, and neither replaces the other."""
    return "analysis.rule" in settings or "rule" in table["analysis"]


def _locate(table: Table, key: str) -> tuple[Any, Any]:
    parent: Any = table
    parts = key.split(".")
    if len(parts) > MOST_LEVELS:
        raise too_deep(f"The key {key[:20]}…")
    for depth, part in enumerate(parts):
        step: Any = part
        if isinstance(parent, list) and part.isdecimal() and int(part) < len(parent):
            step = int(part)
        elif not isinstance(parent, dict):
            held = (
                f"a list of {len(parent)}, counted from 0" if isinstance(parent, list) else "a single value"
            )
            raise BenchError(f"Cannot set {key}: {'.'.join(parts[:depth])} is {held}.")
        if depth < len(parts) - 1:
            parent = parent.setdefault(step, {}) if isinstance(parent, dict) else parent[step]
    return parent, step


def grid_size(grid: Grid) -> int:
    for key, values in grid.items():
        if not isinstance(values, list) or not values:
            raise BenchError(f"The grid needs a list of values for {key}, such as {key} = [200, 400].")
    count = math.prod(map(len, grid.values()))
    if count > MOST_GRID_POINTS:
        raise BenchError(f"The grid has {_many(count)} points, more than the limit of {MOST_GRID_POINTS:,}.")
    return count


def grid_points(grid: Grid) -> Iterator[Table]:
    grid_size(grid)
    check_depth(dict(grid), "The grid")
    return (dict(zip(grid, values)) for values in itertools.product(*map(_copied, grid.values())))


def check_count(scenarios: int, where: str) -> None:
    if scenarios > MOST_SCENARIOS:
        raise BenchError(
            f"{where} would make {scenarios:,} scenarios, more than the limit of {MOST_SCENARIOS:,}. "
            "Use fewer variants or grid values, or split them over several runs."
        )


def _many(count: int) -> str:
    return f"{count:,}" if count < 10**18 else f"about 10^{math.log10(count):.0f}"


def label(settings: Mapping[str, Any]) -> str:
    """The suffix that a scenario's name gets, which can be typed back in."""
    texts = {key: json.dumps(value, separators=(",", ":"), default=str) for key, value in settings.items()}
    return "".join(f":{key}={text}".replace('"', "") for key, text in texts.items())


class Variant(NamedTuple):
    """A file's table and the settings of one label on each axis. Few of a large design's are ever built."""

    base: Table
    steps: list[Table]
    labels: dict[str, str]

    def get(self, key: str, default: Any = None) -> Any:
        """A top-level value, such as `n`, without building the table."""
        return next((each[key] for each in (*reversed(self.steps), self.base) if key in each), default)

    def table(self) -> Table:
        changed = self.base
        # A rule from any axis keeps events and time from replacing each other.
        rules = [{"analysis.rule": step["analysis.rule"]} for step in self.steps if "analysis.rule" in step]
        for step in (*rules, *self.steps):
            changed = with_settings(changed, step)
        return changed


def variants(name: str, table: Table) -> Iterator[tuple[str, Variant]]:
    """One scenario per combination of the `[variants.AXIS.LABEL]` tables, named NAME/LABEL-LABEL."""
    check_depth(table, f"Scenario {name}")
    table = _copied(table)
    base = {key: value for key, value in table.items() if key not in ("variants", "skip_variants")}
    axes = table.get("variants", {})
    well_formed = isinstance(axes, dict) and all(
        isinstance(axis, dict) and axis and all(isinstance(each, dict) for each in axis.values())
        for axis in axes.values()
    )
    if not well_formed:
        raise BenchError(f"Scenario {name}: write each variant as a table [variants.AXIS.LABEL].")
    if not isinstance(skipped := table.get("skip_variants", []), list):
        raise BenchError(f'Scenario {name}: skip_variants must be a list, such as ["a-*"].')
    settings = [{text: flatten(changes) for text, changes in axis.items()} for axis in axes.values()]
    for suffix, labels in _combinations(name, axes, skipped):
        steps = [axis[text] for axis, text in zip(settings, labels)]
        yield f"{name}/{suffix}" if suffix else name, Variant(base, steps, dict(zip(axes, labels)))


def _combinations(name: str, axes: Table, skipped: list[Any]) -> list[tuple[str, tuple[str, ...]]]:
    """Each variant's name and its label on each axis. They are counted before any table is built."""
    count = math.prod(map(len, axes.values()))
    if count > _MOST_COMBINATIONS:
        raise BenchError(
            f"Scenario {name}: its variants combine in {_many(count)} ways, more than the limit of "
            f"{MOST_SCENARIOS:,} ({_MOST_COMBINATIONS:,} with those in skip_variants). Use fewer axes."
        )
    is_skipped = re.compile("|".join(fnmatch.translate(str(each)) for each in skipped) or "(?!)").match
    named = (("-".join(filter(None, labels)), labels) for labels in itertools.product(*axes.values()))
    kept = [each for each in named if not is_skipped(each[0])]
    check_count(len(kept), f"The variants of {name}")
    return kept
