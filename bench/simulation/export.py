"""Simulated trials as tables."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..data.columns import KINDS, covariate_column, kind_of
from ..support.arrays import Array
from ..support.errors import BenchError
from ..survival.chunk import Chunk
from .design import Design
from .scenario import Scenario
from .source import Source


def trial_frames(scenarios: Sequence[Source], seed: int, reps: int) -> Iterator[pd.DataFrame]:
    """A frame per chunk and look, all with the same columns. `enrolled` is the calendar time of entry."""
    sequential = any(each.interim for each in scenarios)
    dated = any(isinstance(each, Scenario) for each in scenarios)
    blanks = _blanks(scenarios, seed)
    for scenario in scenarios:
        for start in range(0, reps, scenario.chunk_limit):
            looks = scenario.draw(seed, start, min(start + scenario.chunk_limit, reps), scenario.looks)
            for look, drawn in enumerate(looks.values(), 1):
                columns: dict[str, Any] = {"scenario": scenario.name} if len(scenarios) > 1 else {}
                columns |= {"replicate": drawn.chunk.each(start + np.flatnonzero(drawn.has_patients))}
                columns |= {"look": look} if sequential else {}
                own = _columns(scenario, drawn.chunk)
                columns |= {name: own[name] if name in own else blanks[name](own) for name in blanks}
                if dated:
                    columns["enrolled"] = np.nan if drawn.entry is None else drawn.entry
                yield pd.DataFrame(columns)


def _columns(source: Source, chunk: Chunk) -> dict[str, Array]:
    """The chunk's columns as a user would record them: flags as 0 and 1, strata and factors by name."""
    columns = {
        name: each.astype(int) if kind_of(name) == "flag" else each for name, each in chunk._columns.items()
    }
    if not isinstance(source, Scenario):
        return columns | (
            {"stratum": columns["stratum"].astype(str).astype(object)} if "stratum" in columns else {}
        )
    design = source.design
    if design.strata:
        names = [each.name or str(index + 1) for index, each in enumerate(design.strata)]
        columns["stratum"] = np.array(names, dtype=object)[columns["stratum"]]
    for name, covariate in design.covariates.items():
        if covariate.observed and (labels := covariate.labels):
            column = covariate_column(name)
            level = sum(at * columns.pop(f"{column}={label}") for at, label in enumerate(labels) if at)
            columns[column] = np.array(labels, dtype=object)[np.asarray(level, dtype=int)]
    return columns


def _blanks(scenarios: Sequence[Source], seed: int) -> dict[str, Callable[[dict[str, Array]], Any]]:
    """Every column of any of the scenarios, in order, with what stands for it where a scenario lacks it."""
    shapes = {
        _shape(each.design) if isinstance(each, Scenario) else each.name: each for each in scenarios
    }.values()
    types = {
        name: array.dtype
        for each in shapes
        for name, array in _columns(each, each.simulate(seed, 0, 1).chunk).items()
    }
    order = list(dict.fromkeys(["time", "event", "arm", "stratum", *KINDS, "endpoints"]))
    names = sorted(types, key=lambda name: order.index(name.partition(".")[0]))
    return {name: partial(_blank, name, types[name]) for name in names}


def _shape(design: Design) -> tuple[Any, ...]:
    covariates = [(name, each.observed, bool(each.shares)) for name, each in design.covariates.items()]
    features = (design.strata, design.visits, design.competing, design.endpoints)
    return (*map(bool, features), design.endpoint, *covariates)


def _blank(name: str, kind: np.dtype[Any], own: dict[str, Array]) -> Any:
    stem, dot, last = name.rpartition(".")
    time, event = (own.get(f"{stem}{dot}{each}") for each in ("time", "event"))
    if time is not None and event is not None and last in ("left", "right", "competing"):
        return {"left": time, "right": np.where(event, time, np.inf), "competing": 0}[last]
    if name == "stratum":
        return "all"
    return pd.array([None] * len(own["time"]), dtype={"O": "string", "i": "Int64"}.get(kind.kind, float))


def trial_table(scenarios: Sequence[Source], seed: int, reps: int) -> pd.DataFrame:
    """All the frames as one, if there is the memory for it."""
    first = list(trial_frames(scenarios, seed, 1))
    rows = reps * sum(map(len, first))
    needed = 2 * 8 * rows * len(first[0].columns)  # the parts, and the whole
    try:
        np.empty(needed, dtype=np.uint8)  # only asks the system; no page is touched
        return pd.concat(trial_frames(scenarios, seed, reps), ignore_index=True)
    except MemoryError:
        raise BenchError(
            f"A table of about {rows:,} patients needs {needed / 2**30:,.1f} GB, more memory than there is. "
            "Ask for fewer reps, or use the command `bench simulate`, which writes a file piece by piece."
        ) from None
