"""Writing a plan as a scenario file, under the command that runs it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import tomli_w

from ..design.protocol import Protocol
from ..support.errors import BenchError
from ..support.files import check_target, readable, replacing
from ..support.shell import command_line
from .keywords import PathName

_HEADING = "# The plan of a trial. This command simulates it as it stands:"


def check_plan_file(name: PathName | None) -> None:
    """Before any work starts. Only an earlier plan is replaced, so that a slip cannot cost the design."""
    if name is None:
        return
    check_target(path := Path(name), ".toml")
    try:
        taken = path.exists() and not path.read_bytes().startswith(_HEADING.encode())
    except OSError:
        taken = True
    if taken:
        raise BenchError(f"{path} exists, and is not a plan that --plan wrote. Choose another name.")


def write_plan(plan: Protocol | None, name: PathName | None, plugins: Sequence[str]) -> list[str]:
    """Returns what to tell the user."""
    if name is None:
        return []
    path = Path(name)
    if plan is None:
        old = " The file that is there is from an earlier run." if path.exists() else ""
        return [f"There is no plan, so {path} was not written.{old}"]
    flags: list[tuple[str, Any]] = [("scenarios", path), ("methods", plan.method), *plan.settings.items()]
    flags += [*(("plugin", file) for file in plugins), ("reps", 10_000)]
    command = command_line("bench", "run", *(word for key, value in flags for word in (f"--{key}", value)))
    comment = "".join(f"# {line}\n" for line in command.splitlines())
    with replacing(path) as draft:
        draft.write_bytes(readable(f"{_HEADING}\n{comment}\n{tomli_w.dumps(_table(plan))}").encode())
    return [f"Wrote the plan to {path}. To simulate it: {command}"]


def _table(plan: Protocol) -> dict[str, Any]:
    """Several scenarios are variants of what they share."""
    first, *others = tables = [each.table for each in plan.scenarios]
    if not others:
        return first
    shared = {key: value for key, value in first.items() if all(each.get(key) == value for each in others)}
    labels = [each.name.rpartition("/")[2] for each in plan.scenarios]
    if len(set(labels)) < len(labels):
        labels = [each.name.replace("/", "-") for each in plan.scenarios]
    own = [{key: value for key, value in table.items() if key not in shared} for table in tables]
    return shared | {"variants": {"scenario": dict(zip(labels, own))}}
