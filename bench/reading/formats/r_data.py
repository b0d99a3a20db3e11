"""R's .rds and .rda files.

The rdata package parses them. Its own conversion to pandas drops dates, value labels and the second of two
columns with one name, and stops at any object of a workspace that it does not know; so the data frames are
picked from the parsed tree here.
"""

import warnings
import zoneinfo
from collections.abc import Iterator
from datetime import UTC, datetime, tzinfo
from typing import Any

import numpy as np
import rdata

from ...support.arrays import Array
from ...support.errors import BenchError
from ..options import ReadOptions
from ..tables.cells import label
from ..tables.column import Column, labelled
from ..tables.dates import moment_after
from ..tables.table import Table, numbered_rows
from ..tables.vocabulary import unit_in
from .header import choose_sheet

_EPOCH = datetime(1970, 1, 1)
NamedVectors = dict[str, list[Any]]


def read_r_data(content: bytes, options: ReadOptions) -> Table:
    with warnings.catch_warnings(action="ignore"):  # about the file's suffix
        try:
            parsed = rdata.parser.parse_data(content)
        except NotImplementedError as error:
            raise BenchError(
                f"An R object in it cannot be read ({error}). Save the trial with write.csv()."
            ) from None
    reader = _Reader(options.encoding or parsed.extra.encoding or "utf-8")
    frames = dict(reader.frames("", parsed.object))
    if not frames:
        raise BenchError("The file holds no data frame. Save one with saveRDS(as.data.frame(x), file).")
    headers = {title: [reader.attributes(frame).get("names", [])] for title, frame in frames.items()}
    title = choose_sheet(headers, options, "data frame")
    table = reader.table(frames[title])
    if len(frames) > 1:
        table.sheets = list(frames)
        table.note(f"Data frame '{title}' was read.")
    return table


def _kind(node: Any) -> str:
    return node.info.type.name


