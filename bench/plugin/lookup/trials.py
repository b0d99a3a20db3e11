"""From what the user gave (names, globs, files, frames) to real trials."""

import dataclasses
import math
import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...data.dataset import Dataset
from ...data.trial import Trial
from ...support.errors import BenchError, listing, no_such_file, unknown
from ..registry import Registry
from .names import is_folder, items, matches

if TYPE_CHECKING:
    from ...reading import ReadOptions, Unreadable

_IN_ORDER = "these data are already in order. Leave it out."
_CHOICES = ("covariates", "endpoints", "competing", "drop_missing", "missing_at_random")


@dataclasses.dataclass(frozen=True)
class Selection:
    """`unreadable` gives the reason for each trial that was left out; `remarks` are for stderr."""

    datasets: list[Dataset]
    unreadable: dict[str, str]
    remarks: list[str]


def refuse_reading(options: Mapping[str, Any], because: str) -> None:
    """Raise if any reading option was given where nothing is read."""
    if given := {key: value for key, value in options.items() if value is not False}:
        from ...reading import ReadOptions

        for key in ReadOptions.of(**given).given:
            raise BenchError(f"--{key.replace('_', '-')} is for reading a file or frame; {because}")


def with_horizon(dataset: Dataset, horizon: float | None) -> Dataset:
    if horizon is None:
        return dataset
    if not (math.isfinite(horizon) and horizon > 0):
        raise BenchError(f"The horizon must be a time above 0, not {horizon}.")
    return dataclasses.replace(dataset, horizon=float(horizon))


def with_margin(dataset: Dataset, margin: float | None) -> Dataset:
    if margin is None:
        return dataset
    if not (math.isfinite(margin) and margin > 1):
        raise BenchError(
            f"--margin is a hazard ratio above 1, such as 1.3, not {margin:g}. For a margin on another "
            "scale, give it to the method, as in rmst:tau=24:margin=1.5."
        )
    return dataclasses.replace(dataset, margin=float(margin))


def load_dataset(registry: Registry, data: Any, horizon: float | None = None, **options: Any) -> Dataset:
    """`data` is a bundled name, a path, a pandas frame, a `Trial` or a `Dataset`."""
    from ...reading import ReadOptions, read_dataset, read_frame

    reading = ReadOptions.of(**options)
    if isinstance(data, os.PathLike) or (isinstance(data, str) and data not in registry.datasets):
        if Path(data).is_dir():
            raise BenchError(
                f"{data} is a folder. Name one file in it, or take all with `bench run --datasets`."
            )
        if not os.path.exists(data):  # noqa: PTH110 (never raises)
            if isinstance(data, str) and not Path(data).suffix and Path(data).name == data:
                raise unknown("data set or file", data, registry.datasets)
            raise no_such_file(os.fspath(data))
        dataset = read_dataset(Path(data), reading)
    elif isinstance(data, str):
        dataset = _registered(registry, data, reading)
    elif isinstance(data, Trial | Dataset):
        refuse_reading(options, _IN_ORDER)
        dataset = Dataset("data", data) if isinstance(data, Trial) else data
    elif _is_frame(data):
        dataset = read_frame(data, reading)
    else:
        raise BenchError(
            f"Cannot read a {type(data).__name__}. Give a name, a path, a pandas DataFrame or a Trial."
        )
    return with_horizon(dataset, horizon)


def _registered(registry: Registry, name: str, reading: "ReadOptions") -> Dataset:
    """A bundled trial is in order, but its covariates and endpoints may be chosen."""
    choices = _CHOICES if isinstance(registry.datasets[name], Path) else ()
    refuse_reading({key: value for key, value in reading.given.items() if key not in choices}, _IN_ORDER)
    return registry.dataset(name, reading if reading.given else None)


def _is_frame(data: Any) -> bool:
    return hasattr(data, "columns") and hasattr(data, "index")


def _needs_reading(source: Any) -> bool:
    return isinstance(source, Path) or _is_frame(source)


