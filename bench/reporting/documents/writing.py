"""Writing chapters as a self-contained page, and their figures as files."""

import base64
import re
import warnings
from collections.abc import Callable
from pathlib import Path

import jinja2
import matplotlib

from ...support.errors import BenchError
from ...support.files import replacing
from .canvas import STYLE, VERMILION, Plot
from .chapter import Chapter
from .layout import fitted
from .section import Section

_PRINTED_WIDTH = 100
"""The characters of a table that fit across a sheet of paper."""


def _file_names(plots: list[Plot], kind: str) -> list[str]:
    names: list[str] = []
    for plot in plots:
        stem = re.sub(r"[^a-z0-9]+", "-", plot.name.lower()).strip("-")[:100]
        names.append(f"{stem}.{kind}" if f"{stem}.{kind}" not in names else f"{stem}-{len(names)}.{kind}")
    return names


def _image(plot: Plot) -> dict[str, object]:
    source = base64.b64encode(plot.encoded("svg", live_text=True)).decode()
    return {"source": f"data:image/svg+xml;base64,{source}", "width": round(96 * plot.figure.get_figwidth())}


def _column_groups(section: Section) -> list[list[int]]:
    return fitted(section, _PRINTED_WIDTH).groups


def write_pages(
    title: str,
    heading: Section,
    draw: Callable[[], list[Chapter]],
    html: Path | None,
    figures: Path | None,
    kind: str,
) -> list[str]:
    """Write what is asked for; return a line about each. The `heading` has text if the run is unfinished."""
    said = []
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        chapters = draw()  # only here do users' names stay plain text in a plot
        for chapter in chapters:
            chapter.plots = list(chapter.plots)
        chapters = [each for each in chapters if each.lead or each.plots or each.tables or each.folded]
        if figures:
            plots = [plot for chapter in chapters for plot in chapter.plots]
            try:
                figures.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise BenchError(f"Cannot make the folder {figures}: {error.strerror}.") from None
            for plot, name in zip(plots, _file_names(plots, kind)):
                if heading.text:
                    plot.figure.supxlabel("UNFINISHED RUN", color=VERMILION)
                with replacing(figures / name) as draft:
                    draft.write_bytes(plot.encoded(kind, live_text=True))
            said.append(f"Wrote {len(plots)} figures to {figures}.")
        if html:
            templates = jinja2.Environment(
                loader=jinja2.PackageLoader(__package__),
                autoescape=True,
                trim_blocks=True,
                lstrip_blocks=True,
            )
            page = templates.get_template("report.html").render(
                title=title, heading=heading, chapters=chapters, image=_image, column_groups=_column_groups
            )
            with replacing(html) as draft:
                draft.write_text(page, encoding="utf-8")
            said.append(f"Wrote {html}.")
    return said
