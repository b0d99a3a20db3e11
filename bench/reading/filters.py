"""Narrowing a table to the rows of one trial and one endpoint."""

import operator
import re

import numpy as np

from ..errors import BenchError, unknown
from ..support.shell import command_line
from .codings import code, code_of, codes, counted
from .columns import column_for
from .missing import refuse_faults
from .numbers import decimal_mark, numbers, parse_number
from .options import ReadOptions
from .roles import Roles
from .table import Table
from .vocabulary import STACKS, column_key

_COMPARISONS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
_SETS = re.compile(
    r"(trial|study|dataset|i?sim|simulation|i?rep|replicate|replication|iter|iteration|nct)(id|no|num|number|name)?"
)
_POPULATION = re.compile(r"(itt|fas|rand|saf|pprot|anl\d\d)f[ln]$")
_OUTCOME_FLAG = re.compile(r"dth|death|abl|crit\d|aocc|disc|dsrae|trtem")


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
        refuse_faults(table, [name])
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
    for name in table.others(roles.used, _may_name_sets) if options.trial is None else ():
        values, spellings = codes(table, name)
        key, quoted = column_key(name), command_line(name)
        if len(spellings) < 2:
            continue
        # The same names also serve for a patient's number, as REDCap's study_id does.
        arms_in_sets = len(set(zip(values, table.labels(roles.arm))))
        if key not in STACKS and (arms_in_sets < 1.8 * len(spellings) or len(values) < 4 * len(spellings)):
            continue
        held = counted(values, spellings)
        one = f"--where {command_line(f'{name}={next(filter(None, spellings.values()))}')}"
        each = f"`bench run --datasets FILE --trial {quoted}`"
        if key.startswith("study") and len(spellings) == 2:  # often the two stages or cohorts of one trial
            table.notices.append(
                f"The rows of two studies in '{name}' were pooled: {held}. "
                f"Use --strata {quoted}, {one} or {each}."
            )
            continue
        raise BenchError(
            f"Column '{name}' marks several sets of rows: {held}. Choose one, as in {one}; take each in turn "
            f"with {each}; or pool them with --strata {quoted} or --trial none."
        )


def _may_name_sets(name: str) -> bool:
    return column_key(name) in STACKS or bool(_SETS.fullmatch(column_key(name)))


def note_population_flags(table: Table) -> None:
    """ADaM's flags end in FL, with Y for the rows that belong; some have a twin in FN, with 1."""
    keys = set(map(column_key, table.names))
    for name in table.others([], lambda name: re.fullmatch(r"\w{2,}f[ln]", column_key(name))):
        key, (values, spellings) = column_key(name), codes(table, name)
        yes, allowed = ("y", {"y", "n"}) if key.endswith("l") else ("1", {"1", "0"})
        has_twin = yes == "1" and f"{key[:-1]}l" in keys
        is_flag = set(values[~table.missing(name)]) <= allowed
        if not _POPULATION.match(key) and (_OUTCOME_FLAG.match(key) or not is_flag or yes not in spellings):
            continue
        if not has_twin and (outside := int((values != yes).sum())):
            table.notices.append(
                f"{outside} rows do not have {name} = {yes.upper()} and were kept; "
                f"--where {name}={yes.upper()} leaves them out."
            )
