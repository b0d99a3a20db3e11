"""From what the user gave (names, globs, files, frames) to real trials."""

import dataclasses
import math
import os
from pathlib import Path
from typing import Any

from ..dataset import Dataset
from ..errors import BenchError, no_such_file, unknown
from ..registry import Registry
from ..trial import Trial
from .names import Names, items, matches


def with_horizon(dataset: Dataset, horizon: float | None) -> Dataset:
    if horizon is None:
        return dataset
    if not (math.isfinite(horizon) and horizon > 0):
        raise BenchError(f"The horizon must be a time above 0, not {horizon}.")
    return dataclasses.replace(dataset, horizon=float(horizon))


def load_dataset(registry: Registry, data: Any, horizon: float | None = None, **options: Any) -> Dataset:
    """`data` is a bundled name, a path, a pandas frame, a `Trial` or a `Dataset`."""
    from ..reading import ReadOptions, read_dataset, read_frame

    reading = ReadOptions.of(**options)
    if isinstance(data, os.PathLike) or (isinstance(data, str) and data not in registry.datasets):
        if Path(data).is_dir():
            raise BenchError(f"{data} is a folder. Name one file in it.")
        if not os.path.exists(data):  # noqa: PTH110 (never raises)
            if isinstance(data, str) and not Path(data).suffix and Path(data).name == data:
                raise unknown("data set or file", data, registry.datasets)
            raise no_such_file(os.fspath(data))
        dataset = read_dataset(Path(data), reading)
    elif isinstance(data, str | Trial | Dataset):
        if reading.given:
            flag = next(iter(reading.given)).replace("_", "-")
            raise BenchError(
                f"--{flag} is for reading a file or frame; these data are already in order. Leave it out."
            )
        dataset = (
            registry.dataset(data)
            if isinstance(data, str)
            else Dataset("data", data)
            if isinstance(data, Trial)
            else data
        )
    elif hasattr(data, "columns") and hasattr(data, "index"):
        dataset = read_frame(data, reading)
    else:
        raise BenchError(
            f"Cannot read a {type(data).__name__}. Give a name, a path, a pandas DataFrame or a Trial."
        )
    return with_horizon(dataset, horizon)


def select_datasets(registry: Registry, choice: Names | Dataset) -> list[Dataset]:
    from ..reading import read_dataset

    chosen: dict[str, Dataset] = {}
    for item in items(choice):
        found = (
            [item]
            if isinstance(item, Dataset)
            else matches(os.fspath(item), registry.datasets, "data set", registry)
        )
        for match in found:
            if isinstance(match, str):
                match = registry.dataset(match)
            dataset = match if isinstance(match, Dataset) else read_dataset(match)
            if chosen.setdefault(dataset.name, dataset).sha256 != dataset.sha256:
                raise BenchError(f"Two different data sets are called '{dataset.name}'; rename one file.")
    return list(chosen.values())
