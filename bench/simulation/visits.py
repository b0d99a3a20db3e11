"""Events that are only found at scheduled visits."""

from typing import Any

import numpy as np

from ..support.arrays import Array, Pair
from ..support.kernels import kernel
from ..support.streams import NORMAL_BATCH, derive, fill_normal, uniforms
from .design import Design

_GROUP = 8192  # patients who go through their visits together, so that they stay in the processor's cache


@kernel
def _attend(
    noise: Array, plan: Array, treated: Array, time: Array, drift: Array, before: Array, after: Array
) -> None:
    """Take each patient to their next visit, and note it if it is the nearest to `time` on either side."""
    planned_0, planned_1, jitter_0, jitter_1 = plan[0], plan[1], plan[2], plan[3]
    for patient in range(len(time)):
        arm, until, last, found = treated[patient], time[patient], before[patient], after[patient]
        late = drift[patient] + noise[patient] * (jitter_1 if arm else jitter_0)
        visit = (planned_1 if arm else planned_0) + late
        waiting, early = found == np.inf, visit < until
        drift[patient] = late
        # A visit that would come before the previous one falls on the same day.
        before[patient] = visit if waiting & early & (visit > last) else last
        after[patient] = visit if waiting & (not early) else found


@kernel
def _walk(
    seed: Any, plans: Array, jittered: bool, treated: Array, time: Array, state: Array, noise: Array
) -> None:
    """One trial's visits in turn. Its stream has a normal number for each visit and, within it, patient."""
    n, batch = len(time), -1
    for group in range(0, n, _GROUP):
        for visit in range(len(plans)):
            first, end = group, min(group + _GROUP, n)
            while first < end:
                position = visit * n + first
                used = position % len(noise)
                if jittered and batch != position - used:
                    batch = position - used
                    fill_normal(seed, batch, noise[: len(plans) * n - batch])
                stop = min(end, first + len(noise) - used)
                drift, before, after = state[0, first:], state[1, first:], state[2, first:]
                _attend(noise[used:], plans[visit], treated[first:], time[first:stop], drift, before, after)
                first = stop


class VisitPlan:
    """Each patient's own visits. They are drawn again when asked for, so their number costs no memory."""

    def __init__(self, design: Design, keys: Array, treated: Array) -> None:
        schedules = design.schedule(0), design.schedule(1)
        # A row per visit: the arms' planned times, then their jitters. An ended schedule repeats its last.
        self._plans = np.zeros((max(len(times) for times, _, _ in schedules), 4))
        for arm, (times, jitter, _) in enumerate(schedules):
            self._plans[:, arm] = times[-1]
            self._plans[: len(times), arm], self._plans[: len(times), 2 + arm] = times, jitter
        self._seeds = derive(keys, "visits")
        self._treated = np.broadcast_to(treated, (len(keys), design.n)).copy()
        self._is_death = uniforms(keys, "death", design.n) < np.where(
            treated, schedules[1][2], schedules[0][2]
        )

    def around(self, time: Array) -> Pair:
        """The last visit before `time`, or entry; and the next one, infinite if there is none."""
        state = np.zeros((len(time), 3, time.shape[1]))  # the drift so far, and those two
        state[:, 2] = np.inf
        jittered, noise = bool(self._plans[:, 2:].any()), np.zeros(NORMAL_BATCH)
        for seed, treated, own_time, own_state in zip(self._seeds, self._treated, time, state):
            _walk(seed, self._plans, jittered, treated, own_time, own_state, noise)
        return state[:, 1], state[:, 2]

    def last(self) -> Array:
        return self.around(np.full(self._treated.shape, np.inf))[0]

    def deaths(self, event_time: Array) -> Array:
        """The times of the events that are deaths; infinite for the others."""
        return np.where(self._is_death, event_time, np.inf)

    def observe(
        self, event_time: Array, dropout: Array, limit: float, latest: Array
    ) -> tuple[Array, Array, Array]:
        """(left end, time of detection or censoring, event flag), before any analysis cut.

        An event is seen at the next visit, or at `latest` if that is sooner. Who drops out first is
        censored then. After the last visit, or the follow-up `limit`, nothing is seen.
        """
        before, after = self.around(np.minimum(event_time, np.nextafter(limit, np.inf)))
        found = np.where(event_time <= limit, np.minimum(after, latest), np.inf)
        dropped = (dropout < event_time) & (dropout <= limit)
        event = (event_time <= dropout) & (after < np.inf) & (found <= limit)
        end = np.where(event, found, np.where(dropped, dropout, before))
        return np.where(event & (latest > event_time), before, end), end, event
