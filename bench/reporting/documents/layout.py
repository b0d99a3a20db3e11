"""Fitting a table to the width of a terminal or a sheet of paper."""

import itertools
import re
import textwrap
from typing import NamedTuple

from .section import FOLD, Section, printable


class Layout(NamedTuple):
    """Headers and cells may have several lines. Each of the `groups` of columns is a table that fits."""

    headers: list[str]
    rows: list[list[str]]
    groups: list[list[int]]


def _longest(text: str) -> int:
    return max(map(len, text.split("\n")))


def _folded(header: str, room: int) -> str:
    lines = [""]
    for piece in re.findall(f"[^-/: {FOLD}]*[-/: {FOLD}]?", header):
        if lines[-1] and len((lines[-1] + piece).rstrip()) > room:
            lines.append("")
        lines[-1] += piece
    return "\n".join(line.strip() for line in lines if line.strip())


def _wrapped(cell: str, room: int) -> str:
    """A spec or a scenario's name has no spaces, and breaks where a header would."""
    lines = [cell] if len(cell) <= room or " " in cell else _folded(cell, room).split("\n")
    return "\n".join(
        line if len(line) <= room else textwrap.fill(line, room, break_on_hyphens=False) for line in lines
    )


def fitted(section: Section, width: int) -> Layout:
    """Headers fold first, then prose; what is still too wide goes on in a further table."""
    rows = [[printable(cell) for cell in row] for row in section.rows]
    headers, count = [printable(header) for header in section.headers], len(section.headers)

    def widths() -> list[int]:
        return [2 + max(_longest(headers[c]), *(_longest(row[c]) for row in rows)) for c in range(count)]

    if sum(widths()) - 2 > width:
        headers = [_folded(each, max(8, *(len(row[c]) for row in rows))) for c, each in enumerate(headers)]
    headers = [header.replace(f"{FOLD}\n", "-\n").replace(FOLD, "") for header in headers]
    for columns, least in ((section.prose, 16), (range(section.labels), 52)):
        sizes = widths()
        room = max((sizes[c] for c in columns), default=0)
        while room > least and sum(sizes) - 2 - sum(max(sizes[c] - 2 - room, 0) for c in columns) > width:
            room -= 1
        for row, column in itertools.product(rows, columns):
            row[column] = _wrapped(row[column], room)
    sizes, labels = widths(), list(range(section.labels))
    groups: list[list[int]] = [[]]
    for column in range(section.labels, count):
        if groups[-1] and sum(sizes[c] for c in (*labels, *groups[-1], column)) - 2 > width:
            groups.append([])
        groups[-1].append(column)
    return Layout(headers, rows, [labels + group for group in groups])
