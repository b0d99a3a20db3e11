"""An R function as a chunked method. Changing between Python and R for each trial would cost a third more."""

import sys
from typing import Any

import numpy as np

from ...data.columns import kind_of, members
from ...data.result import Result
from ...simulation.truth.values import Truth
from ...support import watch
from ...support.errors import NotApplicable, Undefined
from ...survival.chunk import Chunk
from .answers import RError, result_of, warnings_of
from .declarations import Declaration
from .process import Ended
from .session import Session

Answers = list[Result | Exception]
_FIRST = ("time", "event", "arm", "stratum", "left", "right")


class RFunction:
    def __init__(self, session: Session, declared: Declaration) -> None:
        self.code_identity, self.files = session.identity, session.files
        self._session, self._declared, self._warned = session, declared, False

    def __call__(self, chunk: Chunk, /, **given: Any) -> Answers:
        seeds = np.array([rng.integers(1 - 2**31, 2**31) for rng in given.pop("rng")])
        truth, handed = given.pop("truth"), self._declared.handed
        request = {
            "do": "trials",
            "method": self._declared.name,
            # None leaves an argument at its default, if it has one.
            "arguments": {
                key: value for key, value in given.items() if value is not None or not handed.get(key, True)
            },
            "simulated": truth is not None,
            "wants_truth": "truth" in handed,
        }
        return self._answers(request, chunk, seeds, truth)

    def _answers(self, request: dict[str, Any], chunk: Chunk, seeds: Any, truth: Truth | None) -> Answers:
        trials = self._patients(chunk) | {"offsets": chunk.offsets, "seeds": seeds}
        used = self._session.used
        watch.restart_clock()
        try:
            return [self._answer(each) for each in self._session.ask(request | trials, truth)]
        except Ended as how:
            # A trial is blamed only if it ends a new process: what ran before may have done the harm.
            if len(chunk) == 1 and not used:
                cure = "look for quit(), or compiled code that crashes"
                return [watch.Killed(f"killed its R process ({how}); {cure}")]
        singles = (np.arange(len(chunk)) == index for index in range(len(chunk)))
        return [self._answers(request, chunk.select(one), seeds[one], truth)[0] for one in singles]

    def _patients(self, chunk: Chunk) -> dict[str, Any]:
        columns = {
            name: array.view(np.int8) if kind_of(name) == "flag" else array
            for name, array in chunk._columns.items()
        }
        if self._declared.options.get("intervals"):
            columns["left"], columns["right"] = chunk.intervals
        order = dict.fromkeys([*_FIRST, *columns])
        return {
            "columns": {name: columns[name] for name in order if name in columns and "." not in name},
            "covariates": chunk.covariates,
            "endpoints": {name: members(columns, f"endpoints.{name}") for name in chunk.endpoint_names},
        }

    def _answer(self, answer: dict[str, Any]) -> Result | Exception:
        if "warnings" in answer and not self._warned:  # a run's summary shows the notes of failures only
            self._warned = True
            message = f"{warnings_of(answer)[0]} (any others are in the rows' notes)"
            print(f"{self._declared.name}: {message}", file=sys.stderr)
        try:
            return result_of(answer)
        except (RError, Undefined, NotApplicable) as failure:
            return failure
