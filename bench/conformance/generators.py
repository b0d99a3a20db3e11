"""The checks of a generator: that it gives usable trials, and that they fit its truth and its null."""

import time
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..engine.generators.source import GeneratorSource, tried
from ..engine.machine import Machine
from ..engine.workers.executors import Executor
from ..plugin.generators import Setting
from ..simulation.censoring import ARMS
from ..support.arrays import Array
from ..support.errors import GeneratorError
from ..survival.chunk import Chunk
from . import Finding
from .subject import Failed, Skipped

_BATCHES, _PATIENTS, _SECONDS = 20, 200_000, 10.0
_ERRORS, _NEGLIGIBLE = 5.0, 0.005
"""A gap in survival counts if it is beyond so many standard errors, and beyond this."""
_DEPENDENT = "If censoring depends on the outcome, declare `independent_censoring`."


class Bounds(NamedTuple):
    """On an arm's survival, as [batch, time]. The two are Kaplan-Meier's estimate where that is valid."""

    low: Array
    high: Array


class Sample:
    """Many trials in batches. Errors are those between batches, as a trial's patients may be dependent."""

    def __init__(self, source: GeneratorSource, independent: bool) -> None:
        self.source, self.exact = source, independent and not source.outline.has_visits
        began = time.monotonic()
        source.simulate(2, 0, 3)
        affordable = 3 * _SECONDS / (time.monotonic() - began + 1e-9)
        size = max(int(min(_PATIENTS / source.outline.patients, affordable) / _BATCHES), 1)
        self.batches = [source.simulate(1, at * size, (at + 1) * size).chunk for at in range(_BATCHES)]
        self.trials = size * _BATCHES
        self.times = _telling_times(self.batches)

    def bounds(self, arm: int) -> Bounds:
        own = [batch.only_arm(arm) for batch in self.batches]
        if self.exact:
            curves = np.array([_kaplan_meier(each, self.times) for each in own])
            return Bounds(curves, curves)
        return Bounds(*np.array([_peterson(each, self.times) for each in own]).transpose(1, 0, 2))

    def text(self, bounds: Bounds, at: int) -> str:
        low, high = (f"{each[:, at].mean():.3f}" for each in bounds)
        return low if low == high else f"between {low} and {high}"


def _telling_times(batches: list[Chunk]) -> Array:
    """Spread over the events, while both arms still have patients at risk."""
    times, events, arms = (
        np.concatenate([getattr(each, name) for each in batches]) for name in ("time", "event", "arm")
    )
    last = min(np.quantile(times[arms == arm], 0.95, method="lower") for arm in (0, 1))
    spread = np.quantile(times[events] if events.any() else times, np.linspace(0.05, 0.95, 7), method="lower")
    return np.unique(np.minimum(spread, last))


def _kaplan_meier(patients: Chunk, times: Array) -> Array:
    from scipy.stats import CensoredData, ecdf

    return ecdf(CensoredData.right_censored(patients.time, ~patients.event)).sf.evaluate(times)


def _peterson(patients: Chunk, times: Array) -> Array:
    """The shares known to be alive, and not known to be dead. They hold for any censoring (Peterson 1976)."""
    left, right = (each[:, None] for each in patients.intervals)
    return np.array([((left >= times) & (right > times)).mean(axis=0), (right > times).mean(axis=0)])


def _worst(excess: Array) -> int | None:
    """The time at which the batches' excess is largest, if it is clearly positive at any."""
    mean, error = excess.mean(axis=0), excess.std(axis=0, ddof=1) / np.sqrt(len(excess))
    clear = mean > np.maximum(_ERRORS * error, _NEGLIGIBLE)
    return int(np.where(clear, mean, 0).argmax()) if clear.any() else None


