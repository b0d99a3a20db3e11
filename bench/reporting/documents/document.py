"""Sections of text and tables, rendered for a terminal, Markdown or LaTeX. Users' text stays text."""

import re
import textwrap
from collections.abc import Iterator, Sequence

import tabulate

from .latex import latex_file
from .layout import fitted
from .section import FOLD, Section, printable

__all__ = ["FOLD", "WIDTH", "Section", "markdown", "printable", "render"]

WIDTH = 100


def markdown(text: str) -> str:
    text = printable(text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"([\\`*_\[\]|#~$])", r"\\\1", text)


def _tabulate(
    section: Section,
    headers: Sequence[str],
    rows: Sequence[Sequence[str]],
    columns: Sequence[int],
    style: str,
) -> str:
    padding, tabulate.MIN_PADDING = tabulate.MIN_PADDING, 0
    try:
        return tabulate.tabulate(
            [[row[column] for column in columns] for row in rows],
            [headers[column] for column in columns],
            tablefmt=style,
            disable_numparse=True,
            colalign=["left" if section.is_text(column) else "right" for column in columns],
        )
    finally:
        tabulate.MIN_PADDING = padding


def _terminal_tables(section: Section, width: int) -> Iterator[str]:
    headers, rows, groups = fitted(section, width)
    for columns in groups:
        yield "\n".join(
            line.rstrip() for line in _tabulate(section, headers, rows, columns, "simple").splitlines()
        )


def _terminal(section: Section, width: int) -> str:
    def fill(text: str) -> str:
        return textwrap.fill(
            printable(text), width, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False
        )

    lines = [fill(text) for text in (section.title, *section.text) if text]
    if section.rows:
        lines.append("\n\n".join(_terminal_tables(section, width)))
    verbatim = ["  " + printable(line) for line in section.verbatim.splitlines()]
    return "\n".join([*lines, *verbatim, *map(fill, section.notes)])


def _markdown(section: Section) -> str:
    parts = [f"### {markdown(section.title)}"] if section.title else []
    parts += map(markdown, section.text)
    if section.rows:
        headers = [markdown(each.replace(FOLD, "")) for each in section.headers]
        rows = [[markdown(cell) for cell in row] for row in section.rows]
        parts.append(_tabulate(section, headers, rows, range(len(headers)), "pipe"))
    if lines := section.verbatim.splitlines():
        parts.append("\n".join("    " + printable(line) for line in lines))
    return "\n\n".join([*parts, *map(markdown, section.notes)])


def render(sections: Sequence[Section], style: str = "table", width: int = WIDTH) -> str:
    if style == "latex":
        return latex_file(sections)
    return "\n\n".join(_terminal(each, width) if style == "table" else _markdown(each) for each in sections)
