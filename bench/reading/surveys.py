"""What a file holds and which columns would be used, as far as that can be told of one that is refused."""

import contextlib
from dataclasses import dataclass, field
from pathlib import Path

from ..support.errors import BenchError
from .formats.detection import read_bytes, read_table
from .hints import Refusal
from .options import ReadOptions
from .roles.arms import choose_arms
from .roles.assignment import find_strata, find_times, named_columns
from .roles.columns import column_for
from .roles.covariates import covariate_columns
from .roles.layouts import stack_groups
from .roles.missing import complete_flag
from .roles.status import find_status
from .tables.table import Table
from .tables.vocabulary import COLUMNS

_MOST_VALUES = 30


@dataclass(frozen=True)
class Survey:
    """`guessed` has what is in force, given or not, for each field of `ReadOptions` that can be told.

    `values` has the labels of each column that has few, and `parameters` those that --param takes.
    """

    columns: list[str] = field(default_factory=list)
    guessed: dict[str, str] = field(default_factory=dict)
    values: dict[str, list[str]] = field(default_factory=dict)
    sheets: list[str] = field(default_factory=list)
    parameters: list[str] = field(default_factory=list)


def survey(path: Path, options: ReadOptions) -> Survey:
    try:
        table = stack_groups(read_table(path, read_bytes(path), options), options)
    except Refusal as error:
        return Survey(sheets=[hint.options["sheet"] for hint in error.hints if "sheet" in hint.options])
    except BenchError:
        return Survey()
    few = [name for name in table.others([]) if len(table[name].texts[0]) <= _MOST_VALUES]
    values = {name: _labels(table, name) for name in few}
    named = table.others([], table.named_like(COLUMNS["param"]).__contains__)
    parameters, guessed = _labels(table, named[0]) if named else [], _guesses(table, options)
    if options.param or len(parameters) == 1:
        guessed["param"] = options.param or parameters[0]
    return Survey(list(dict.fromkeys(filter(None, table.names))), guessed, values, table.sheets, parameters)


def _labels(table: Table, name: str) -> list[str]:
    return list(table[name].spellings_in(~table[name].unlabelled).values())


def _guesses(table: Table, options: ReadOptions) -> dict[str, str]:
    """Each role by itself, so that a question about one does not hide the others."""
    found, taken, unless_refused = dict[str, str](), frozenset[str](), contextlib.suppress(BenchError)
    with unless_refused:
        taken = named_columns(table, options)
    with unless_refused:
        found |= find_times(table, options)
    with unless_refused:
        status = find_status(table, options, taken, found.get("time") or found.get("end"))
        if status and status.meaning != "unknown":
            found[status.meaning] = status.column
    with unless_refused:
        if arm := column_for(table, "arm", options.arm, taken):
            found["arm"] = arm
            complete_flag(table, arm)
            found["control"], found["treatment"] = choose_arms(table, arm, options)
    with unless_refused:
        found["strata"] = ",".join(find_strata(table, options))
    with unless_refused:
        found["covariates"] = ",".join(covariate_columns(table, options))
    return {role: name for role, name in found.items() if name}
