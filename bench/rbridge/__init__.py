"""R functions as methods. docs/r-plugins.md is the contract, and host.R the other end of the pipes."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from ..hookspecs import hookimpl
from ..methods import Method
from ..result import Result
from ..support import watch
from ..trial import Trial
from .answers import RError, result_of, warnings_of
from .declarations import Declaration
from .process import Ended
from .session import Session


class RPlugin:
    def __init__(self, session: Session) -> None:
        self.versions = ", ".join(f"{name} {version}" for name, version in session.versions.items())
        self._methods = []
        for name, described in session.methods:
            try:
                declared = Declaration.of(name, described)
                self._methods.append(declared.method(_caller(session, declared)))
            except (RError, ValueError) as error:
                session.close()
                raise RError(f"in '{name}': {error}") from None

    @hookimpl
    def bench_methods(self) -> list[Method]:
        return self._methods


def load(path: str, source: bytes) -> RPlugin:
    """Run the R code `source` in the folder of `path`, and offer its `bench_methods`."""
    return RPlugin(Session(path, source))


def _columns(trial: Trial, intervals: bool) -> dict[str, Any]:
    columns = {"time": trial.time, "event": trial.event.view(np.int8), "arm": trial.arm}
    if trial.stratum is not None:
        columns["stratum"] = trial.stratum
    if trial.left is not None and trial.right is not None:
        columns |= {"left": trial.left, "right": trial.right}
    elif intervals:
        columns |= {"left": trial.time, "right": np.where(trial.event, trial.time, np.inf)}
    return columns


def _caller(session: Session, declared: Declaration) -> Callable[..., Result]:
    warned = False

    def call(trial: Trial, /, **given: Any) -> Result:
        nonlocal warned
        rng, truth = given.pop("rng"), given.pop("truth")
        request = {
            "do": "trial",
            "method": declared.name,
            "trial": _columns(trial, declared.options.get("intervals", False)),
            # None leaves an argument at its default, if it has one.
            "arguments": {
                key: value
                for key, value in given.items()
                if value is not None or not declared.handed.get(key, True)
            },
            "seed": int(rng.integers(1 - 2**31, 2**31)),
            "simulated": truth is not None,
            "wants_truth": "truth" in declared.handed,
        }
        try:
            answer = session.ask(request, truth)
        except Ended as how:
            raise watch.Killed(
                f"ended its R process ({how}); look for quit(), or compiled code that crashes"
            ) from None
        result = result_of(answer)
        if not warned and "warnings" in answer:  # a summary shows the notes of failures only
            warned = True
            print(
                f"{declared.name}: {warnings_of(answer)[0]} (each row's note has its warnings)",
                file=sys.stderr,
            )
        return result

    call.__dict__["code_identity"] = session.identity
    return call
