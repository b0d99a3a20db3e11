"""The simulated trials themselves."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..plugin.lookup.scenarios import select_scenarios
from ..reporting.scenarios.trial_files import SUFFIXES, write_trials
from ..simulation.export import trial_frames
from ..simulation.scenario import Scenario
from ..store.settings import Settings
from ..support.files import check_target
from ..support.kernels import announcing_compilation
from ..support.limits import MAX_REPS, whole_number
from . import common
from .common import Caller
from .keywords import Changes, PathName, Paths


@dataclass(frozen=True)
class Trials:
    scenarios: list[Scenario]
    seed: int
    reps: int


def simulate(
    caller: Caller,
    scenario: Any,
    reps: int = 1,
    *,
    set: Changes = None,
    seed: int | None = None,
    plugins: Paths = (),
    out: PathName | None = None,
    debug: bool = False,
) -> Trials:
    """The very trials that `run` analyses, a row per patient; `out` writes them too."""
    if out is not None:
        check_target(Path(out), *SUFFIXES)
    machine = common.machine({"plugins": plugins, "debug": debug})
    scenarios = select_scenarios(machine.registry, scenario, common.grid(set))
    trials = Trials(scenarios, Settings().given(seed).seed, whole_number("reps", reps, 1, MAX_REPS))
    if out is not None:
        with announcing_compilation(machine.reporter.say):
            write_trials(trial_frames(scenarios, trials.seed, trials.reps), Path(out))
    return trials
