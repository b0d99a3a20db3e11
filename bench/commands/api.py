"""The commands as functions that return pandas frames. Keywords are named as the flags are."""

import functools
import inspect
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Concatenate, ParamSpec, TypeVar

import pandas as pd

from ..data.dataset import Dataset
from ..data.result import NUMBERS
from ..data.trial import Trial
from ..reporting.json_documents import run_document
from ..reporting.runs.factorial.factors import with_factor_columns
from ..reporting.sizes.sections import size_documents
from . import choose as _choose
from . import compare as _compare
from . import report as _report
from . import reproduce as _reproduce
from . import run as _run
from . import scenario as _scenario
from . import simulate as _simulate
from . import size as _size
from .common import Caller
from .keywords import spelt_out

P = ParamSpec("P")
Answer = TypeVar("Answer")
Converted = TypeVar("Converted")

_NOT_STORED = ("db", "jobs", "scheduler", "timeout", "progress", "fresh", "debug", "figure_format")


def offered(
    command: Callable[Concatenate[Caller, P], Answer], convert: Callable[[Answer], Converted]
) -> Callable[P, Converted]:
    """The command with its own parameters and docstring, and its answer converted."""
    signature = inspect.Signature(
        spelt_out(command)[1:], return_annotation=inspect.signature(convert).return_annotation
    )

    @functools.wraps(command)
    def function(*args: P.args, **kwargs: P.kwargs) -> Converted:
        bound = signature.bind(*args, **kwargs)
        bound.apply_defaults()
        reading = bound.arguments.pop("reading", {})
        return convert(command(Caller(_call(command.__name__, bound.arguments | reading)), *args, **kwargs))

    function.__dict__["__signature__"] = signature
    function.__module__ = "bench"
    return function


def _call(name: str, arguments: Mapping[str, Any]) -> str:
    """The call as it is stored with the run: what decides the results, and no data."""

    def shown(value: Any) -> str:
        if isinstance(value, list | tuple):
            return f"[{', '.join(map(shown, value))}]"
        if isinstance(value, os.PathLike):
            return repr(os.fspath(value))
        return (
            repr(value)
            if isinstance(value, str | int | float | dict)
            else f"<{getattr(value, 'name', type(value).__name__)}>"
        )

    given = [
        f"{key}={shown(value)}"
        for key, value in arguments.items()
        if key not in _NOT_STORED and value is not None and not (isinstance(value, tuple) and not value)
    ]
    return f"bench.{name}({', '.join(given)})"


def _frame(rows: Iterable[dict[str, Any]], **attrs: Any) -> pd.DataFrame:
    frame = pd.DataFrame(list(rows))
    frame = frame.astype(
        {name: float for name in (*NUMBERS, "true_value", "rejection_rate", "mcse") if name in frame}
    )
    frame.attrs = attrs
    return frame


def _trial(dataset: Dataset) -> Trial:
    for notice in dataset.notices:  # which neither a trial nor a table has a place for
        print(f"Note: {notice}", file=sys.stderr)
    return dataset.trial


def _table(found: _report.Report) -> pd.DataFrame:
    document = run_document(found.summary, found.comparison, found.view)
    attrs = {key: document[key] for key in ("run", "complete", "recommendation")}
    if found.dataset:
        _trial(found.dataset)
        keys = ("columns", "control", "treatment", "notices", "dropped", "sha256")
        attrs["data"] = {key: getattr(found.dataset, key) for key in keys}
        attrs["data"]["arms"] = document["dataset_arms"]
    table = found.table or ("scenarios" if found.summary.scenarios else "datasets")
    return _frame(with_factor_columns(document.get(table, []), found.summary.run), **attrs)


def _results(found: _report.Export) -> pd.DataFrame:
    return _frame(with_factor_columns(found.rows, found.run), run=found.run.id, complete=found.run.complete)


def _sizes(found: _size.Sizes) -> pd.DataFrame:
    return pd.DataFrame(size_documents(found.rows))


def _patients(trials: _simulate.Trials) -> pd.DataFrame:
    return trials.table()


def _with_null(fit: _scenario.Fit) -> list[dict[str, Any]]:
    return [{"name": fit.about["name"] + suffix, **table} for suffix, table in zip(("", "-null"), fit.tables)]


def _as_it_is(trial: Trial) -> Trial:
    return trial


run = offered(_run.run, _table)
choose = offered(_choose.choose, _table)
resume = offered(_run.resume, _table)
compare = offered(_compare.compare, _table)
read_trial = offered(_compare.read_trial, _trial)
report = offered(_report.report, _table)
export = offered(_report.export, _results)
replicate = offered(_report.replicate, _as_it_is)
reproduce = offered(_reproduce.reproduce, _table)
size = offered(_size.size, _sizes)
simulate = offered(_simulate.simulate, _patients)
fit_scenario = offered(_scenario.fit_scenario, _with_null)
