"""`bench explore`: a model of the design that follows its controls, and the page that shows it."""

import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any, Unpack

from ..commands.common import Caller
from ..commands.keywords import DB, PathName, Plugins, Testing
from ..plugin.specs import MethodChoice
from ..support.errors import BenchError


class Exploring(Testing, Plugins, total=False):
    jobs: Annotated[int | None, None]
    db: Annotated[PathName, DB]


def explore(
    caller: Caller,
    scenario: Any = None,
    methods: MethodChoice | None = None,
    *,
    port: int | None = None,
    browser: bool = True,
    reps: int = 10_000,
    **options: Unpack[Exploring],
) -> None:
    """Open a local page on which each test's power follows the design's controls, until Ctrl-C.

    `scenario` is the name, path or dict to start from, and `methods` are the tests that are ticked at first.
    Without a `port`, it is 8958 or else a free one. Only a run that you keep is written to `db`.
    """
    if find_spec("shiny") is None:
        raise BenchError(
            "The page needs Shiny, which comes with the extra `explore`. In survbench's folder, run: "
            'pip install ".[explore]"'
        )
    from .model.explorer import Explorer
    from .page.serving import listening, serve

    with (
        listening(port) as socket,
        tempfile.TemporaryDirectory(prefix="bench-explore-", ignore_cleanup_errors=True) as folder,
    ):
        serve(Explorer(scenario, methods, reps, options, Path(folder)), socket, browser)
