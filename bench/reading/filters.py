"""Narrowing a table to one row per patient."""

import operator
import re
import shlex

import numpy as np

from ..errors import BenchError, listing, unknown
from .codings import code, code_of, codes, counted
from .numbers import decimal_mark, numbers, parse_number
from .options import ReadOptions
from .roles import Roles, column_for
from .table import Table
from .vocabulary import SITES, STACKS, column_key

_COMPARISONS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}


def apply_where(table: Table, options: ReadOptions) -> None:
    # A column's own name may hold one of the signs.
    odd = "".join(f"{re.escape(name)}|" for name in table.names if re.search("[=<>!]", name))
    for condition in options.where:
        parts = re.fullmatch(rf"\s*({odd}.+?)\s*(==|!=|<=|>=|=|<|>)\s*(.*?)\s*", condition, re.DOTALL)
        if not parts:
            raise BenchError(
                f"Cannot read --where {condition}. Write COLUMN=VALUE, or use one of != < <= > >=."
            )
        name, sign, value = table.find(parts[1]), parts[2], parts[3].strip("\"'")
        if sign in _COMPARISONS:
            limit = parse_number(value, "point")
            if limit is None:
                raise BenchError(f"--where {condition} needs a number after {sign}.")
            column, bad = numbers(table, name, options.decimal or decimal_mark(table, name))
            table.refuse(
                name, bad, "holds values that are not numbers", f"Correct them, or use = instead of {sign}."
            )
            wanted = _COMPARISONS[sign](column, limit)
        else:
            values, spellings = codes(table, name)
            whole = [each for each in (parts[3], value) if code(each) in spellings]
            listed = {code_of(table, name, each): each.strip() for each in whole[:1] or value.split(",")}
            if absent := [text for each, text in listed.items() if each not in spellings]:
                raise unknown(f"value of '{name}'", absent[0], spellings.values())
            wanted = np.isin(values, list(listed)) != (sign == "!=")
        if not wanted.any():
            raise BenchError(f"No row is left by --where {condition}.")
        table.notices.append(f"--where {condition} kept {wanted.sum():,} of {len(wanted):,} rows.")
        table.keep(wanted)


def choose_parameter(table: Table, options: ReadOptions) -> str | None:
    """Keep one ADaM parameter; return its code."""
    name = column_for(table, "param", None)
    if name is None:
        if options.param is not None:
            raise BenchError(
                "--param needs a PARAMCD column, and there is none. Use --where COLUMN=VALUE instead."
            )
        return None
    values, spellings = codes(table, name)
    if options.param is None and len(spellings) > 1:
        raise BenchError(
            f"Column '{name}' has several parameters: {counted(values, spellings)}. Choose one with --param."
        )
    wanted = next(iter(spellings)) if options.param is None else code(options.param)
    if wanted not in spellings:
        raise unknown("parameter", str(options.param), spellings.values())
    table.keep(values == wanted)
    return spellings[wanted]


def refuse_stacked_trials(table: Table, roles: Roles, options: ReadOptions) -> None:
    for name in table.named_like(STACKS) if options.trial is None else ():
        values, spellings = codes(table, name)
        if len(spellings) > 1 and name not in (
            roles.arm,
            *roles.strata,
            roles.status and roles.status.column,
        ):
            raise BenchError(
                f"Column '{name}' marks several sets of rows: {counted(values, spellings)}. "
                "Choose one, as in "
                f"--where {shlex.quote(f'{name}={next(iter(spellings.values()))}')}; "
                "or give --trial none if they are one trial."
            )


def note_population_flags(table: Table) -> None:
    for name in table.named_like({"ittfl", "fasfl", "randfl", "anl01fl"}):
        if outside := int((codes(table, name)[0] != "y").sum()):
            table.notices.append(
                f"{outside} rows do not have {name} = Y and were kept; --where {name}=Y leaves them out."
            )


def refuse_repeated_subjects(table: Table, roles: Roles, options: ReadOptions) -> None:
    name = None if options.subject == "none" else column_for(table, "subject", options.subject)
    if name is None:
        return
    # Plain patient numbers may start again in each arm or site; a USUBJID may not.
    scope = [] if column_key(name) == "usubjid" or options.subject else [roles.arm, *table.named_like(SITES)]
    known = ~table.missing(name)
    keys = list(zip(*(table.labels(column)[known] for column in (name, *scope))))
    if len(set(keys)) == len(keys):
        return
    first: dict[tuple[str, ...], int] = {}
    key, row = next(
        (key, row) for key, row in zip(keys, table.rows[known]) if first.setdefault(key, row) != row
    )
    choices = []
    for other in table.names:
        if other and other not in roles.columns.values() and table.names.count(other) == 1:
            labels = table.labels(other)[known]
            if len(set(labels)) <= 12 and len(set(zip(keys, labels))) == len(keys):
                choices += [f"--where {shlex.quote(f'{other}={value}')}" for value in sorted(set(labels))]
    cure = (
        f"Choose one set of rows: {listing(choices, 12)}"
        if choices
        else "Keep one row for each, with --where or in the file"
    )
    raise BenchError(
        f"Subject '{key[0]}' is repeated in column '{name}' (rows {first[key]} and {row}; "
        f"{len(keys) - len(set(keys)):,} "
        f"repeats in all). {cure}. If the column does not identify patients, give --subject none."
    )
