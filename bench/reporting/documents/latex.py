"""Sections as a LaTeX file that compiles alone, and that a paper can also `\\input`."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from .layout import fitted
from .section import Section, printable

_WIDTH, _LINES = 100, 52
"""The characters across a page and the lines down it, in a table."""
_OPENING = r"""% This file compiles as it is, and a paper can also \input it.
\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\benchend{}
\else
  \documentclass[a4paper]{article}
  \usepackage[margin=2cm]{geometry}
  \usepackage{booktabs,float,parskip}
  \floatplacement{table}{H}
  \raggedbottom\sloppy
  \def\benchend{\end{document}}
  \begin{document}
\fi
\providecommand{\toprule}{\hline}\providecommand{\midrule}{\hline}\providecommand{\bottomrule}{\hline}"""
_CLOSING = r"\benchend"
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa mu nu xi pi rho sigma tau phi chi psi omega"
)
_ESCAPES = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "*": "{*}", "`": "{`}"},
    **{"±": r"$\pm$", "×": r"$\times$", "≤": r"$\le$", "≥": r"$\ge$", "−": "$-$", "·": r"$\cdot$"},
    **{"–": "--", "—": "---", "…": r"\dots{}", "µ": r"$\mu$", "λ": r"$\lambda$", "\N{SOFT HYPHEN}": ""},
    **{unicodedata.lookup(f"greek small letter {name}"): f"$\\{name}$" for name in _GREEK.split()},
}
_ACCENTS = set("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327")


def _character(character: str) -> str:
    """One that pdflatex has no glyph for would stop it, so its code stands in its place."""
    if character in _ESCAPES or character.isascii():
        return _ESCAPES.get(character, character)
    letter, *accents = list(unicodedata.normalize("NFD", character))
    is_accented = ord(character) < 0x180 and letter.isascii() and _ACCENTS.issuperset(accents)
    return character if is_accented or character in "ßæÆøØœŒłŁ‘’“”°" else f"{{[}}U+{ord(character):04X}{{]}}"


def escaped(text: str) -> str:
    """Two hyphens, as in a flag, are kept from merging into a dash."""
    return "-{}-".join("".join(map(_character, part)) for part in printable(text).split("--"))


def _sentences(text: str) -> str:
    """Commands, which stand between backticks, are set as code."""
    parts = re.split(r"`([^`]+)`", text)
    return "".join(
        rf"\texttt{{{escaped(each)}}}" if at % 2 else escaped(each) for at, each in enumerate(parts)
    )


def _lines(cells: Sequence[str], numbers: Sequence[bool]) -> list[str]:
    """A row of the table, with a line for each line of its cells."""

    def shown(cell: str, is_number: bool) -> str:
        return escaped(re.sub(r"(?<![\w.])-(?=\d)", "−", cell) if is_number else cell)

    lines = zip_longest(*(cell.split("\n") for cell in cells), fillvalue="")
    return [" & ".join(map(shown, line, numbers)) + r" \\" for line in lines]


def _tabulars(section: Section) -> Iterator[str]:
    """As many as it takes for each to fit a page."""
    headers, rows, groups = fitted(section, _WIDTH)
    for columns in groups:
        numbers = [not section.is_text(column) for column in columns]
        depth = max(headers[column].count("\n") for column in columns)
        lowered = ["\n" * (depth - headers[column].count("\n")) + headers[column] for column in columns]
        head = _lines(lowered, [False] * len(columns))
        pages: list[list[str]] = [[]]
        for row in rows:
            if len(pages[-1]) >= _LINES:
                pages.append([])
            pages[-1] += _lines([row[column] for column in columns], numbers)
        opening = rf"\begin{{tabular}}{{{''.join('r' if each else 'l' for each in numbers)}}}"
        for body in pages:
            yield "\n".join(
                [opening, r"\toprule", *head, r"\midrule", *body, r"\bottomrule", r"\end{tabular}"]
            )


def _tables(section: Section) -> Iterator[str]:
    """The title is the caption, and the notes stand under the last part."""
    tabulars = list(_tabulars(section))
    for index, tabular in enumerate(tabulars):
        lines = [r"\begin{table}"]
        if section.title:
            lines.append(rf"\caption{{{escaped(section.title)}{' (continued)' if index else ''}}}\smallskip")
        lines += [r"\centering\footnotesize\setlength{\tabcolsep}{4pt}", tabular]
        if section.notes and index == len(tabulars) - 1:
            lines += [r"\par\smallskip\raggedright", *map(_sentences, section.notes)]
        yield "\n".join([*lines, r"\end{table}"])


def _paragraphs(section: Section) -> Iterator[str]:
    if section.title and (section.text or not section.rows):
        yield rf"\subsubsection*{{{escaped(section.title)}}}"
    yield from map(_sentences, section.text)
    if section.rows:
        yield from _tables(section)
    if lines := section.verbatim.splitlines():
        yield "\\\\\n".join(rf"\texttt{{{escaped(line)}}}" for line in lines)
    if not section.rows:
        yield from map(_sentences, section.notes)


def latex_file(sections: Sequence[Section]) -> str:
    return "\n\n".join([_OPENING, *(each for section in sections for each in _paragraphs(section)), _CLOSING])
