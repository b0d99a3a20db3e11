"""One arm of a very large trial of a design, with the estimates that it gives."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...support.arrays import Array, Pair
from ...support.streams import replicate_keys
from ...survival.chunk import Chunk
from ..conduct import Accrual, Allocation, Analysis, Schedule, Visits
from ..design import Design
from ..generate import generate
from .cox_limit import Table

_BATCH, _FEWEST, _MOST, _PER_PATIENT = 20_000, 100_000, 600_000, 150
_STEPS, _RISK_GROUPS = 200, 16


@dataclass(frozen=True)
class Arm:
    """Each patient is a `weight` of the trial. `risk` is the observed covariates' log hazard ratio."""

    time: Array
    event: Array
    stratum: Array
    risk: Array
    weight: float

    def censored_at(self, end: float) -> "Arm":
        return replace(self, time=np.minimum(self.time, end), event=self.event & (self.time <= end))

    @cached_property
    def _kaplan_meier(self) -> Pair:
        """The curve from each of these times on, the first being 0."""
        times, events = np.unique(self.time[self.event], return_counts=True)
        at_risk = len(self.time) - np.searchsorted(np.sort(self.time), times)
        return np.append(0, times), np.append(1, np.cumprod(1 - events / at_risk))

    def survival(self, time: Any) -> Array:
        times, curve = self._kaplan_meier
        return curve[np.searchsorted(times, time, side="right") - 1]

    @cached_property
    def _areas(self) -> Array:
        times, curve = self._kaplan_meier
        return np.append(0, np.cumsum(np.diff(times) * curve[:-1]))

    def rmst(self, tau: Any) -> Array:
        times, curve = self._kaplan_meier
        last = np.searchsorted(times, tau, side="right") - 1
        return self._areas[last] + curve[last] * (tau - times[last])


def _one_arm(design: Design, cut: float, arm: int, exact: bool) -> Design:
    """A batch of patients who all get that arm, and are analysed on a trial's expected date."""
    changes: dict[str, Any] = {"n": _BATCH, "interim": None}
    changes["allocation"] = Allocation(method="coin", ratio=1e11 if arm else 1e-11, strata="random")
    if (corners := design.entry_curve)[0][-1]:
        lengths, shares = map(np.diff, corners)
        changes["accrual"] = Accrual(durations=lengths.tolist(), rates=(shares / lengths).tolist())
    if design.target_events and cut:
        changes["analysis"] = Analysis(time=cut, follow_up=design.analysis.follow_up)
    if exact:
        changes |= {"visits": None, "resolution": None}
    elif design.visits:
        times, jitter, deaths = design.schedule(arm)
        times = times[: np.searchsorted(times, 2 * cut) + 1]  # later visits are never seen
        own = Schedule(times=times.tolist(), jitter=jitter, death_share=deaths)
        changes["visits"] = Visits(control=own, treatment=own)
    return Design.model_construct(**{key: getattr(design, key) for key in Design.model_fields} | changes)


def _risk(design: Design, chunk: Chunk) -> Array:
    risk = np.zeros(len(chunk.time))
    for name, keys in design.covariates.items():
        terms = [f"{name}={label}" for label in keys.labels[1:]] or [name]
        for term, log_ratio in zip(terms, keys.log_ratios[-len(terms) :]) if keys.observed else ():
            risk += log_ratio * (chunk.covariates[term] - (keys.mean or 0))
    return risk


def draw_arm(design: Design, cut: float, arm: int, impute: str | None) -> Arm:
    """Without `impute`, times are exact. The patients are the same whatever the arm or the seed."""
    batches = int(np.clip(_PER_PATIENT * design.n, _FEWEST, _MOST)) // _BATCH
    batch, parts = _one_arm(design, cut, arm, impute is None), []
    for index in range(batches):
        chunk = generate(batch, replicate_keys(0, "recorded", index, index + 1))[0].chunk
        chunk = chunk.imputed(impute) if impute else chunk
        stratum = np.zeros(len(chunk.time), int) if chunk.stratum is None else chunk.stratum
        parts.append((chunk.time, chunk.event, stratum, _risk(design, chunk)))
    time, event, stratum, risk = map(np.concatenate, zip(*parts))
    return Arm(time, event, stratum, risk, design.arm_share(arm) / (batches * _BATCH))


def _edges(values: Array, count: int) -> Array:
    """Values that cut them into about so many equal parts. Any that is more frequent than a part is one."""
    if not len(values) or count < 2:
        return np.zeros(0)
    return np.unique(np.quantile(values, np.arange(1, count) / count, method="nearest"))


def cox_tables(arms: Sequence[Arm], stratified: bool, adjusted: bool, ties: str) -> list[Table]:
    """Steps of time alternate between the span up to an edge, and the edge itself, where events may tie."""
    edges = _edges(np.concatenate([each.time[each.event] for each in arms]), _STEPS)
    risks = _edges(arms[0].risk, _RISK_GROUPS if adjusted else 1)
    strata = 1 + max(int(each.stratum.max()) for each in arms) if stratified else 1
    shape = strata, len(risks) + 1, 2 * len(edges) + 1
    terms, leaving, failing = [], [], []
    for arm, own in enumerate(arms):
        group = np.searchsorted(risks, own.risk)
        step = np.searchsorted(edges, own.time) + np.searchsorted(edges, own.time, side="right")
        place = np.ravel_multi_index((own.stratum if stratified else 0, group, step), shape)
        leaving.append(own.weight * np.bincount(place, minlength=math.prod(shape)).reshape(shape))
        failing.append(own.weight * np.bincount(place, own.event, math.prod(shape)).reshape(shape))
        means = np.bincount(group, own.risk, shape[1]) / np.maximum(np.bincount(group, None, shape[1]), 1)
        terms += [(arm, mean) if adjusted else (arm,) for mean in means]
    tables = []
    for left, failed in zip(np.hstack(leaving), np.hstack(failing)):
        at_risk = np.cumsum(left[:, ::-1], axis=1)[:, ::-1]
        spans = Table(np.array(terms), (at_risk - left / 2)[:, ::2], failed[:, ::2])
        tables.append(spans.joined(Table(spans.terms, at_risk[:, 1::2], failed[:, 1::2]).tied(ties)))
    return tables
