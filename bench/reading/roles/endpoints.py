"""Several endpoints in one file: each has rows of its own, as in ADTTE, or a time and a status of its own."""

import re
from dataclasses import dataclass, replace

from ...data.columns import OUTCOME, endpoint_column
from ...data.trial import ENDPOINT_NAME
from ...support.errors import BenchError, listing
from ..hints import Question
from ..options import ReadOptions
from ..tables.table import Table
from .codings import counted
from .columns import ask_for, only_one, parameter_column
from .partners import is_ambiguous, own_statuses, times_of

_EXPORTED = re.compile(r"endpoints\.([\w-]+)\.(time|left)")
_OUTCOME_OPTIONS = ("time", "event", "censored", "left", "right", "end")


@dataclass(frozen=True)
class Endpoint:
    """`table` reads as the endpoint's trial. If it has rows of its own, they have `value` in `column`."""

    name: str
    table: Table
    column: str = ""
    value: str = ""


def find_endpoints(table: Table) -> list[Endpoint]:
    """The main endpoint comes first. It has no name if none was asked for."""
    parameter = parameter_column(table)
    if table.options.param is not None and parameter is None:
        raise BenchError("--param needs a PARAMCD column. Use --where COLUMN=VALUE instead.")
    items = table.split(table.options.listed("endpoints")) if table.options.endpoints else _exported(table)
    if parameter:
        column = table[parameter]
        given = table.options.param
        if given is None and not items and len(column.spellings) > 1:
            raise Question(
                f"Column '{parameter}' has several parameters: {counted(column)}. Choose one with --param; "
                f"or several, the main one first, as in --param {','.join([*column.spellings.values()][:2])}."
            )
        chosen = table.split([given or ""])
        if not items and len(chosen) < 2:
            return [_with_rows("", table, parameter, given or column.labels[0])]
        listed = {item.casefold() for item in items}
        items = [each for each in chosen if each.casefold() not in listed] + items
        items.sort(key=lambda item: item.casefold() not in map(str.casefold, chosen[:1]))
    found = [_endpoint(item, table, parameter, not place) for place, item in enumerate(items)]
    names = [each.name for each in found]
    if len(set(names)) < len(names):
        raise BenchError(f"An endpoint is named twice: {listing(names)}.")
    return found or [Endpoint("", table)]


def _endpoint(item: str, table: Table, parameter: str | None, is_main: bool) -> Endpoint:
    given, *parts = (part.strip() for part in item.split(":", 2))
    name = given.casefold()
    if not (ENDPOINT_NAME.fullmatch(name) and all(parts)) or (len(parts) == 1 and "=" not in parts[0]):
        raise BenchError(
            f"Cannot read the endpoint '{item}'. Write NAME, NAME:TIME:STATUS or NAME:COLUMN=VALUE."
        )
    if len(parts) == 1:
        column, _, value = parts[0].partition("=")
        return _with_rows(name, table, table.find(column), value)
    if parameter and not parts:
        return _with_rows(name, table, parameter, given)
    if clash := table.options.given.keys() & _OUTCOME_OPTIONS:
        raise BenchError(f"Leave out --{min(clash)}: --endpoints names the columns, as NAME:TIME:STATUS.")
    own = table.options if is_main else replace(table.options, event_value=(), competing=())
    rows = table.with_value(parameter, table[parameter].codes[0]) if parameter else table.copy()
    if parameter and len(table[parameter].spellings) > 1:
        raise BenchError(f"Each endpoint has its own rows in '{parameter}'. Write {name}:{parameter}=VALUE.")
    rows.options = _with_columns(name, table, parts, own)
    return Endpoint(name, rows)


def _with_rows(name: str, table: Table, column: str, value: str) -> Endpoint:
    spellings = table[column].spellings
    wanted = table.code_of(column, value, spellings)
    return Endpoint(name, table.with_value(column, wanted), column, spellings[wanted])


def _with_columns(name: str, table: Table, parts: list[str], options: ReadOptions) -> ReadOptions:
    if not parts and (flat := _flat_columns(table, name)):
        competing = options.competing or flat.get("competing", "none")
        return ReadOptions.of(**options.given | {"event": "none"} | flat | {"competing": competing})
    time, status = parts or _columns_named_after(table, name)
    status, _, value = (status, "", "") if status in table.names else status.partition("=")
    values = value.split("+") if value else options.event_value
    if is_ambiguous(status) and not values:
        raise Question(
            f"In a column named like '{status}', 1 may be an event or censored. Say which value is the "
            f"event, as in --endpoints {name}:{time}:{status}=0 or =1."
        )
    times = {"end" if options.start else "time": time if time in table.names else time.replace("+", ",")}
    return ReadOptions.of(**options.given | times | {"event": status, "event_value": values})


def _columns_named_after(table: Table, name: str) -> tuple[str, str]:
    flag = f"--endpoints {name}:TIME:STATUS"
    time = only_one(table, f"time of {name}", times_of(table, name, bool(table.options.start)), flag)
    if time and (status := only_one(table, f"status of {name}", own_statuses(table, time), flag)):
        return time, status
    raise ask_for(table, f"No time and status are named after the endpoint '{name}'. Name them with {flag}.")


def _flat_columns(table: Table, name: str) -> dict[str, str]:
    """Those that `bench simulate` wrote for an endpoint; the plain ones, if they repeat them."""
    own = {key: column for key in OUTCOME if (column := endpoint_column(name, key)) in table.names}
    ends = ("left", "right") if "left" in own else ("time", "event")
    own = {key: column for key, column in own.items() if key in (*ends, "competing")}
    is_main = all(key in table.names and (table[key].labels == table[own[key]].labels).all() for key in own)
    return {key: key for key in own} if is_main else own


def _exported(table: Table) -> list[str]:
    """The endpoints that `bench simulate` wrote. The main one is that which the plain columns repeat."""
    names = [match[1] for match in map(_EXPORTED.fullmatch, table.names) if match]
    if table.options.given.keys() & _OUTCOME_OPTIONS:
        return []
    main = [name for name in names if set(_flat_columns(table, name).values()) <= set(OUTCOME)][:1]
    return list(dict.fromkeys(main + names)) if main else []
