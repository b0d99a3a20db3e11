"""Where a command computes."""

import contextlib
import math
import numbers
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from ..plugin.registry import DISTRIBUTION, Registry
from ..plugin.specs import REPLICATED, MethodChoice, Spec
from ..simulation.source import Source
from ..support.errors import BenchError
from ..support.kernels import announcing_compilation
from ..support.limits import whole_number
from .progress import Reporter
from .provenance import code_hash, comparable_versions
from .task import Cell
from .workers.executors import Executor, InProcess, Terms, slow_notice
from .workers.parcels import Requirements
from .workers.pool import ProcessPool, usable_cores

DEFAULT_TIMEOUT = 300.0
_SHORTEST_TIMEOUT = 0.1
_MOST_PER_CORE = 4


@dataclass(frozen=True)
class Machine:
    """The plugins at hand, where to compute, and whom to tell."""

    registry: Registry
    reporter: Reporter = field(default_factory=Reporter)
    jobs: int | None = None
    scheduler: str | None = None
    timeout: float | None = None
    fresh: bool = field(default=False, kw_only=True)
    """Compute every row, though an earlier run may have it."""

    def __post_init__(self) -> None:
        if self.jobs is not None:
            whole_number("jobs", self.jobs, 1, 1024)
        given = DEFAULT_TIMEOUT if self.timeout is None else self.timeout
        if isinstance(given, bool) or not isinstance(given, numbers.Real) or not given >= _SHORTEST_TIMEOUT:
            raise BenchError(
                f"timeout must be at least {_SHORTEST_TIMEOUT} seconds, or inf for no limit, not {given!r}."
            )

    def specs(
        self, choice: MethodChoice, sources: Sequence[Source] = (), replicated: bool = False
    ) -> list[Spec]:
        """The specs to run on `sources`. One that is spelt in two ways is run once, as first spelt.

        Real trials are `replicated` if they are subsampled, or stand beside simulated ones.
        """
        conditions = {each for source in sources for each in source.conditions}
        if replicated or any(source.has_replicates for source in sources):
            conditions.add(REPLICATED)
        distinct: list[Spec] = []
        for spec in self.registry.specs(choice, conditions):
            if same := next((each for each in distinct if each.means(spec)), None):
                self.reporter.say(f"{spec.text} is the same as {same.text}, and is shown under that name.")
            else:
                distinct.append(spec)
        return distinct

    def _timeout(self, spec: Spec) -> float | None:
        """The built-in methods always end, so only a limit that the user set applies to them."""
        if self.timeout is not None:
            return float(self.timeout)
        return None if self.registry.origin(spec.method).plugin == DISTRIBUTION else DEFAULT_TIMEOUT

    @contextlib.contextmanager
    def executor(self, specs: Iterable[Spec], watched: bool = False) -> Iterator[Executor]:
        """Say `watched` if a user's code will run besides the methods."""
        specs, most = list(specs), _MOST_PER_CORE * usable_cores()
        jobs = min(self.jobs or usable_cores(), most)
        if jobs < (self.jobs or 0) and not self.scheduler:
            self.reporter.say(
                f"Using {most} workers, {_MOST_PER_CORE} per core: more would only take memory."
            )
        executor: Executor
        if self.scheduler:
            from .workers.cluster import DaskExecutor

            executor = DaskExecutor(self.scheduler, self._requirements(specs), self.reporter.say)
        elif jobs == 1 and not watched and not any(map(self._timeout, specs)):
            executor = InProcess()
        else:  # what may die, or may have to be ended, gets a process of its own
            executor = ProcessPool(jobs, self._requirements(specs), self.reporter.say)
        with contextlib.closing(executor), announcing_compilation(self.reporter.say):
            yield executor

    def _requirements(self, specs: list[Spec]) -> Requirements:
        methods = {spec.method.name: spec.method for spec in specs}
        named = [each for name, each in methods.items() if self.registry.methods.get(name) is each]
        hashes = tuple((each.name, code_hash(each)) for each in named)
        versions = tuple(comparable_versions().items())
        return Requirements(versions, hashes, self.registry.files, bool(self.scheduler))

    def cell(self, number: int, spec: Spec, look: int = 0) -> Cell:
        inline = None if self.registry.methods.get(spec.method.name) is spec.method else spec.method
        return Cell(number, spec.text, spec.method.name, inline, look, self._timeout(spec))

    def terms(self, spec: Spec) -> Terms:
        """For submitting a job of another kind than `Task`, which calls this one method."""
        timeout = self._timeout(spec) or math.inf
        return Terms({0: timeout}, notice=slow_notice(spec.text, timeout))
