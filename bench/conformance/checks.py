"""The rules that every method must keep. Each check returns what it saw, or raises with what to mend."""

import dataclasses
import time
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..chunk import Chunk
from ..engine.evaluate import Context, evaluate
from ..engine.rows import Rows
from ..loading.specs import Spec
from ..store.settings import Settings
from ..trial import Trial
from ..verdicts.measures import exceeds, tolerance_band
from . import cases

_NULL_TRIALS, _FEWEST_NULL_TRIALS, _NULL_SECONDS = 2000, 300, 30.0
_SEEDS = 12
_SLOW = 0.05


class Failed(Exception):
    def __init__(self, message: str, traceback: str = "") -> None:
        super().__init__(message)
        self.traceback = traceback


class Skipped(Exception):
    pass


class Warned(Exception):
    pass


class Checks:
    def __init__(self, spec: Spec) -> None:
        self.spec, self.is_test = spec, spec.method.role == "test"

    def _rows(
        self, chunk: Chunk, horizon: float | None = cases.HORIZON, spec: Spec | None = None, **settings: str
    ) -> Rows:
        rows = evaluate(spec or self.spec, chunk, Context(Settings(**settings), horizon))  # type: ignore[arg-type]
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

    @cached_property
    def _samples(self) -> list[Trial]:
        """Trials with and without ties and intervals, less those that the method does not apply to."""
        kinds = [{}, {"ties": True}, {"intervals": True}]
        trials = [
            trial for kind in kinds for trial in cases.scenario(0.75, 120, **kind).simulate(1, 0, 2).chunk
        ]
        answers = [self._rows(Chunk.of([trial])) for trial in trials]
        if not any(rows["status"][0] == "ok" for rows in answers):
            raise Failed(
                f"It gives no result on ordinary trials with a horizon of {cases.HORIZON:g}: "
                f"{answers[0]['note'][0]}."
            )
        return [trial for trial, rows in zip(trials, answers) if rows["status"][0] == "ok"]

    def _scenario(self, hazard_ratio: float, n: int) -> Callable[[int, int], Chunk]:
        scenario = cases.scenario(hazard_ratio, n, intervals=self._samples[0].left is not None)
        return lambda start, stop: scenario.simulate(1, start, stop).chunk

    def _answers(self, trial: Trial, unit: float = 1.0) -> Array:
        """[z, p, estimate] by seed; one seed, unless the method draws from `rng`."""
        times = {
            key: value * unit
            for key, value in self.spec.params.items()
            if self.spec.method.parameters[key].bounds.is_time and isinstance(value, float)
        }
        spec = dataclasses.replace(self.spec, params={**self.spec.params, **times})
        seeds = range(_SEEDS if "rng" in self.spec.method.handed else 1)
        rows = [self._rows(Chunk.of([trial], seed), cases.HORIZON * unit, spec) for seed in seeds]
        return np.array([[each[name][0] for each in rows] for name in ("z", "p_value", "estimate")])

    def _invariant(
        self, change: Callable[[Trial], Trial], advice: str, unit: float = 1.0, flips: bool = False
    ) -> None:
        for trial in self._samples:
            before, after = self._answers(trial), self._answers(change(trial), unit)
            for index, name in enumerate(("z", "p", "the estimate")[: 2 if flips else 3]):
                wanted = [-before[index] if flips and name == "z" else before[index]]
                wanted += [before[index] * unit, before[index] / unit] if name == "the estimate" else []
                if not any(_alike(each, after[index]) for each in wanted):
                    raise Failed(
                        f"{name} went from {before[index].mean():.6g} to {after[index].mean():.6g}. {advice}"
                    )

    def untouched_inputs(self) -> str:
        for trial in self._samples:
            chunk = Chunk.of([trial])
            self._rows(chunk)
            if any(
                not np.array_equal(values, chunk[0].columns()[name])
                for name, values in trial.columns().items()
            ):
                raise Failed("It changes the trial's arrays, which all methods share. Work on a copy.")
        return "the data are as they were"

    def repeatability(self) -> str:
        chunk = self._scenario(0.75, 120)
        together, alone = (
            self._rows(chunk(0, 6)),
            [self._rows(chunk(index, index + 1)) for index in reversed(range(6))],
        )
        again = np.hstack([rows.numbers for rows in reversed(alone)])
        if not np.array_equal(together.numbers, again, equal_nan=True):
            raise Failed(
                "The same trial gave different results. Keep no state between calls, and draw random "
                "numbers only from an `rng` parameter (in R, from its own generator, with no set.seed)."
            )
        return "the same trial gives the same result, alone or among others"

    def direction(self) -> str:
        if not self.is_test:
            raise Skipped(f"a {self.spec.method.role} has no direction of benefit")
        chunk = self._scenario(0.4, 400)(0, 20)
        rows = self._rows(chunk)
        if not self.spec.method.directional:
            if not (typical := np.nanmedian(rows["p_value"])) < 0.05:
                raise Failed(
                    f"Where the arms clearly differ, p is {typical:.3g}. Return the upper tail of the "
                    "statistic, so that a small p is evidence of a difference."
                )
            return "it declares none, and finds a clear difference"
        z = rows["z"][~np.isnan(rows["z"])]
        if len(z) and np.mean(z > 0) < 0.8:
            raise Failed(
                f"z is positive in {np.mean(z > 0):.0%} of trials where treatment is clearly better. "
                "z > 0 must mean benefit: flip its sign."
            )
        if "alternative" in self.spec.method.handed:
            benefit, harm = (
                np.nanmedian(self._rows(chunk, alternative=side)["p_value"]) for side in ("benefit", "harm")
            )
            if not benefit < harm:
                raise Failed(
                    f"Where treatment is clearly better, p is {benefit:.3g} for benefit and {harm:.3g} for "
                    "harm. Swap the sides."
                )
        elif not len(z):
            raise Warned(
                "It returns no z, so it can only be two-sided. Return one, or declare directional=False."
            )
        return "a clear benefit is reported as benefit"

    def row_order(self) -> str:
        advice = (
            "Shuffling the rows must change nothing: sort by time, and treat tied times together, events "
            "before censorings."
        )
        self._invariant(
            lambda trial: cases.changed(trial, order=np.random.default_rng(0).permutation(len(trial))), advice
        )
        return "shuffling the rows changes nothing"

    def time_unit(self) -> str:
        advice = (
            "A change of time unit must change nothing: use no fixed time, but `horizon` or a parameter of "
            "type bench.Time (in R, one named in time_keys)."
        )
        for unit in (30.4375, 1 / 12):
            self._invariant(lambda trial, unit=unit: cases.changed(trial, unit=unit), advice, unit)  # type: ignore[misc]
        return "days, months and years give the same test"

    def arm_swap(self) -> str:
        if self.spec.method.role == "estimator":
            raise Skipped("an estimator has no z")
        advice = "Swapping the arms must flip the sign of z and keep a two-sided p: treat both arms alike."
        self._invariant(lambda trial: cases.changed(trial, swap=True), advice, flips=True)
        return "z changes sign and p stays" if self.spec.method.directional else "p stays"

    def hard_cases(self) -> str:
        answered, hard = 0, cases.hard_cases()
        for name, (trial, horizon) in hard.items():
            try:
                ok = self._rows(Chunk.of([trial]), horizon)["status"][0] == "ok"
            except Failed as failure:
                raise Failed(f"With {name}: {failure}", failure.traceback) from None
            if ok and name == "no events" and self.spec.method.role != "estimator":
                raise Failed(
                    'It gives a p-value without any event. Raise bench.Undefined("no events") instead '
                    '(in R, return list(undefined = "no events")).'
                )
            answered += ok
        return f"{answered} of {len(hard)} have a result, and the others a reason"

    def null_calibration(self) -> str:
        if self.spec.method.role == "estimator":
            raise Skipped("an estimator has no p-value")
        chunk, deadline, p = self._scenario(1.0, 300), time.monotonic() + _NULL_SECONDS, np.empty(0)
        while len(p) < _FEWEST_NULL_TRIALS or (len(p) < _NULL_TRIALS and time.monotonic() < deadline):
            p = np.append(p, self._rows(chunk(len(p), len(p) + 100))["p_value"])
        valid, rejections = int(np.isfinite(p).sum()), int((p <= 0.05).sum())
        if valid < len(p) / 2:
            raise Failed(f"Only {valid:,} of {len(p):,} ordinary trials have a result.")
        seen = f"{rejections / valid:.1%} of {valid:,} null trials are rejected at 5%"
        if exceeds(rejections, valid, 0.05):
            raise Failed(
                f"{seen}. The variance is too small, or p is not calibrated for the choices the method makes."
            )
        if rejections / valid < tolerance_band(valid, 0.05)[0]:
            raise Warned(f"{seen}. That is valid, but costs power: the variance may be too large.")
        return seen

    def time_per_trial(self) -> str:
        chunk = self._scenario(0.75, 300)
        seconds = min(self._rows(chunk(0, 20)).seconds for _ in range(2)) / 20
        if seconds > _SLOW:
            raise Warned(
                f"{1000 * seconds:,.0f} ms for 300 patients. "
                "Work on whole vectors in place of loops; in Python, a chunked method is faster still."
            )
        return f"{1000 * seconds:.2g} ms for 300 patients"


def _alike(first: Array, second: Array) -> bool:
    """Equal but for rounding; or, over several seeds, but for Monte Carlo error."""
    if np.isnan(first).all() or np.isnan(second).all():
        return bool(np.isnan(first).all() and np.isnan(second).all())
    noise = 6 * np.sqrt((np.nanvar(first) + np.nanvar(second)) / len(first))
    return bool(abs(np.nanmean(first) - np.nanmean(second)) <= noise + 1e-6 * (1 + abs(np.nanmean(first))))


CHECKS: dict[str, Callable[[Checks], str]] = {
    "untouched-inputs": Checks.untouched_inputs,
    "repeatability": Checks.repeatability,
    "direction": Checks.direction,
    "row-order": Checks.row_order,
    "time-unit": Checks.time_unit,
    "arm-swap": Checks.arm_swap,
    "hard-cases": Checks.hard_cases,
    "null-calibration": Checks.null_calibration,
    "time-per-trial": Checks.time_per_trial,
}
