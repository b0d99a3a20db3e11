"""What the page shows of a command, and can then keep or download."""

import base64
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...commands.common import Caller
from ...commands.keywords import PathName
from ...commands.report import report
from ...engine.machine import Machine
from ...reporting.documents.document import Section
from .applying import Sized

if TYPE_CHECKING:
    from ...reporting.documents.canvas import Plot

_MATPLOTLIB = threading.Lock()  # its settings are global


@dataclass(frozen=True)
class Picture:
    caption: str
    source: str
    inches: float


@contextmanager
def drawing() -> Iterator[None]:
    import matplotlib

    from ...reporting.documents.canvas import STYLE

    with _MATPLOTLIB, matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def pictures(plots: Iterable["Plot"]) -> list[Picture]:
    """Call it while `drawing`."""
    return [
        Picture(
            plot.caption,
            "data:image/svg+xml;base64," + base64.b64encode(plot.encoded("svg")).decode(),
            plot.figure.get_figwidth(),
        )
        for plot in plots
    ]


@dataclass(frozen=True)
class Call:
    """A command's function with its keywords, and the command line that does the same."""

    line: str
    function: Callable[..., Any]
    keywords: Mapping[str, Any]

    def __call__(self, machine: Machine, db: PathName) -> Any:
        return self.function(Caller(self.line, brief=True), machine=machine, db=db, **self.keywords)


@dataclass(frozen=True)
class Answer:
    """`db` is a scratch database, which lasts until the next work of its kind.

    `file` is the name and the text of the scenario that the command reads, where no other button gives it.
    """

    call: Call
    db: Path
    parts: Sequence[Section | Picture] = ()
    sizes: Sequence[Sized] = ()
    file: tuple[str, str] | None = None

    @property
    def text(self) -> str:
        sections = [each for each in self.parts if isinstance(each, Section)]
        return " ".join(text for each in sections for text in (*each.text, *each.notes))

    def report(self) -> bytes:
        """The page that `--html` writes."""
        page = self.db.with_suffix(".html")
        with _MATPLOTLIB:
            report(Caller(self.call.line), db=self.db, html=page)
        return page.read_bytes()

    def keep(self, db: PathName, machine: Machine, folder: Path) -> Iterator[str]:
        """Run the command into the user's database. The seed makes its rows the ones that were shown."""
        found = self.call(machine, db)
        number = found.summary.run.id if hasattr(found, "summary") else found.rows[0].run
        yield f"Kept as run {number} in {db}."
