"""A generator as a source of trials: for a new run, or as a stored run had it."""

import contextlib
import json
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ...plugin.generators import DEFINED, Setting
from ...simulation.generated.source import Definition, Generated
from ...simulation.overrides import label
from ...simulation.source import Census, Drawn, Source
from ...store.records import RunRecord, SourceRecord
from ...support import watch
from ...support.arrays import offsets_of
from ...support.errors import BenchError
from ...survival.chunk import Chunk
from ..machine import DEFAULT_TIMEOUT, Machine
from ..workers.executors import Crash, Executor, Terms, generator_failure
from .calls import Call, code_of
from .pilot import pilot, require_columns

if TYPE_CHECKING:
    from ...simulation.scenario import Scenario


@dataclass(frozen=True, kw_only=True)
class GeneratorSource(Generated):
    """With an `executor`, it has a worker draw the trials; without one, it is in a worker."""

    call: Call = field(compare=False)
    timeout: float = math.inf
    executor: Executor | None = field(default=None, compare=False)

    def draw(self, seed: int, start: int, stop: int, looks: Iterable[int]) -> Mapping[int, Drawn]:
        if self.executor:
            job = partial(replace(self, executor=None).draw, seed, start, stop, [0])
            return _in_workers(self.executor, {self.name: job}, self.timeout)[self.name]
        trials = [trial for _, trial in self.call.answers(seed, start, stop)]
        require_columns(self.call, trials, start, self.about.columns)
        columns = {
            name: np.concatenate([each._columns[name] for each in trials]) for name in self.about.columns
        }
        offsets = offsets_of(np.array([len(each) for each in trials]))
        chunk = Chunk(offsets, self.call.replicate_keys(seed, start, stop), None, **columns)
        return {0: Drawn(chunk, Census.of(chunk))}


def _in_workers(executor: Executor, jobs: Mapping[str, Callable[[], Any]], timeout: float) -> dict[str, Any]:
    """Each job's answer, under the name of the generator that it calls."""
    names, answers = {id(job): name for name, job in jobs.items()}, {}
    for job in jobs.values():
        executor.submit(job, Terms({watch.GENERATOR: timeout}))
    for _ in jobs:
        job, answer = executor.collect()
        if isinstance(answer, Crash):
            raise generator_failure(names[id(job)], answer)
        answers[names[id(job)]] = answer
    return answers


def tried(
    machine: Machine, settings: Sequence[Setting], executor: Executor | None = None
) -> list[GeneratorSource]:
    """The generators as sources, once their first trials have passed."""
    code, timeout = cache(code_of), machine.timeout or DEFAULT_TIMEOUT
    calls = {each.name: Call.of(each, machine.registry, code(each.generator)) for each in settings}
    with contextlib.nullcontext(executor) if executor else machine.executor([], watched=True) as workers:
        found = _in_workers(workers, {name: partial(pilot, call) for name, call in calls.items()}, timeout)
    return [_source(each, calls[each.name], found[each.name], timeout) for each in settings]


def _source(setting: Setting, call: Call, found: dict[str, Any], timeout: float) -> GeneratorSource:
    generator = setting.generator
    about = Definition(
        generator.name,
        call.code,
        call.keys,
        None if generator.null is None else generator.as_typed(generator.null),
        generator.description,
        generator.time_unit,
        setting.horizon,
        **found,
    )
    source = GeneratorSource(
        setting.name,
        json.dumps(vars(about), sort_keys=True),
        "" if call.inline else generator.name,
        generator.name,
        setting.settings,
        call=call,
        timeout=timeout,
    )
    if about.states_null and source.truth and source.truth.course.differs:
        raise call.fault(
            f"is declared to have no effect (null is {label(about.null or {})[1:] or 'every setting'}), "
            "but its true curves differ. Correct `null` or `truth`."
        )
    return source


def as_sources(machine: Machine, chosen: Sequence["Scenario | Setting"]) -> list["Scenario | Generated"]:
    """The scenarios as they are, and the generators among them as sources, in the same order."""
    settings = [each for each in chosen if isinstance(each, Setting)]
    ready = iter(tried(machine, settings) if settings else ())
    return [next(ready) if isinstance(each, Setting) else each for each in chosen]


@contextlib.contextmanager
def drawing(machine: Machine, sources: Sequence[Source]) -> Iterator[list[Source]]:
    """The same sources, for a caller that draws their trials itself."""
    if not any(isinstance(each, GeneratorSource) for each in sources):
        yield list(sources)
        return
    with machine.executor([], watched=True) as workers:
        yield [
            replace(each, executor=workers) if isinstance(each, GeneratorSource) else each for each in sources
        ]


def unchanged(run: RunRecord, stored: Sequence[SourceRecord], machine: Machine) -> list[GeneratorSource]:
    """The generators of a stored run, provided that they have the same code and give the same trials."""
    settings, code = [], cache(code_of)
    for record in stored:
        name = record.definition["generator"]
        at_hand = machine.registry.generators.values() if record.origin else DEFINED
        same = (each for each in at_hand if each.name == name and code(each) == record.definition["code"])
        if (generator := next(same, None)) is None:
            cure = (
                "Restore its plugin" if record.origin else "Define it again in Python, and go on from there"
            )
            raise BenchError(
                f"The generator {name} of run {run.id} has changed or is missing. {cure}, or start a new run."
            )
        settings.append(Setting(record.name, generator, record.grid["settings"]))
    sources = tried(machine, settings) if settings else []
    for record, source in zip(stored, sources):
        if source.about.fingerprint != record.hash:
            raise BenchError(
                f"The generator {record.name} now draws other trials than in run {run.id}. Restore the files "
                f"and libraries that it uses (numpy was {run.versions['numpy']}), or start a new run."
            )
    return [
        replace(source, definition=json.dumps(record.definition, sort_keys=True))
        for record, source in zip(stored, sources)
    ]
