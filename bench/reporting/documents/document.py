"""Sections of text and tables, rendered for a terminal, Markdown or LaTeX. Users' text stays text."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import tabulate

WIDTH = 100
FOLD = "\N{SOFT HYPHEN}"
"""Where a word in a header may be broken."""


@dataclass(frozen=True)
class Section:
    """The first `labels` columns name the row; those in `prose` are text too; the rest are numbers."""

    title: str = ""
    text: Sequence[str] = ()
    headers: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    notes: Sequence[str] = ()
    labels: int = 1
    prose: Sequence[int] = field(default_factory=tuple)
    verbatim: str = ""

    def is_text(self, column: int) -> bool:
        return column < self.labels or column in self.prose


def printable(text: str) -> str:
    """Without control characters, which could move the cursor or start a line."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]", " ", text)


_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
        "`": r"\textasciigrave{}",
    },
    **{"±": r"$\pm$", "×": r"$\times$", "≤": r"$\le$", "≥": r"$\ge$", "−": "$-$", "–": "--", "·": r"$\cdot$"},
}


def latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in printable(text))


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


def _longest(text: str) -> int:
    return max(map(len, text.split("\n")))


def _terminal_tables(section: Section, width: int) -> Iterator[str]:
    """Headers fold first, then prose; what is still too wide goes on in a further table."""
    rows = [[printable(cell) for cell in row] for row in section.rows]
    headers, count = [printable(header) for header in section.headers], len(section.headers)

    def widths() -> list[int]:
        return [2 + max(_longest(headers[c]), *(_longest(row[c]) for row in rows)) for c in range(count)]

    if sum(widths()) - 2 > width:
        for column in range(count):
            room, lines = max(8, *(len(row[column]) for row in rows)), [""]
            for piece in re.findall(f"[^-/: {FOLD}]*[-/: {FOLD}]?", headers[column]):
                lines += (
                    [piece]
                    if lines[-1] and len((lines[-1] + piece).rstrip()) > room
                    else [lines.pop() + piece]
                )
            headers[column] = "\n".join(line.strip() for line in lines if line.strip())
    headers = [header.replace(f"{FOLD}\n", "-\n").replace(FOLD, "") for header in headers]
    for column in sorted(
        [*section.prose, *range(section.labels)], key=lambda c: (c < section.labels, -widths()[c])
    ):
        excess = sum(widths()) - 2 - width
        room = max(widths()[column] - 2 - excess, 16 if column in section.prose else 52)
        for row in rows if excess > 0 else ():
            row[column] = textwrap.fill(row[column], room, break_on_hyphens=False)
    sizes, labels = widths(), list(range(section.labels))
    groups: list[list[int]] = [[]]
    for column in range(section.labels, count):
        if groups[-1] and sum(sizes[c] for c in (*labels, *groups[-1], column)) - 2 > width:
            groups.append([])
        groups[-1].append(column)
    for group in groups:
        yield "\n".join(
            line.rstrip() for line in _tabulate(section, headers, rows, labels + group, "simple").splitlines()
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


def _marked_up(section: Section, style: str) -> str:
    escape = markdown if style == "markdown" else latex
    parts = []
    if section.title:
        parts.append(
            f"### {escape(section.title)}"
            if style == "markdown"
            else rf"\paragraph{{{escape(section.title)}}}\mbox{{}}"
        )
    parts += map(escape, section.text)
    if section.rows:
        headers, rows = (
            [escape(each.replace(FOLD, "")) for each in section.headers],
            [[escape(cell) for cell in row] for row in section.rows],
        )
        parts.append(
            _tabulate(
                section, headers, rows, range(len(headers)), "pipe" if style == "markdown" else "latex_raw"
            )
        )
    lines = section.verbatim.splitlines()
    if lines and style == "markdown":
        parts.append("\n".join("    " + printable(line) for line in lines))
    elif lines:
        parts.append("\\\\\n".join(rf"\texttt{{{latex(line)}}}" for line in lines))
    return "\n\n".join([*parts, *map(escape, section.notes)])


def render(sections: Sequence[Section], style: str = "table", width: int = WIDTH) -> str:
    return "\n\n".join(
        _terminal(section, width) if style == "table" else _marked_up(section, style) for section in sections
    )
