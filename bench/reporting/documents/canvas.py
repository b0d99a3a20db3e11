"""What all figures share: a colour-blind safe palette (Okabe and Ito), sizes, and plain-text labels."""

import io
import textwrap
from dataclasses import dataclass
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from .section import printable

BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
    "#000000",
)
GREY, BAND = "#767676", "#E3E8ED"
PAGE_WIDTH, PAGE_HEIGHT = 7.0, 8.8
"""In inches. A figure no larger is printed at its own size, on A4 or letter paper."""
_LETTER = 0.072
"""The inches that a letter takes, on average."""
SERIES = list(zip((BLACK, BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY), "osD^vPX"))
ARMS: list[dict[str, Any]] = [
    {"color": VERMILION, "linestyle": (0, (4, 1.5))},
    {"color": BLUE, "linestyle": "-"},
]
"""Control and treatment differ in line style too, for print in grey."""

STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#D4D4D4",
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "lines.markersize": 4.5,
    "text.parse_math": False,  # a dollar sign in a label is a dollar sign
    "text.usetex": False,
    "svg.hashsalt": "bench",
    "pdf.fonttype": 42,
}


@dataclass(frozen=True)
class Plot:
    name: str
    caption: str
    figure: Figure

    def encoded(self, kind: str, live_text: bool = False) -> bytes:
        """With `live_text`, an SVG's labels stay text: smaller, editable and searchable."""
        out, dateless = (
            io.BytesIO(),
            {
                "svg": {"Date": None, "Creator": None, "Type": None, "Format": None},
                "pdf": {"CreationDate": None},
            },
        )
        with matplotlib.rc_context({"svg.fonttype": "none" if live_text else "path"}):
            self.figure.savefig(out, format=kind, dpi=160, metadata=dateless.get(kind))
        return out.getvalue()


def short(name: str, limit: int = 44) -> str:
    """A label for an axis. The middle goes first, since names tend to differ at their ends."""
    name = printable(name)
    return name if len(name) <= limit else f"{name[: limit // 2 - 1]}…{name[-(limit // 2) :]}"


def label_inches(names: list[str]) -> float:
    return _LETTER * max(len(short(name)) for name in names)


def wrapped(text: str, inches: float) -> str:
    """A title in lines no wider than its panel, so that it neither meets the next nor leaves the figure."""
    return textwrap.fill(printable(text), int(inches / _LETTER), max_lines=4, placeholder="…")


def canvas(
    width: float, height: float, rows: int = 1, columns: int = 1, **options: Any
) -> tuple[Figure, Any]:
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def name_rows(axes: Any, names: list[str]) -> None:
    axes.set_yticks(range(len(names)), list(map(short, names)))
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="y")


def ranked_rows(names: list[str], width: float = 4.6) -> tuple[Figure, Any]:
    """Axes with one row per name, the first on top."""
    figure, axes = canvas(min(width + label_inches(names), PAGE_WIDTH), 1.0 + 0.21 * len(names))
    name_rows(axes, names)
    return figure, axes


def log_axis(axis: Any) -> None:
    """Plain numbers on a logarithmic axis, whatever its span."""
    from matplotlib import ticker

    low, high = sorted(axis.get_view_interval())
    if high / low < 2.2:
        axis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))
    else:
        subdivisions = (1, 1.5, 2, 3, 5, 7) if high / low < 5 else (1, 2, 5) if high / low < 300 else (1,)
        axis.set_major_locator(ticker.LogLocator(subs=subdivisions))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_locator(ticker.NullLocator())
