"""The design as the controls stand, and what can be asked about it."""

import hashlib
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import tomli_w

from ...commands.choose import choose
from ...commands.run import run
from ...commands.size import size
from ...data.dataset import Dataset
from ...design import opening
from ...engine import runner
from ...engine.machine import Machine
from ...engine.plan import Plan
from ...engine.trial_description import describe
from ...engine.workers.executors import Crash
from ...performance.rules import Rules
from ...performance.summary import summarise
from ...plugin.lookup.scenarios import select_scenarios
from ...plugin.specs import Spec
from ...reporting.advice.recommendation import verdict_sections
from ...reporting.sizes.sections import size_sections
from ...simulation.overrides import Table
from ...simulation.scenario import Scenario
from ...store import writer
from ...store.database import connect
from ...store.records import SourceRecord, load_run
from ...store.settings import Settings
from ...support.errors import BenchError
from ...support.shell import command_line
from .answers import Answer, Call, Picture, drawing, pictures
from .applying import sized
from .figures import Figures, figures_of
from .wording import section_of_controls

if TYPE_CHECKING:
    from ...reporting.documents.canvas import Plot

NAME = "design"
_FIRST_SECONDS, _MOST_SECONDS, _FIRST_REPS = 0.08, 3.0, 20
_PACES: dict[tuple[str, ...], float] = {}
"""By the specs, the patients that they last got through in a second."""


@dataclass(frozen=True)
class CurrentDesign:
    """`flags` are those of the command line that name the plugins.

    `has_share` tells whether the controls give the events as a share of the patients.
    """

    table: Table
    specs: list[Spec]
    settings: Settings
    reps: int
    flags: list[str]
    has_share: bool

    @cached_property
    def scenario(self) -> Scenario:
        return Scenario.of(NAME, self.table)

    @cached_property
    def _null(self) -> Scenario | str:
        """The null to run beside the scenario, or else why there is none."""
        try:
            return "" if self.scenario.is_null else self.scenario.null("null")
        except BenchError as error:
            return f"The type I error is not shown. {error}"

    @cached_property
    def _file(self) -> Table:
        """The design and its null as two variants, so that one file repeats all the figures."""
        planned = self.scenario.table
        if isinstance(self._null, str):
            return {"name": NAME, **planned}
        null = {key: value for key, value in self._null.table.items() if key != "description"}
        shared = {key: value for key, value in planned.items() if null.get(key) == value}
        own = {
            label: {key: value for key, value in table.items() if key not in shared}
            for label, table in (("planned", planned), ("null", null))
        }
        return {"name": NAME, **shared, "variants": {"effect": own}}

    @property
    def text(self) -> str:
        return tomli_w.dumps(self._file)

    @property
    def file_name(self) -> str:
        """Named by its content, so that a command cannot pick up an earlier download by mistake."""
        return f"{NAME}-{hashlib.sha256(self.text.encode()).hexdigest()[:6]}.toml"

    def file(self, machine: Machine, folder: Path) -> Iterator[tuple[str, str]]:
        yield self.file_name, self.text

    def _call(self, function: Any, whole: bool = False, **keywords: Any) -> Call:
        if not self.specs:
            raise BenchError("No test is chosen. Tick one or more under Tests.")
        variant = "" if whole or "variants" not in self._file else "/planned"
        table = self._file if whole else {"name": NAME + variant, **self.scenario.table}
        keywords = {"methods": ",".join(spec.text for spec in self.specs), **keywords, **vars(self.settings)}
        words = [word for key, value in keywords.items() for word in (f"--{key}", value)]
        line = command_line(
            "bench", function.__name__, "--scenarios", self.file_name + variant, *words, *self.flags
        )
        return Call(line, function, {"scenarios": table, **keywords})

    def figures(self, machine: Machine, folder: Path) -> Iterator[Figures]:
        """The figures of `bench run`, on more and more of its trials."""
        key, patients = tuple(spec.text for spec in self.specs), self.scenario.design.n
        seconds, done = _FIRST_SECONDS, 0

        def further() -> int:
            wanted = done + max(_PACES.get(key, 0) * seconds / patients, _FIRST_REPS, done / 5)
            return min(int(float(f"{wanted:.{1 if wanted >= 2 * done else 2}g}")), self.reps)

        reps = further()
        plan = Plan("run", self._call(run, True, reps=self.reps).line, self.settings)
        plan.rules = (rules := Rules.of(self.settings.alternative)).stored()
        opening.check([self.scenario], self.settings, rules)
        for scenario in select_scenarios(machine.registry, self._file):
            plan.add(scenario, self.specs, reps)
        with connect(folder / "run.db", write=True, create=True) as db, machine.executor(self.specs) as pool:
            number = runner.record(db, plan, machine.registry)
            while done < self.reps:
                began = time.monotonic()
                cells = {
                    cell[1:]: writer.Wanted(reps, None, spec.params) for cell, spec in plan.cells.items()
                }
                writer.plan_more(db, number, [], cells, {})
                runner.finish(db, load_run(db, number), plan.sources, plan.specs, machine, pool)
                _PACES[key] = (reps - done) * patients / (time.monotonic() - began)
                answer = Answer(self._call(run, True, reps=reps), folder / "run.db")
                remark = self._null if isinstance(self._null, str) else ""
                yield figures_of(answer, summarise(db, number, brief=True), self.reps, remark)
                done, seconds = reps, min(3 * seconds, _MOST_SECONDS)
                reps = further()

    def plots(self, replicate: int, machine: Machine, folder: Path) -> Iterator[dict[str, list[Picture]]]:
        """The true curves, and then those of one trial. A worker draws them, while the figures are stored."""
        drawn: dict[str, list[Picture]] = {}
        jobs = {"truth": partial(_true_curves), "sample": partial(_trial_curves, self.settings, replicate)}
        with machine.executor([]) as pool:
            for name, job in jobs.items():
                pool.submit(partial(job, self.scenario))
                if isinstance(found := pool.collect()[1], Crash):
                    raise BenchError(f"The worker that draws the curves has died ({found.how}).")
                drawn = drawn | {name: found}
                yield drawn

    def size(self, power: float, solve: str, machine: Machine, folder: Path) -> Iterator[Answer]:
        call = self._call(size, power=power, solve=solve)
        found = call(machine, folder / "size.db")
        parts = list(map(section_of_controls, size_sections(found.rows, found.settings, every_plan=True)))
        sizes = [sized(row, self.scenario, self.has_share) for row in found.rows if row.changes]
        yield Answer(call, folder / "size.db", parts, sizes, (self.file_name, self.text))

    def choose(self, machine: Machine, folder: Path) -> Iterator[Answer]:
        call = self._call(choose)
        yield Answer(
            call, folder / "choice.db", verdict_sections(call(machine, folder / "choice.db").summary)
        )


