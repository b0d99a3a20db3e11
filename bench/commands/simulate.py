"""The simulated trials themselves."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ..engine.generators.source import as_sources, drawing
from ..engine.machine import Machine
from ..plugin.lookup.scenarios import select_sources
from ..reporting.scenarios.trial_files import SUFFIXES, write_trials
from ..simulation.export import trial_frames, trial_table
from ..simulation.source import Source
from ..store.settings import Settings
from ..support.files import check_target
from ..support.kernels import announcing_compilation
from ..support.limits import MAX_REPS, whole_number
from . import common
from .common import Caller
from .keywords import Changes, PathName, Paths


@dataclass(frozen=True)
class Trials:
    scenarios: Sequence[Source]
    seed: int
    reps: int
    machine: Machine

    def table(self) -> pd.DataFrame:
        with drawing(self.machine, self.scenarios) as sources:
            return trial_table(sources, self.seed, self.reps)


def simulate(
    caller: Caller,
    scenario: Any,
    reps: int = 1,
    *,
    set: Changes = None,
    seed: int | None = None,
    plugins: Paths = (),
    out: PathName | None = None,
    timeout: float | None = None,
    debug: bool = False,
) -> Trials:
    """The very trials that `run` analyses, a row per patient; `out` writes them too."""
    if out is not None:
        check_target(Path(out), *SUFFIXES)
    machine = common.machine({"plugins": plugins, "debug": debug, "timeout": timeout})
    scenarios = as_sources(machine, select_sources(machine.registry, scenario, common.grid(set)))
    trials = Trials(scenarios, Settings().given(seed).seed, whole_number("reps", reps, 1, MAX_REPS), machine)
    if out is not None:
        with announcing_compilation(machine.reporter.say), drawing(machine, scenarios) as sources:
            write_trials(trial_frames(sources, trials.seed, trials.reps), Path(out))
    return trials
