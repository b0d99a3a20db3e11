"""What a file holds and which columns would be used, as far as that can be told of one that is refused."""

import contextlib
from dataclasses import dataclass, field, replace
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
from .tables.vocabulary import COLUMNS, column_key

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
        table = stack_groups(replace(read_table(path, read_bytes(path), options), options=options))
    except Refusal as error:
        return Survey(sheets=[hint.options["sheet"] for hint in error.hints if "sheet" in hint.options])
    except BenchError:
        return Survey()
    values = {}
    parameters = []
    for name in table.others([]):
        column = table[name]
        if len(column.texts) <= _MOST_VALUES:
            values[name] = list(column.categories.values())
        if column_key(name) in COLUMNS["param"]:
            parameters = list(column.categories.values())
    guessed = _guesses(table)
    if options.param or len(parameters) == 1:
        guessed["param"] = options.param or parameters[0]
    return Survey(list(dict.fromkeys(filter(None, table.names))), guessed, values, table.sheets, parameters)


def _guesses(table: Table) -> dict[str, str]:
    """Each role by itself, so that a question about one does not hide the others."""
    found = dict[str, str]()
    unless_refused = contextlib.suppress(BenchError)
    with unless_refused:
        table.named = named_columns(table)
    with unless_refused:
        found |= find_times(table)
    with unless_refused:
        status = find_status(table, found.get("time") or found.get("end"))
        if status and status.meaning != "unknown":
            found[status.meaning] = status.column
    with unless_refused:
        if arm := column_for(table, "arm"):
            found["arm"] = arm
            complete_flag(table, arm)
            found["control"], found["treatment"] = choose_arms(table, arm)
    with unless_refused:
        found["strata"] = ",".join(find_strata(table))
    with unless_refused:
        found["covariates"] = ",".join(covariate_columns(table))
    return {role: name for role, name in found.items() if name}
