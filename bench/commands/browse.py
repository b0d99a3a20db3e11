"""Looking at what there is: `list` and `show`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..reporting import catalogue
from ..support.kernels import announcing_compilation
from . import common
from .common import Caller
from .keywords import DB, Changes, PathName, Paths

if TYPE_CHECKING:
    from ..reporting.profiles import Profile


def list_all(
    caller: Caller, kind: str, *, plugins: Paths = (), db: PathName = DB, debug: bool = False
) -> list[dict[str, Any]]:
    if kind == "runs":
        return catalogue.runs(Path(db))
    return getattr(catalogue, kind)(common.machine({"plugins": plugins, "debug": debug}).registry)


def show(
    caller: Caller,
    name: str,
    *,
    set: Changes = None,
    plugins: Paths = (),
    db: PathName = DB,
    debug: bool = False,
) -> list["Profile"]:
    from ..reporting.profiles import profiles

    machine = common.machine({"plugins": plugins, "debug": debug})
    with announcing_compilation(machine.reporter.say):
        return profiles(machine, name, common.grid(set), Path(db))
