"""Finding a sample size."""

from dataclasses import dataclass
from typing import Any

from ..library.selection import select_scenarios
from ..loading.specs import MethodChoice
from ..planning.sample_size import SizeSearch
from ..store.database import connect
from ..store.settings import Settings
from . import common
from .common import DB, Caller, Changes, PathName, Paths


@dataclass(frozen=True)
class Sizes:
    rows: list[dict[str, Any]]
    settings: Settings
    power: float


def size(
    caller: Caller,
    scenarios: Any,
    methods: MethodChoice = "logrank",
    *,
    power: float = 0.9,
    reps: int = 20_000,
    max_n: int = 20_000,
    set: Changes = None,
    seed: int | None = None,
    alpha: float | None = None,
    alternative: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    timeout: float | None = None,
    plugins: Paths = (),
    db: PathName | None = DB,
    progress: bool = True,
    debug: bool = False,
) -> Sizes:
    """The patients and events that each method needs for `power`, with Monte Carlo intervals."""
    machine = common.machine(plugins, jobs, scheduler, progress, debug, timeout)
    settings = Settings().given(seed, alpha, alternative)
    chosen = select_scenarios(machine.registry, scenarios, common.grid(set))
    search = SizeSearch(chosen, machine.registry.specs(methods), settings, power, reps, max_n)
    with connect(db, write=True, create=True) as store:
        return Sizes(search.run(store, machine, caller.command), settings, power)
