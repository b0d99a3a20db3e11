"""The part of a run that a report shows. Every figure stays what it is in the whole run."""

import fnmatch
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...performance.league import alike, plugin_tests
from ...performance.summary import Summary
from ...store.records import RunRecord, SourceRecord
from ...support.errors import BenchError, listing, unknown
from .factorial.factors import factors_of, level_text, names_of

Choice = str | Sequence[str]

_MOST_LEADING = 7


def _items(choice: Choice, names: Collection[str]) -> list[str]:
    if isinstance(choice, str) and choice not in names:
        return [each.strip() for each in re.split(r",(?![^\[]*\])", choice) if each.strip()]
    return [choice] if isinstance(choice, str) else list(choice)


def _matching(item: str, names: Collection[str], kind: str) -> list[str]:
    """A whole name; or else a pattern, or the part of some names before a `:` or `/`."""
    if item in names:
        return [item]
    patterns = ["*"] if item == "all" else [item, f"{item}[:/]*"]
    if found := [name for name in names if any(fnmatch.fnmatchcase(name, each) for each in patterns)]:
        return found
    raise unknown(kind, item, names)


def _methods(run: RunRecord, choice: Choice) -> list[str]:
    specs = [each.spec for each in run.methods]
    found = (each for item in _items(choice, specs) for each in _matching(item, specs, "method of this run"))
    return list(dict.fromkeys(found))


def _scenarios(run: RunRecord, choice: Choice) -> list[str]:
    """Those that are named, or all if none is, with one of the levels given for each factor."""
    factors, names = factors_of(run), [each.name for each in run.scenarios]
    named, wanted, last = list[str](), dict[str, list[str]](), ""
    for item in _items(choice, names):
        key, equals, level = item.partition("=")
        if item not in names and equals and ":" not in key:
            last = key
        elif last and item not in names and "*" not in item:  # as in n=100,200
            level = item
        else:
            named += _matching(item, names, "scenario of this run")
            continue
        if last not in (known := names_of(factors.values())):
            raise unknown("factor", last, known, "" if known else f"The scenarios of run {run.id} have none.")
        levels = dict.fromkeys(level_text(each[last]) for each in factors.values() if last in each)
        if level not in levels:
            raise unknown(f"level of {last}", level, levels)
        wanted.setdefault(last, []).append(level)
    found = [
        name
        for name in names
        if (name in named or not named)
        and all(level_text(factors.get(name, {}).get(key)) in own for key, own in wanted.items())
    ]
    if not found:
        raise BenchError(f"No scenario of run {run.id} is all of {listing(_items(choice, names))}.")
    return found


@dataclass(frozen=True)
class View:
    """`methods` and `scenarios` are None where all are shown. A `full` report leaves out no table."""

    methods: Sequence[str] | None = None
    scenarios: Sequence[str] | None = None
    full: bool = False

    @classmethod
    def of(
        cls,
        run: RunRecord,
        methods: Choice | None,
        scenarios: Choice | None,
        full: bool = False,
    ) -> "View":
        """From what the user typed."""
        return cls(
            _methods(run, methods) if methods else None,
            _scenarios(run, scenarios) if scenarios else None,
            full,
        )

    @property
    def is_partial(self) -> bool:
        return self.methods is not None or self.scenarios is not None

    def _has_method(self, spec: str) -> bool:
        return self.methods is None or spec in self.methods

    def _has_source(self, source: SourceRecord) -> bool:
        return self.scenarios is None or (source.kind == "scenario" and source.name in self.scenarios)

    def has_row(self, row: dict[str, Any]) -> bool:
        """Of any table of the JSON document. A choice of scenarios leaves out the real trials."""
        if "method" in row and not self._has_method(row["method"]):
            return False
        if self.scenarios is None:
            return True
        return row["scenario"] in self.scenarios if "scenario" in row else "dataset" not in row

    def of_run(self, run: RunRecord) -> RunRecord:
        """With the methods in the order in which they were asked for."""
        if not self.is_partial:
            return run
        cells = [
            each for each in run.cells if self._has_method(each.method.spec) and self._has_source(each.source)
        ]
        if not cells:
            raise BenchError(f"In run {run.id}, none of these methods met any of these scenarios.")
        met = {each.source.id for each in cells}
        methods = {each.spec: each for each in run.methods}
        return replace(
            run,
            cells=cells,
            sources=[each for each in run.sources if each.id in met],
            methods=[methods[each] for each in self.methods or methods],
        )

    def of_summary(self, summary: Summary) -> Summary:
        """The ranking stays that of the whole run."""
        if not self.is_partial:
            return summary
        run = self.of_run(summary.run)
        specs, names = [each.spec for each in run.methods], [each.name for each in run.scenarios]
        rows = (summary.rows.get((name, spec)) for name in names for spec in specs)
        return replace(
            summary,
            run=run,
            scenarios=[row for row in rows if row],
            designs=[summary.design_of[name] for name in names],
            datasets=[row for row in summary.datasets if run.datasets and row.method in specs],
            tests=[each for each in specs if each in summary.tests],
            pairs={name: each for name, each in summary.pairs.items() if name in names},
            subsamples={spec: row for spec, row in summary.subsamples.items() if spec in specs},
        )


WHOLE = View()


def is_league(summary: Summary) -> bool:
    """Whether the run is a finished one of the default suite."""
    sets_own_trials = summary.rules.budget and not summary.run.traits.for_protocol
    return bool(summary.ranking and (summary.ranking.suite or sets_own_trials))


def leading(summary: Summary) -> View:
    """The reference, the user's own tests, and as many of the best distinct ones as fit a page."""
    assert summary.ranking is not None
    kept = dict.fromkeys(filter(None, [summary.reference, *plugin_tests(summary)]))
    for test in alike(summary, summary.ranking):
        names = {summary.methods[each].name for each in kept}
        if len(kept) < _MOST_LEADING and summary.methods[test].name not in names:
            kept[test] = None
    return View([each.method for each in summary.ranking.standings if each.method in kept])
