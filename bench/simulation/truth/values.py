"""The true values of a scenario."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...support.arrays import Array
from ...support.errors import NotApplicable
from .course import Course
from .cox_limit import Group, cox_limit
from .integrals import Area, Race
from .laws import Law, Mixture

_MOST_QUANTILES = 3000  # those of many strata lie far closer together than integration needs
LEVELS = (np.arange(2**15) + 0.5) / 2**15
"""Evenly spaced survival levels: a mean over their quantiles is an integral over the distribution."""
Profile = tuple[tuple[float, ...], float, Sequence[tuple[Law, Law]]]
"""Patients with like observed covariates: their terms in a model, their share, and their laws by stratum."""


class Truth:
    """The true curves of the arms, 0 for control and 1 for treatment, over all strata and covariates.

    With competing events, the curves are cause-specific: those of a world without the other cause.
    """

    margin: float | None = None
    """The hazard ratio against which non-inferiority is tested."""
    tolerance = 1e-9
    """Curves that are closer than this count as the same."""
    measurable = (1e-9, 30.0)
    """The cumulative hazards between which their ratio is accurate."""

    def __init__(
        self,
        pairs: Sequence[tuple[Law, Law]],
        shares: Sequence[float],
        window: float = np.inf,
        competing: tuple[Law, Law] | None = None,
    ) -> None:
        self._pairs, self._window, self._competing = pairs, window, competing
        self.laws = pairs[0] if len(pairs) == 1 else tuple(Mixture(laws, shares) for laws in zip(*pairs))
        self.shares = np.divide(shares, sum(shares))
        """Each stratum's share of the patients."""
        self._net_benefits: dict[float, float] = {}
        self._cox_limits: dict[tuple[bool, bool], float] = {}

    @cached_property
    def strata(self) -> list["Truth"]:
        """The truth within each stratum; without strata, just the whole."""
        if len(self._pairs) == 1:
            return [self]
        return [Truth([pair], [1.0], self._window, self._competing) for pair in self._pairs]

    @property
    def at_margin(self) -> "Truth | None":
        """The truth if treatment were worse than control by just the margin; None without a margin."""
        return None

    def imputed(self, how: str) -> "Truth":
        """The same, except that `at_margin` is about the times that a method sees under `impute=how`."""
        return self

    def with_ties(self, rule: str) -> "Truth":
        """The same, with a `cox_limit` for "efron" or "breslow". They differ only if recorded times tie."""
        return self

    def endpoint(self, name: str) -> "Truth":
        """The true curves of one of several endpoints."""
        raise NotApplicable(f"needs the endpoint '{name}', and the scenario has only one endpoint")

    def survival(self, arm: int, time: Any) -> Array:
        return self.laws[arm].survival(time)

    def hazard(self, arm: int, time: Any) -> Array:
        """The arm's hazard just after `time`."""
        with np.errstate(all="ignore"):
            return self.laws[arm].hazard(np.asarray(time, dtype=float))

    def quantile(self, arm: int, survival: Any) -> Array:
        """The time at which the arm's curve falls to `survival`; infinite if it never does."""
        return self.laws[arm].quantile(survival)

    @cached_property
    def _panels(self) -> Array:
        """Times between which both curves are smooth and change little."""
        levels = np.exp(-np.geomspace(1e-9, 40, 150))
        laws = [*(law for pair in self._pairs for law in pair), *(self._competing or ())]
        times = np.unique(np.concatenate([law.quantile(levels) for law in laws]))
        times = times[:: len(times) // _MOST_QUANTILES + 1]
        edges = np.unique(
            np.concatenate([times, *(law.breaks for law in laws), [0.0], np.geomspace(1e-12, 1e12, 161)])
        )
        return edges[np.isfinite(edges)]

    @cached_property
    def _areas(self) -> list[Area]:
        return [Area(law.survival, self._panels) for law in self.laws]

    def rmst(self, arm: int, tau: Any) -> Array:
        """The area under the arm's curve from 0 to tau."""
        return self._areas[arm](tau)

    @cached_property
    def _firsts(self) -> list[Race]:
        return [Race(self.laws[arm], self.laws[1 - arm], self._panels) for arm in (0, 1)]

    def first_event(self, arm: int, tau: Any) -> Array:
        """P(a patient of `arm` has an event by tau, and before one of the other arm). Ties count half."""
        return self._firsts[arm](tau)

    @cached_property
    def _incidences(self) -> dict[tuple[int, int], Callable[[Any], Array]]:
        curves: dict[tuple[int, int], Callable[[Any], Array]] = {}
        for arm, law in enumerate(self.laws):
            if self._competing:
                other = self._competing[arm]
                curves[arm, 1], curves[arm, 2] = (
                    Race(law, other, self._panels),
                    Race(other, law, self._panels),
                )
            else:
                curves[arm, 1], curves[arm, 2] = partial(_failure, law), partial(np.multiply, 0.0)
        return curves

    def incidence(self, arm: int, time: Any, cause: int = 1) -> Array:
        """The share of the arm with the event of interest (1), or the competing one (2), by `time`."""
        return self._incidences[arm, int(cause)](time)

    @cached_property
    def _losses(self) -> dict[tuple[int, int], Area]:
        return {key: Area(curve, self._panels) for key, curve in self._incidences.items()}

    def time_lost(self, arm: int, tau: Any, cause: int = 1) -> Array:
        """The area under the arm's incidence from 0 to tau."""
        return self._losses[arm, int(cause)](tau)

    def net_benefit(self, threshold: float = 0.0) -> float:
        """P(T1 > T0 + threshold) − P(T0 > T1 + threshold), with nobody censored."""
        if threshold not in self._net_benefits:
            times = [self.quantile(arm, LEVELS) for arm in (0, 1)]
            wins = [
                self.survival(arm, times[1 - arm][np.isfinite(times[1 - arm])] + threshold).sum()
                for arm in (0, 1)
            ]
            self._net_benefits[threshold] = float(wins[1] - wins[0]) / len(LEVELS)
        return self._net_benefits[threshold]

    @cached_property
    def _grid(self) -> Array:
        times = np.append((self._panels[1:] + self._panels[:-1]) / 2, self._window)
        return times[(times <= self._window) & np.isfinite(times)]

    @cached_property
    def _hazard_ratio(self) -> float | None:
        with np.errstate(divide="ignore", over="ignore"):
            hazards = np.array([law.cumulative_hazard(self._grid) for law in self.laws])
        (least, most), larger = self.measurable, hazards.max(axis=0)
        control, treated = hazards[:, (larger > least) & (larger < most)]
        if not len(control) or not control.all():
            return None
        ratios = treated / control
        return float(np.median(ratios)) if np.ptp(ratios) <= 1e-6 * ratios.max() else None

    def hazard_ratio(self, stratified: bool = False) -> float | None:
        """The hazard ratio if it is constant over follow-up (and common to the strata), else None."""
        ratios = [part._hazard_ratio for part in (self.strata if stratified else [self])]
        known = [ratio for ratio in ratios if ratio is not None]
        return known[0] if len(known) == len(ratios) and np.ptp(known) <= 1e-6 * known[0] else None

    def conditional_hazard_ratio(self, stratified: bool = False) -> float | None:
        """The hazard ratio given the observed covariates if it is constant, else None."""
        return self.hazard_ratio(stratified)

    def cox_limit(self, stratified: bool = False, adjusted: bool = False) -> float:
        """What Cox's estimate tends to in large trials of this design: the hazard ratio, if constant."""
        if (stratified, adjusted) not in self._cox_limits:
            constant = (self.conditional_hazard_ratio if adjusted else self.hazard_ratio)(stratified)
            self._cox_limits[stratified, adjusted] = constant or cox_limit(
                *self._groups(stratified, adjusted)
            )
        return self._cox_limits[stratified, adjusted]

    def _groups(self, stratified: bool, adjusted: bool) -> tuple[list[list[Group]], Array]:
        """The model's strata, and the steps of time over which its score is summed."""
        times = self._panels[self._panels <= self._window]
        if np.isfinite(self._window):
            times = np.union1d(times, np.linspace(0, self._window, 501))
        followed = [self.followed(arm, (times[1:] + times[:-1]) / 2) for arm in (0, 1)]
        strata: list[list[Group]] = [[] for _ in self._pairs]
        for terms, share, pairs in self._profiles() if adjusted else [((), 1.0, self._pairs)]:
            for groups, pair, size in zip(strata, pairs, self.shares):
                groups += [Group(pair[arm], (arm, *terms), share * size * followed[arm]) for arm in (0, 1)]
        return strata if stratified else [[each for groups in strata for each in groups]], times

    def _profiles(self) -> list[Profile]:
        return [((), 1.0, self._pairs)]

    def followed(self, arm: int, time: Any) -> Array:
        """The share of all patients who are in `arm` and, but for the event, would be observed at `time`."""
        return np.full(np.shape(time), 0.5)

    @cached_property
    def course(self) -> Course:
        """How the treatment arm runs against control, or against the margin if there is one."""
        null = self.at_margin
        bases = [pair[1] for pair in null._pairs] if null else [pair[0] for pair in self._pairs]
        pairs = [(base, pair[1]) for base, pair in zip(bases, self._pairs)]
        return Course.of([(zero.survival, one.survival) for zero, one in pairs], *self._course_times)

    @cached_property
    def incidence_course(self) -> Course:
        """The same for the incidence. An arm does not lead where it only has more competing events."""
        if not self._competing:
            return self.course
        curves = [tuple(partial(_free, part, arm) for arm in (0, 1)) for part in self.strata]
        return Course.of(curves, *self._course_times).within(self.course)

    @property
    def _course_times(self) -> tuple[Array, Array, float]:
        end = self._window if np.isfinite(self._window) else self._grid.max()
        return self._grid, np.linspace(0, end, 401), self.tolerance

    @property
    def effect(self) -> str:
        """Over follow-up: "null" if the arms are alike, "never-better", or else "effect"."""
        return self.course.effect


def _failure(law: Law, time: Any) -> Array:
    return 1 - law.survival(time)


def _free(truth: Truth, arm: int, time: Array) -> Array:
    return 1 - truth.incidence(arm, time)
