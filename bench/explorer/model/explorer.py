"""What one `bench explore` holds for all its pages: the starting design, the tests on offer, warm workers."""

import os
import secrets
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...commands import common
from ...commands.keywords import DB, Testing, values_of
from ...plugin.lookup.scenarios import select_scenarios
from ...plugin.methods import Method
from ...plugin.registry import DISTRIBUTION
from ...plugin.specs import MethodChoice, Spec, parse_spec
from ...simulation.scenario import Scenario
from ...store.settings import Settings
from ...support.errors import BenchError
from ...support.limits import MAX_REPS, whole_number
from .background import Background
from .controls import Controls
from .current_design import CurrentDesign
from .uploads import Upload
from .warm_pool import WarmPool

START = {
    "n": 400,
    "time_unit": "months",
    "control": {"median": 12},
    "treatment": {"hazard_ratio": [1, 0.6], "breaks": [3]},
    "accrual": {"duration": 12},
    "dropout": {"survival": 0.95, "at": 12},
    "analysis": {"time": 36},
}
_MOST_TICKED = 8
_ONE_WORKER, _WARM = ("plots", "trial"), ("figures", "plots", "trial")
_LABELS = ("description", "default_suite", "family", "reconstructed")
"""What a file says about itself, which need not be true once a control has moved."""


def _typed(methods: MethodChoice | None) -> str | None:
    if methods is None or isinstance(methods, str):
        return methods
    if isinstance(methods, Method) or not all(isinstance(each, str) for each in methods):
        raise BenchError(
            "The page shows the command that repeats its figures, and a command cannot name a function of "
            "this session. Put it in a file, and give that as plugins."
        )
    return ",".join(map(str, methods))


class Explorer:
    """`folder` is for scratch files, and the caller removes it."""

    def __init__(
        self, scenario: Any, methods: MethodChoice | None, reps: int, options: Mapping[str, Any], folder: Path
    ) -> None:
        self.machine, self.folder, self.db = common.machine(options), folder, options.get("db", DB)
        self.reps, self._methods = whole_number("reps", reps, 1, MAX_REPS), _typed(methods)
        found = select_scenarios(self.machine.registry, START if scenario is None else scenario)
        start = next((each for each in found if not each.is_null), found[0])
        self.title = "" if scenario is None else start.name
        self.remark = (
            f"This is one of the {len(found):,} scenarios that were named." if len(found) > 1 else ""
        )
        self.start = Scenario.of(start.name, {k: v for k, v in start.table.items() if k not in _LABELS})
        self._level = {key: value for key, value in values_of(Testing, options).items() if value is not None}
        usual = Settings(alpha=0.025, alternative="benefit") if start.margin else None
        self.controls = Controls(self.start, common.settings(options, usual))
        self.offered, self.ticked = self._tests(self._methods)
        given = options.get("plugins", ())
        paths = [given] if isinstance(given, str | os.PathLike) else given
        self._flags = [word for path in paths for word in ("--plugin", os.fspath(path))]
        self.problems = [each.message for each in self.machine.registry.problems]
        self.identity = secrets.token_hex(8)  # tells a page that reconnects whether this is still its server
        self._uploads: dict[str, Upload] = {}
        self._idle: dict[str, WarmPool] = {}
        self._backgrounds, self._lock = list[Background](), threading.Lock()

    def _tests(self, methods: str | None) -> tuple[list[Spec], list[Spec]]:
        registry, start = self.machine.registry, self.start

        def tests(specs: list[Spec]) -> list[Spec]:
            return [spec for spec in specs if spec.method.role == "test"]

        every = tests(registry.specs("all", start.conditions))
        if start.margin:
            every = [spec for spec in every if "hazard_ratio_margin" in spec.method.handed]
        if methods is not None:
            if not (ticked := tests(self.machine.specs(methods, [start]))):
                raise BenchError("None of those methods is a test of the effect, so none has a power.")
        else:
            plain = {spec.text for spec in registry.specs("all", {"truth", "horizon"})}
            shown = dict.fromkeys(spec.method for spec in every if spec.method.ticked is not None)
            usual = [parse_spec(f"{each.name}:{each.ticked}".rstrip(":"), each) for each in shown]
            own = [spec for spec in every if registry.origin(spec.method).plugin != DISTRIBUTION]
            # One of each test that a margin, covariates, competing events or endpoints bring.
            special = {
                spec.method: spec for spec in reversed(every) if start.margin or spec.text not in plain
            }
            if start.margin:
                special |= {spec.method: spec for spec in usual}
            room = max(_MOST_TICKED - len(own) - len(special), 1)
            ticked = [*usual[:room], *reversed(special.values()), *own]
            ticked = [each for at, each in enumerate(ticked) if not any(map(each.means, ticked[:at]))]
        return [*ticked, *(spec for spec in every if not any(map(spec.means, ticked)))], ticked

    def design_at(self, values: Mapping[str, Any]) -> CurrentDesign:
        """`values` come from the page, which can pick among the tests on offer but name no other."""
        table, settings = self.controls.applied(values)
        chosen = values.get("tests")
        specs = (
            self.ticked if chosen is None else [spec for spec in self.offered if spec.text in list(chosen)]
        )
        has_share = self.start.design.analysis.event_fraction is not None
        return CurrentDesign(table, specs, settings, self.reps, self._flags, has_share)

    def new_upload(self, name: str) -> str:
        """The key by which the page names the file, since it may name no path."""
        key, methods = secrets.token_hex(8), self._methods or "all"
        self._uploads[key] = Upload.named(name, self.folder, methods, self._level, self._flags)
        return key

    def upload(self, key: str) -> Upload:
        if key not in self._uploads:
            raise BenchError("That file is no longer here. Drop it again.")
        return self._uploads[key]

    def discard_upload(self, key: str) -> None:
        if upload := self._uploads.pop(key, None):
            upload.discard()

    def background(self, purpose: str) -> Background:
        """A page that is reloaded gets the warm workers of the one before."""

        def release(pool: WarmPool) -> None:
            with self._lock:
                spare = self._idle.setdefault(purpose, pool) is not pool
            if spare:
                pool.close()

        with self._lock:
            workers = 1 if purpose in _ONE_WORKER else None
            pool = self._idle.pop(purpose, None) or WarmPool(self.machine, self.offered, workers)
            self._backgrounds.append(
                Background(self.machine, pool, self.folder, release if purpose in _WARM else None)
            )
            return self._backgrounds[-1]

    def close(self) -> None:
        for background in self._backgrounds:
            background.close(at_once=True)
        for pool in self._idle.values():
            pool.close()
