"""The method under test: how it is called, and the kinds of trial on which it has something to say."""

import dataclasses
import time
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ..data.columns import FEATURES
from ..data.trial import Trial
from ..engine.evaluate import Context, evaluate
from ..engine.rows import NUMBER_COLUMNS, Rows
from ..plugin.specs import Spec
from ..simulation.scenario import Scenario
from ..store.settings import Settings
from ..support.arrays import Array
from ..survival.chunk import Chunk
from . import cases

_FEWEST_TRIALS, _SECONDS = 300, 30.0
_SEEDS = 12


class Failed(Exception):
    def __init__(self, message: str, traceback: str = "") -> None:
        super().__init__(message)
        self.traceback = traceback


class Skipped(Exception):
    outcome = "skip"


class Warned(Exception):
    outcome = "warn"


class Subject:
    def __init__(self, spec: Spec) -> None:
        self.spec = spec

    def rows(
        self,
        chunk: Chunk,
        horizon: float | None = cases.HORIZON,
        spec: Spec | None = None,
        design: Scenario | None = None,
        **settings: Any,
    ) -> Rows:
        """With a `design`, the method gets its truth and margin. A yardstick always gets some truth."""
        if design is None and self.spec.method.role == "yardstick":
            design = cases.scenario(0.75, 120)
        context = Context(Settings(**settings), horizon)
        if design:
            context = dataclasses.replace(context, truth=design.truth, margin=design.margin)
        rows = evaluate(spec or self.spec, chunk, context)
        if len(errors := rows["note"][rows["status"] == "error"]):
            if "read-only" in errors[0] or "FrozenInstanceError" in errors[0]:
                raise Failed(
                    "It writes to the trial, which all methods share. "
                    "Work on a copy, as in trial.time.copy().",
                    rows.traceback,
                )
            raise Failed(
                f"It failed: {errors[0]}. Where the statistic does not exist, raise bench.Undefined "
                "(in R, return list(undefined = reason)).",
                rows.traceback,
            )
        return rows

    def _uses(self, trial: Trial, feature: str) -> bool:
        """Whether taking the feature away changes the answer."""
        with_it = self.rows(Chunk.of([trial]))
        without = self.rows(Chunk.of([cases.without(trial, feature)]))
        return not np.array_equal(with_it.numbers, without.numbers, equal_nan=True)

    @cached_property
    def _samples(self) -> dict[cases.Kind, list[Trial]]:
        """By kind, the trials that get a result. Covariates and the like count only where they are used."""
        found, reasons = dict[cases.Kind, list[Trial]](), list[str]()
        for kind in cases.KINDS:
            for trial in cases.scenario(0.75, 120, kind).simulate(1, 0, 2).chunk:
                if (rows := self.rows(Chunk.of([trial])))["status"][0] != "ok":
                    reasons.append(rows["note"][0])
                elif all(self._uses(trial, feature) for feature in kind if feature in FEATURES):
                    found.setdefault(kind, []).append(trial)
        if not found:
            raise Failed(
                f"It gives no result on ordinary trials with a horizon of {cases.HORIZON:g}: {reasons[0]}."
            )
        return found

    @property
    def samples(self) -> list[Trial]:
        return [trial for trials in self._samples.values() for trial in trials]

    def scenario(self, hazard_ratio: float, n: int, margin: float | None = None) -> Scenario:
        """A design with as much as the method uses, and otherwise the plainest that it answers."""
        kind = max(self._samples, key=lambda kind: len(set(kind) & set(FEATURES)))
        return cases.scenario(hazard_ratio, n, kind, margin)

    def numbers(self, trials: Scenario, most: int, needed: str, **how: Any) -> Array:
        """[column, trial] for up to `most` trials, as time allows, less those that lack the `needed` one."""
        deadline, batches, done = time.monotonic() + _SECONDS, list[Array](), 0
        while done < _FEWEST_TRIALS or (done < most and time.monotonic() < deadline):
            batches.append(self.rows(trials.simulate(1, done, done + 100).chunk, **how).numbers)
            done += 100
        numbers = np.hstack(batches)
        if (valid := np.isfinite(numbers[NUMBER_COLUMNS.index(needed)])).mean() < 0.5:
            raise Failed(f"Only {valid.sum():,} of {done:,} ordinary trials have a result.")
        return numbers[:, valid]

    def p_values(self, trials: Scenario, most: int, **how: Any) -> Array:
        return self.numbers(trials, most, "p_value", **how)[NUMBER_COLUMNS.index("p_value")]

    def _answers(self, trial: Trial, unit: float = 1.0) -> Array:
        """[z, p, estimate] by seed; one seed, unless the method draws from `rng`."""
        times = {
            key: value * unit
            for key, value in self.spec.params.items()
            if self.spec.method.parameters[key].bounds.is_time and isinstance(value, float)
        }
        spec = dataclasses.replace(self.spec, params={**self.spec.params, **times})
        seeds = range(_SEEDS if "rng" in self.spec.method.handed else 1)
        rows = [self.rows(Chunk.of([trial], seed), cases.HORIZON * unit, spec) for seed in seeds]
        return np.array([[each[name][0] for each in rows] for name in ("z", "p_value", "estimate")])

    def must_not_mind(
        self, change: Callable[[Trial], Trial], advice: str, unit: float = 1.0, flips: bool = False
    ) -> None:
        for trial in self.samples:
            before, after = self._answers(trial), self._answers(change(trial), unit)
            for index, name in enumerate(("z", "p", "the estimate")[: 2 if flips else 3]):
                wanted = [-before[index] if flips and name == "z" else before[index]]
                wanted += [before[index] * unit, before[index] / unit] if name == "the estimate" else []
                if not any(_alike(each, after[index]) for each in wanted):
                    raise Failed(
                        f"{name} went from {before[index].mean():.6g} to {after[index].mean():.6g}. {advice}"
                    )

    def answered(self, hard: dict[str, tuple[Trial, float | None]]) -> list[str]:
        """The hard cases that get a result. The others must get a reason."""
        names = []
        for name, (trial, horizon) in hard.items():
            try:
                if self.rows(Chunk.of([trial]), horizon)["status"][0] == "ok":
                    names.append(name)
            except Failed as failure:
                raise Failed(f"With {name}: {failure}", failure.traceback) from None
        return names


def _alike(first: Array, second: Array) -> bool:
    """Equal but for rounding; or, over several seeds, but for Monte Carlo error."""
    if np.isnan(first).all() or np.isnan(second).all():
        return bool(np.isnan(first).all() and np.isnan(second).all())
    noise = 6 * np.sqrt((np.nanvar(first) + np.nanvar(second)) / len(first))
    return bool(abs(np.nanmean(first) - np.nanmean(second)) <= noise + 1e-6 * (1 + abs(np.nanmean(first))))
