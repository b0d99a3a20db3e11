"""A part of the HTML report."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from .canvas import Plot
from .section import Section


@dataclass
class Chapter:
    """`lead` comes before the plots and `tables` after them; `folded` tables open on a click."""

    title: str
    lead: list[Section] = field(default_factory=list)
    plots: Iterable[Plot] = ()
    tables: list[Section] = field(default_factory=list)
    folded: list[Section] = field(default_factory=list)
    highlighted: bool = False