def _sized(plots: Iterable["Plot"], width: float) -> Iterator["Plot"]:
    """The two pictures stand side by side, and at one height their letters are of one size."""
    for plot in plots:
        plot.figure.set_size_inches(width, 3.1)
        for axes in plot.figure.axes:  # a title starts with the trial's name, and ours has none
            if (title := axes.get_title("left")).startswith((":", ",")):
                axes.set_title(title.lstrip(":, "))
        yield plot


@lru_cache(maxsize=1)  # for "Another trial"
def _true_curves(scenario: Scenario) -> list[Picture]:
    from ...reporting.scenarios.plots import curve_key, true_curves

    with drawing():
        drawn = pictures(_sized(true_curves([replace(scenario, name="")]), 6.6))
    return [replace(each, caption=curve_key(scenario).strip()) for each in drawn]


def _trial_curves(settings: Settings, replicate: int, scenario: Scenario) -> list[Picture]:
    from ...reporting.trials.plots import curve_plots

    chunk = scenario.simulate(settings.seed, replicate, replicate + 1).chunk
    if not len(chunk) or len(set(chunk.arm)) < 2:
        raise BenchError("This trial has an arm that nobody had entered by the analysis.")
    trial = Dataset("", chunk[0], horizon=scenario.horizon, time_unit=scenario.design.time_unit)
    source = SourceRecord(0, "dataset", "", "", describe(trial, settings.confidence), "", None, None, {}, 1)
    with drawing():
        return pictures(_sized(islice(curve_plots(source), 1), 4.4))  # of the main endpoint
