"""The controls of a design: what each starts at, whether it applies, and the keys that it sets."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from ...simulation.distributions import Distribution, Treatment
from ...simulation.overrides import Table, with_settings
from ...simulation.scenario import Scenario
from ...store.settings import Settings
from .control import Control

_YEAR = {"day": 365, "week": 52, "month": 12, "year": 1}
_ENDS = {
    "events": "at a number of events",
    "time": "at a calendar time",
    "first": "at the earlier of both",
    "last": "at the later of both",
    "never": "when follow-up ends",
}
_PARTS = {"os": "overall survival", "pfs": "progression-free survival", "progression": "progression"}
_SIDES = {"two-sided": "two-sided", "benefit": "one-sided, for benefit"}


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")


def _step(span: float) -> float:
    """A round step that cuts the span into 40 to 200 parts."""
    power = 10 ** math.floor(math.log10(span / 40))
    return float(f"{power * (5 if span / power >= 200 else 1):.1g}")


class Controls:
    """A control that has not been moved changes nothing, so the starting design keeps its very trials."""

    def __init__(self, scenario: Scenario, settings: Settings) -> None:
        self._scenario, self._design, self._settings = scenario, scenario.design, settings
        self._unit = self._design.time_unit
        median = float(scenario.truth.quantile(0, 0.5))
        self._scale = min(median, scenario.follow_up)
        self._year = _YEAR.get(self._unit.casefold().rstrip("s")) or float(f"{self._scale:.1g}")
        table, parts = scenario.table, _PARTS if self._design.endpoints else ()
        # With progression, the tables on which the sliders of control's curve and of the effect act.
        self._curve = ("pfs" if "control" in table.get("pfs", {}) else "progression") if parts else ""
        self._effect_on = next((part for part in parts if "treatment" in table.get(part, {})), self._curve)
        groups = (self._patients(), self._control(), self._effect(), self._conduct(), self._analysis())
        self.all = [_widened(control) for group in groups for control in group]

    def _time(self, key: str, group: str, label: str, value: float, medians: float, **more: Any) -> Control:
        """A slider that reaches to so many of control's medians."""
        high = max(medians * self._scale, 1.5 * value)
        step = _step(max(3 * self._scale, high / 2))
        low = 0 if key in ("change", "accrual") else step
        high = step * math.ceil(high / step - 1e-9)
        return Control(key, group, label, _rounded(value), low, high, step, self._unit, **more)

    def _patients(self) -> Iterator[Control]:
        n, ratio = self._design.n, self._design.allocation.ratio
        step = max(10, 10 ** (len(str(n)) - 2))
        yield Control("n", "Patients", "In both arms together", n, 2 * step, max(1500, 3 * n), step)
        choices = {"0.5": "1:2", "1.0": "1:1", "1.5": "3:2", "2.0": "2:1", "3.0": "3:1"}
        choices.setdefault(repr(ratio), f"{ratio:.3g}:1")
        size, ruled_out = self._design.allocation.block_size, {}
        for key in choices.keys() - {repr(ratio)}:
            if size and round(size / (1 + float(key)), 4) % 1:
                ruled_out[key] = f"The file's blocks of {size} patients cannot be split in every ratio."
        label = "Treatment to control"
        yield Control("ratio", "Patients", label, repr(ratio), choices=choices, ruled_out=ruled_out)

    def _control(self) -> Iterator[Control]:
        design, part = self._design, self._curve
        group, control, reason = "Control arm", design.control, ""
        if part:
            group += f": {_PARTS[part]}"
            control = getattr(getattr(design, part), "control", None)
            control = Distribution(median=control.median) if control and part == "pfs" else control
        if any(each.given(part or "control") for each in design.strata):
            control, reason = None, "The strata have curves of their own. Change them in the file."
        elif control is None:
            reason = "The file gives one curve for both arms. Change it there."
        median, fixed = 0.0, reason
        if control and control.family in ("piecewise", "polynomial", "mixture"):
            fixed = f"The median follows from the file's {control.family} curve."
        elif control:
            median = control.median or float(control.model_copy(update={"cure": None}).law().quantile(0.5))
        label = "Median of the uncured"
        if design.competing:
            label += ", with no competing event"
        if any(each.hazard_ratio != 1 for each in design.strata):
            label += ", at a stratum ratio of 1"
        if design.covariates:
            label += ", at the covariates' reference values"
        yield self._time("median", group, label, median if math.isfinite(median) else 0, 4, reason=fixed)
        if part == "pfs" and not reason:
            reason = "A curve that is given by its median has no cured share."
        cure = _rounded(100 * (control.cure or 0)) if control else 0
        yield Control("cure", group, "Cured", cure, 0, 80, 1, "%", reason=reason)

    def _effect(self) -> Iterator[Control]:
        design, part, reason = self._design, self._effect_on, ""
        table = getattr(design, part) if part else design
        treatment = getattr(table, "of_treatment", None) or getattr(table, "treatment", None) or Treatment()
        group = ("Cause-specific hazard ratio" if design.competing else "Hazard ratio") + (
            f": {_PARTS[part]}" if part else ""
        )
        if design.covariates and part != "os":
            group += ", given the covariates"
        if any(each.given(part or "treatment") for each in design.strata):
            reason = "The strata have effects of their own. Change them in the file."
        elif not treatment.is_relative or "solve" in treatment.ratios:
            reason = "The file gives treatment's curve in another way than by hazard ratios."
        elif len(treatment.ratios) > 2:
            reason = "The hazard ratio changes more than once. Change it in the file."
        before, after = [1.0, *map(float, [1.0] if reason else treatment.ratios)][-2:]
        change = 0 if reason else (treatment.breaks or [0])[0]
        ratio: dict[str, Any] = {"low": 0.2, "high": 2, "step": 0.01, "reason": reason}
        yield Control("before", group, "At first", before, unused_at=("change", "0"), **ratio)
        yield self._time("change", group, "Until", change, 2, reason=reason)
        yield Control("after", group, "From then on", after, **ratio)

    def _conduct(self) -> Iterator[Control]:
        design, group = self._design, "Accrual and dropout"
        accrual, dropout = design.accrual, design.dropout
        uneven = accrual is not None and accrual.duration is None
        reason = "The file gives rates of accrual. Change them there." if uneven else ""
        yield self._time(
            "accrual", group, "Accrual lasts", (accrual and accrual.duration) or 0, 4, reason=reason
        )
        plain = not dropout or (
            dropout.family == "exponential" and not dropout.given("control", "treatment", "cure", "cap")
        )
        reason = "" if plain else "Dropout is not one constant rate for both arms. Change it in the file."
        law = design.dropout_laws[0]
        lost = round(100 * (1 - float(law.survival(self._year))), 1) if law else 0
        span = "a year" if self._unit.casefold().rstrip("s") in _YEAR else f"{self._year:g} {self._unit}"
        yield Control("dropout", group, f"Lost in {span}".strip(), lost, 0, 40, 0.5, "%", reason=reason)

    def _analysis(self) -> Iterator[Control]:
        design, group = self._design, "Analysis"
        analysis, expected = design.analysis, self._scenario.expectation
        end = analysis.rule or ("events" if design.target_events else "time" if analysis.time else "never")
        choices = {key: text for key, text in _ENDS.items() if key != "never" or end == key}
        yield Control("end", group, "Takes place", end, choices=choices, ruled_out=self._impossible_ends())
        unused = ("end", "time", "never")
        if share := analysis.event_fraction:
            yield Control(
                "share", group, "Events", _rounded(100 * share), 5, 100, 1, "% of n", unused_at=unused
            )
        else:
            events = analysis.events or max(round(expected.events), 1)
            yield Control("events", group, "Events", events, 10, max(1000, 2 * design.n), 5, unused_at=unused)
        time = analysis.time or float(f"{3 * self._scale:.2g}")
        yield self._time(
            "time", group, "Time from the first entry", time, 8, unused_at=("end", "events", "never")
        )
        if design.margin:
            yield Control("margin", group, "Margin (hazard ratio)", design.margin, 1.05, 2, 0.01)
        alternative = self._settings.alternative
        yield Control("alpha", group, "Level", _rounded(100 * self._settings.alpha), 0.5, 20, 0.5, "%")
        sides = _SIDES | ({"harm": "one-sided, for harm"} if alternative == "harm" else {})
        one_sided = "A test of non-inferiority is one-sided, in favour of treatment."
        ruled_out = dict.fromkeys(sides.keys() - {"benefit"}, one_sided) if design.margin else {}
        yield Control("alternative", group, "Tests are", alternative, choices=sides, ruled_out=ruled_out)

    def _impossible_ends(self) -> dict[str, str]:
        design, reasons = self._design, {}
        if design.interim and design.interim.shares:
            reasons["time"] = (
                "The interim looks are shares of the events, so the analysis needs their number."
            )
        if (visits := design.visits) and not (visits.until or design.analysis.follow_up):
            own = [
                each if each and each.given("times", "every") else visits
                for each in (visits.control, visits.treatment)
            ]
            if any(each.every and not each.until for each in own):
                endless = "The visits go on until the analysis, so it needs a latest date."
                reasons |= dict.fromkeys(("events", "last"), endless)
        return reasons

    def applied(self, given: Mapping[str, Any]) -> tuple[Table, Settings]:
        """The scenario's table and the level, with the controls at these values."""
        values: dict[str, Any] = {each.key: each.value for each in self.all}
        movable = {each.key: each for each in self.all if not each.reason and each.key in given}
        for control in sorted(movable.values(), key=lambda each: bool(each.unused_at)):
            if not control.is_unused(values):
                values[control.key] = control.read(given[control.key])
        moved = {each.key for each in self.all if values[each.key] != each.value}
        curve, effect = (f"{part}." if part else "" for part in (self._curve, self._effect_on))
        plain = {
            "n": ("n", int(values["n"])),
            "ratio": ("allocation.ratio", float(values["ratio"])),
            "median": (f"{curve}control.median", values["median"]),
            "cure": (f"{curve}control.cure", _share(values["cure"])),
            "margin": ("margin", values.get("margin")),
        }
        changes = dict(plain[key] for key in plain if key in moved)
        for key, (keys, part) in self._tables(values).items():
            if moved & keys:
                changes[effect + key if key == "treatment" else key] = part
        table = with_settings(self._scenario.table, changes)
        for key in (
            key for key, value in changes.items() if value == {} or (key.endswith("cure") and not value)
        ):
            # As if never written, which gives the trials of a file without it.
            _remove(table, *key.split("."))
        if moved & {"before", "change", "after"}:
            table.pop("fitted", None)  # the uncertainty of another effect
        alpha = _share(values["alpha"]) if "alpha" in moved else None
        return table, self._settings.given(None, alpha, values["alternative"])

    def _tables(self, values: Mapping[str, Any]) -> dict[str, tuple[set[str], Table]]:
        """Each table that is written whole, with the controls that it follows."""
        before, change, after, end = (values[key] for key in ("before", "change", "after", "end"))
        effect = {"hazard_ratio": after} if after != 1 else {}
        if change and before != after:
            effect = {"hazard_ratio": [before, after], "breaks": [change]}
        cut = ("events", "event_fraction", "time", "rule")
        given = self._scenario.table.get("analysis", {})
        analysis = {key: value for key, value in given.items() if key not in cut}
        if end in ("events", "first", "last"):
            analysis |= (
                {"event_fraction": _share(values["share"])}
                if "share" in values
                else {"events": int(values["events"])}
            )
        analysis |= {"time": values["time"]} if end in ("time", "first", "last") else {}
        analysis |= {"rule": end} if end in ("first", "last") else {}
        staying = {"survival": _share(100 - values["dropout"]), "at": self._year}
        return {
            "treatment": ({"before", "change", "after"}, effect),
            "accrual": ({"accrual"}, {"duration": values["accrual"]} if values["accrual"] else {}),
            "dropout": ({"dropout"}, staying if values["dropout"] else {}),
            "analysis": ({"end", "events", "share", "time"}, analysis),
        }


def _remove(table: Table, key: str, *inner: str) -> None:
    if inner:
        _remove(table[key], *inner)
    if not (inner and table[key]):
        del table[key]


def _widened(control: Control) -> Control:
    if isinstance(control.value, str) or control.reason:
        return control
    return replace(control, low=min(control.low, control.value), high=max(control.high, control.value))


def _share(percent: float) -> float:
    return round(percent / 100, 12)