def select_datasets(registry: Registry, choice: Any, **options: Any) -> Selection:
    """`choice` lists names, globs, files, folders, frames and trials, or maps a name to each.

    A trial that cannot be read is left out with its reason, unless none can be.
    """
    from ...reading import ReadOptions

    reading, remarks = ReadOptions.of(**options), list[str]()
    given = choice.items() if isinstance(choice, Mapping) else [(None, item) for item in items(choice)]
    sources = [(name, source) for name, item in given for source in _sources(item, registry, remarks)]
    if not any(_needs_reading(source) for _, source in sources):
        choices = _CHOICES if all(isinstance(source, str) for _, source in sources) else ()
        refuse_reading({key: value for key, value in options.items() if key not in choices}, _IN_ORDER)
    found = []
    for name, source in sources:
        trials = _read(source, registry, reading)
        for trial in trials:
            own = trial.name if name is None else str(name) if len(trials) == 1 else f"{name}/{trial.name}"
            found.append((dataclasses.replace(trial, name=own), source if isinstance(source, Path) else None))
    named = list(_told_apart(found, remarks))
    datasets = [each for each in named if isinstance(each, Dataset)]
    unreadable = {each.name: each.message for each in named if not isinstance(each, Dataset)}
    if not named:
        raise BenchError("No data set given; `bench list datasets` shows them.")
    if not datasets:
        several = f"None of the {len(named):,} trials could be read. The first: " if len(named) > 1 else ""
        raise BenchError(several + next(iter(unreadable.values())))
    return Selection(datasets, unreadable, remarks)


def _sources(item: Any, registry: Registry, remarks: list[str]) -> list[Any]:
    """A name, glob or folder as the registered names and the paths that it stands for."""
    from ...reading import DATA_SUFFIXES

    if not isinstance(item, str | os.PathLike):
        return [item]
    text = os.fspath(item)
    if text == "all" or (isinstance(item, str) and text in registry.datasets) or not is_folder(text):
        return matches(text, registry.datasets, "data set", registry)
    try:  # names that start with ~$ are Excel's lock files
        entries = [each for each in sorted(Path(text).iterdir()) if not each.name.startswith((".", "~$"))]
    except OSError as error:
        raise BenchError(f"The folder {text} cannot be read: {error.strerror}.") from None
    files = [each for each in entries if each.suffix.lower() in DATA_SUFFIXES and not is_folder(each)]
    if not files:
        raise BenchError(
            f"The folder {text} holds no data file. For its subfolders, or other endings, give a pattern "
            f"in quotes, such as '{Path(text) / '*' / '*.csv'}'."
        )
    if others := [each.name + ("/" if is_folder(each) else "") for each in entries if each not in files]:
        remarks.append(f"Passed over in {text}, as not data files: {listing(others, 4)}.")
    return files


def _read(source: Any, registry: Registry, reading: "ReadOptions") -> list["Dataset | Unreadable"]:
    from ...reading import Unreadable, read_trials

    if _needs_reading(source):
        return read_trials(source, reading)
    is_bundled = isinstance(source, str) and isinstance(registry.datasets.get(source), Path)
    choices = {key: value for key, value in reading.given.items() if key in _CHOICES}
    if not (is_bundled and choices):
        return [load_dataset(registry, source)]
    try:
        return [load_dataset(registry, source, **choices)]
    except BenchError as error:
        return [Unreadable(source, str(error))]


def _told_apart(
    found: list[tuple["Dataset | Unreadable", Path | None]], remarks: list[str]
) -> Iterator["Dataset | Unreadable"]:
    """Each trial once, under a name of its own. Namesakes take as much of their paths as that needs."""
    namesakes = defaultdict[str, dict[str, tuple["Dataset | Unreadable", Path | None]]](dict)
    for trial, path in found:
        content = trial.data_hash if isinstance(trial, Dataset) else trial.message
        _, first = namesakes[trial.name].setdefault(content, (trial, path))
        if path and first and path.resolve() != first.resolve():
            remarks.append(f"{path} repeats the trial {trial.name} of {first}; it is counted once.")
    taken = {name for name, group in namesakes.items() if len(group) == 1}
    for name, group in namesakes.items():
        if len(group) == 1:
            yield from (trial for trial, _ in group.values())
            continue
        trials, paths = zip(*group.values())
        for trial, longer in zip(trials, _longer_names(name, paths)):
            free, copies = longer, 1
            while free in taken:
                free = f"{longer}-{(copies := copies + 1)}"
            taken.add(free)
            yield dataclasses.replace(trial, name=free)


def _longer_names(name: str, paths: tuple[Path | None, ...]) -> list[str]:
    """Such as a.csv and a.xlsx, 2019/a.csv and 2020/a.csv, or long.csv/a for a trial within a file."""

    def longer(path: Path | None, depth: int) -> str:
        if path is None:
            return name
        tail = os.fsencode("/".join(path.absolute().parts[1:][-depth:])).decode(errors="replace")
        return tail if path.stem == name else f"{tail}/{name}"

    deepest = max((len(path.absolute().parts) for path in paths if path), default=1)
    attempts = [[longer(path, depth) for path in paths] for depth in range(1, deepest + 1)]
    return max(attempts, key=lambda names: len(set(names)))
