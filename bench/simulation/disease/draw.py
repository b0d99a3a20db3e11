"""Each patient's covariates and true times, before anything ends follow-up."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...support.arrays import Array
from ...support.streams import exponentials, uniforms
from ..truth.laws import Law
from .covariates import draw_covariates
from .model import Disease


class Fates(NamedTuple):
    """As [replicate, patient]. `times` are by endpoint; without progression there is just "os"."""

    covariates: dict[str, Array]
    times: dict[str, Array]
    competing: Array | None


def draw_fates(disease: Disease, keys: Array, n: int, treated: Array, stratum: Array | None) -> Fates:
    ways = [way for pair in disease.pathways for way in pair]
    group = treated if stratum is None else 2 * stratum + treated
    covariates, risk = draw_covariates(disease.covariates, keys, n) if disease.covariates else ({}, None)

    def hazards(label: str) -> Array:
        drawn = exponentials(keys, label, n)
        return drawn if risk is None else np.divide(drawn, risk, out=drawn)

    competing = None
    if disease.competing_laws:
        competing = draw_times(disease.competing_laws, treated, exponentials(keys, "competing", n))
    event = draw_times([way.event for way in ways], group, hazards("event"))
    if not disease.endpoints:
        return Fates(covariates, {"os": event}, competing)

    progression = draw_times([way.progression for way in ways], group, hazards("progression"))
    left = hazards("after progression")
    if switching := disease.switching:
        switches = (uniforms(keys, "switching", n) < switching.share) & ~treated
        np.divide(left, switching.hazard_ratio, out=left, where=switches)
    after = draw_times([way.after for way in ways], group, left)
    times = {
        "os": np.where(progression < event, progression + after, event),
        "pfs": np.minimum(progression, event),
    }
    for index, way in enumerate(ways):
        if way.pace:
            own = np.broadcast_to(group == index, event.shape)
            spare = exponentials(keys, "pace", n)[own] if way.endless("os") else 0.0
            for time in times.values():
                time[own] = way.pace(time[own], spare)
    return Fates(covariates, times, competing)


def draw_times(laws: Sequence[Law | None], group: Array, hazard: Array) -> Array:
    """Turn standard exponential draws into times, each patient by the law of their group.

    `group` is [replicate, patient], or [patient] where every replicate is the same.
    """
    if all(law is laws[0] for law in laws) and laws[0] is not None:
        return laws[0].invert(hazard)
    rows, group = hazard.reshape(-1, group.size), group.ravel().astype(np.int16)
    in_runs = (group[1:] >= group[:-1]).all()
    order = slice(None) if in_runs else group.argsort(kind="stable")
    queued, edges = rows[:, order], np.searchsorted(group[order], np.arange(len(laws) + 1, dtype=np.int16))
    for law, start, stop in zip(laws, edges, edges[1:]):
        if law is None:
            queued[:, start:stop] = np.inf
        elif start < stop:
            law.invert(queued[:, start:stop])
    if not in_runs:
        rows[:, order] = queued
    return hazard
