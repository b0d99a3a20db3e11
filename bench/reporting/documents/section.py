"""Some text and a table, before a format is chosen."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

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