class Checks:
    def __init__(self, machine: Machine, executor: Executor, setting: Setting) -> None:
        self._machine, self._executor, self._setting = machine, executor, setting
        self._generator, self._samples = setting.generator, dict[str, Sample]()

    def _sample(self, setting: Setting) -> Sample:
        if setting.name not in self._samples:
            (source,) = tried(self._machine, [setting], self._executor)
            independent = self._generator.independent_censoring
            if isinstance(independent, Mapping):
                independent = setting.changed(independent).keys == setting.keys
            self._samples[setting.name] = Sample(replace(source, executor=self._executor), independent)
        return self._samples[setting.name]

    def _also_independent(self, setting: Setting) -> list[Sample]:
        """The setting's trials; and those with independent censoring, if that is another setting."""
        independent, settings = self._generator.independent_censoring, [setting]
        if isinstance(independent, Mapping) and setting.changed(independent).keys != setting.keys:
            settings.append(setting.changed(independent))
        return list(map(self._sample, settings))

    def trials(self) -> str:
        sample = self._sample(self._setting)
        if not any(batch.event.any() for batch in sample.batches):
            raise Failed(
                f"None of {sample.trials:,} trials has an event. Is `event` 1 where one is observed?"
            )
        return f"{sample.trials:,} trials are usable, and the seed alone decides them"

    def truth(self) -> str:
        if self._generator.truth is None:
            raise Skipped("it gives no true curves, so runs have no bias, coverage or yardstick")
        samples = self._also_independent(self._setting)
        for sample in samples:
            assert sample.source.truth is not None
            for arm, name in enumerate(ARMS):
                stated, found = sample.source.truth.survival(arm, sample.times), sample.bounds(arm)
                for excess in (found.low - stated, stated - found.high):
                    if (at := _worst(excess)) is not None:
                        raise Failed(
                            f"The stated survival on {name} at time {sample.times[at]:.3g} is "
                            f"{stated[at]:.3f}, but in {sample.trials:,} trials of {sample.source.name} "
                            f"it is {sample.text(found, at)}. Correct `truth`. {self._hint(sample)}".strip()
                        )
        return self._agreement(samples[-1], "the stated curves fit the trials")

    def null(self) -> str:
        if self._generator.null is None:
            raise Skipped("it declares no null")
        samples = self._also_independent(self._setting.changed(self._generator.null))
        for sample in samples:
            control, treated = sample.bounds(0), sample.bounds(1)
            for excess in (control.low - treated.high, treated.low - control.high):
                if (at := _worst(excess)) is not None:
                    raise Failed(
                        f"{sample.source.name} is declared to have no effect, but survival at time "
                        f"{sample.times[at]:.3g} is {sample.text(control, at)} on control and "
                        f"{sample.text(treated, at)} on treatment. Correct `null`. "
                        f"{self._hint(sample)}".strip()
                    )
        return self._agreement(samples[-1], "the arms are alike")

    def _hint(self, sample: Sample) -> str:
        return _DEPENDENT if sample.exact and self._generator.independent_censoring is True else ""

    def _agreement(self, sample: Sample, finding: str) -> str:
        if sample.exact:
            return f"by Kaplan-Meier, {finding} in {sample.source.name}"
        width = max(float((high - low).mean(axis=0).max()) for low, high in map(sample.bounds, (0, 1)))
        raise Skipped(
            "Kaplan-Meier does not apply. No fault shows against the bounds that hold for any censoring, but "
            f"those are up to {100 * width:.0f} points wide"
        )


def generator_findings(machine: Machine, executor: Executor, setting: Setting) -> list[Finding]:
    checks, findings = Checks(machine, executor, setting), list[Finding]()
    for check in (checks.trials, checks.truth, checks.null):
        trace = ""
        try:
            if findings and findings[0].failed:
                raise Skipped("stopped by the failure above")
            outcome, detail = "pass", check()
        except Skipped as reason:
            outcome, detail = "skip", str(reason)
        except (Failed, GeneratorError) as failure:
            outcome, detail, trace = "FAIL", str(failure), "".join(getattr(failure, "__notes__", ()))
        findings.append(Finding(setting.name, check.__name__, outcome, detail, trace))
    return findings