class _Reader:
    def __init__(self, encoding: str) -> None:
        self.encoding = encoding

    def text(self, node: Any) -> str | None:
        if _kind(node) != "CHAR":
            return self.text(node.referenced_object or node.value)
        if node.value is None:
            return None
        flags = rdata.parser.CharFlags
        marked = "utf-8" if node.info.gp & flags.UTF8 else "cp1252" if node.info.gp & flags.LATIN1 else None
        try:
            return node.value.decode(marked or self.encoding)
        except (UnicodeError, LookupError):
            return node.value.decode("latin-1")

    def pairs(self, node: Any) -> Iterator[tuple[str, Any]]:
        while node is not None and _kind(node) == "LIST":
            yield (self.text(node.tag) or "") if node.tag else "", node.value[0]
            node = node.value[1]

    def values(self, node: Any) -> list[Any]:
        """A vector's elements, with None for NA. Those of a list stay lists, which no role accepts."""
        if _kind(node) == "STR":
            return [self.text(each) for each in node.value]
        if _kind(node) in ("LGL", "INT", "REAL"):
            return [None if each != each else each for each in node.value.tolist()]
        return [[] for _ in node.value] if _kind(node) == "VEC" else []

    def attributes(self, node: Any) -> NamedVectors:
        return {name: self.values(value) for name, value in self.pairs(node.attributes)}

    def frames(self, title: str, node: Any) -> Iterator[tuple[str, Any]]:
        """The data frames in a workspace or a list, by the names that R would use."""
        about = self.attributes(node) if _kind(node) == "VEC" else {}
        if "data.frame" in about.get("class", ()):
            yield title, node
        elif _kind(node) == "VEC":
            for number, part in enumerate(node.value):
                name = about["names"][number] if "names" in about else ""
                yield from self.frames(f"{title}${name or number + 1}".lstrip("$"), part)
        else:
            for name, part in self.pairs(node):
                yield from self.frames(name, part)

    def table(self, frame: Any) -> Table:
        about = self.attributes(frame)
        row_names = about["row.names"]  # 1 to n is stored as NA, n
        size = abs(row_names[1]) if len(row_names) == 2 and row_names[0] is None else len(row_names)
        table = Table([], [], numbered_rows(size))
        names = list(map(label, about["names"]))
        for name, node in zip(names, frame.value):
            own = self.attributes(node)
            parts = {name: self.cells(node, own)}
            if "Surv" in own.get("class", ()):
                parts = _surv_columns(node.value.reshape(-1, size), own) or parts
                if set(parts) & {*names, *table.names}:
                    parts = {f"{name}.{part}": cells for part, cells in parts.items()}
            for part, cells in parts.items():
                column = self.column(cells, node, own) if len(cells) == size else Column([[]] * size)
                column.unit = unit_in(str(own.get("units") or about.get("units") or ""))
                table.names.append(part)
                table.columns.append(column)
        return table

    def cells(self, node: Any, about: NamedVectors) -> list[Any]:
        cells = self.values(node)
        classes = about.get("class", [])
        if "integer64" in classes:  # whole numbers kept in the bits of doubles
            return [None if each == -(2**63) else each for each in node.value.view(np.int64).tolist()]
        if "factor" in classes:
            return [cell and about["levels"][cell - 1] for cell in cells]
        if "POSIXlt" in classes:  # a list of seconds, minutes, hours, day, month and year
            fields = np.broadcast_arrays(*(np.array(self.values(each), float) for each in node.value[:6]))
            return [_from_fields(_zone(about), *each) for each in zip(*fields)]
        if "Date" in classes:
            return [None if day is None else moment_after(_EPOCH, day // 1 * 86400) for day in cells]
        if "POSIXct" in classes:
            epoch = _EPOCH.replace(tzinfo=UTC)
            zone = _zone(about)
            return [None if second is None else moment_after(epoch, second, zone) for second in cells]
        return _with_tags(node, cells)

    def column(self, cells: list[Any], node: Any, about: NamedVectors) -> Column:
        """With a factor's levels, or with the value labels and missing values of the package haven."""
        if "levels" in about or "states" in about:
            return Column(cells, list(map(label, about.get("levels", ()))))
        tags = {cell for cell in cells if isinstance(cell, str)} if _kind(node) == "REAL" else set()
        if not (tags or {"labels", "na_values", "na_range"} & set(about)) or _kind(node) == "VEC":
            return Column(cells, is_text=_kind(node) == "STR")
        texts = {}
        if labels := dict(self.pairs(node.attributes)).get("labels"):
            texts = dict(zip(_with_tags(labels, about["labels"]), self.attributes(labels).get("names", ())))
        spans = [[value, value] for value in (*tags, *about.get("na_values", ()))]
        return labelled(cells, texts, spans + ([about["na_range"]] if "na_range" in about else []))


def _with_tags(node: Any, cells: list[Any]) -> list[Any]:
    """haven keeps the letter of Stata's and SAS's .a to .z among the bits of an NA."""
    if _kind(node) == "REAL" and None in cells:
        values = np.asarray(node.value, dtype=float)
        letters = np.where(np.isnan(values), values.view(np.uint64) >> 32 & 255, 0)
        for row in np.flatnonzero((letters > 0) & (letters < 128)):  # some systems fill these bits in any NA
            cells[row] = chr(letters[row])
    return cells


def _zone(about: NamedVectors) -> tzinfo | None:
    """None is this computer's zone, in which R too shows a date-time that names none."""
    if (name := about.get("tzone", [""])[0]) in ("UTC", "GMT"):
        return UTC
    try:
        return zoneinfo.ZoneInfo(name) if name else None
    except (KeyError, ValueError, OSError):
        return UTC


def _from_fields(zone: tzinfo | None, *fields: float) -> Any:
    """R lets a field run over, as a day of 40 does."""
    if np.isnan(fields).any():
        return None
    second, minute, hour, day, month, year = fields
    first = np.datetime64(int(12 * (year - 70) + month), "M").astype("datetime64[s]").astype(float)
    moment = moment_after(_EPOCH, first + 86400 * (day - 1) + 3600 * hour + 60 * minute + second)
    return moment.replace(tzinfo=zone) if isinstance(moment, datetime) else moment


def _surv_columns(matrix: Array, about: NamedVectors) -> NamedVectors:
    """The columns that a Surv object stands for; none if they have no role here."""
    kind = about["type"][0].removeprefix("m")  # mright and mcounting have several kinds of event
    if kind == "interval":
        first, second, status = matrix  # 0 right-censored, 1 exact, 2 left-censored, 3 an interval
        right = np.select([status == 0, status == 3], [np.inf, second], first)
        matrix = np.where(np.isnan(status), np.nan, [np.where(status == 2, 0, first), right])
    names = {"right": "time status", "counting": "start stop status", "interval": "left right"}.get(kind, "")
    columns = dict(zip(names.split(), matrix.tolist()))
    if "states" in about:
        columns["status"] = list(map(dict(enumerate(["censored", *about["states"]])).get, columns["status"]))
    return columns
