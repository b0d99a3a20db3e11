"""The tables of a scenario file that describe a distribution, and the laws they stand for."""

import math
from collections.abc import Callable
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ..support.strict import Strict
from .truth import laws

Positive = Annotated[float, Field(gt=0, lt=1e12)]
NonNegative = Annotated[float, Field(ge=0, lt=1e12)]
_LONG = Field(max_length=100_000)
Family = Literal[
    "exponential",
    "weibull",
    "lognormal",
    "loglogistic",
    "gompertz",
    "piecewise",
    "uniform",
    "polynomial",
    "mixture",
]

LEVELS = ("rate", "scale", "median", "survival")
"""The ways to say how fast events come; a distribution takes one."""

_SCALED: dict[str, Callable[[float, float], laws.Law]] = {
    "exponential": laws.Weibull,
    "weibull": laws.Weibull,
    "lognormal": laws.LogNormal,
    "loglogistic": laws.LogLogistic,
    "uniform": lambda scale, _shape: laws.Uniform(scale),
}
_OWN_KEYS = {
    "exponential": (),
    "uniform": (),
    "piecewise": ("rates", "breaks"),
    "polynomial": ("coefficients",),
    "mixture": ("components",),
}
_ALIASES = {"log-normal": "lognormal", "log-logistic": "loglogistic", "piecewise-exponential": "piecewise"}
_SHAPE_KEYS = ("shape", "rates", "breaks", "coefficients", "components")
LAW_KEYS = ("distribution", *LEVELS, "at", *_SHAPE_KEYS, "cure", "cap")


def increasing(values: list[float], key: str) -> None:
    if np.any(np.diff(values) <= 0):
        raise ValueError(f"{key} must increase")


class Distribution(Strict):
    distribution: Family | Literal["log-normal", "log-logistic", "piecewise-exponential"] | None = None
    rate: Positive | None = None
    scale: Positive | None = None
    median: Positive | None = None
    survival: Annotated[float, Field(gt=0, lt=1)] | None = None
    at: Positive | None = None
    shape: float | None = None
    rates: Annotated[list[NonNegative], _LONG] | None = None
    breaks: Annotated[list[Positive], _LONG] | None = None
    coefficients: Annotated[list[float], Field(min_length=1, max_length=10)] | None = None
    components: Annotated[list["Component"], Field(min_length=2), _LONG] | None = None
    cure: Annotated[float, Field(ge=0, lt=1)] | None = None
    cap: Positive | None = None

    @property
    def family(self) -> str:
        return _ALIASES.get(self.distribution or "", self.distribution or "exponential")

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check()
        return self

    def check(self, solved: bool = False) -> None:
        own = _OWN_KEYS.get(self.family, ("shape",))
        for key in _SHAPE_KEYS:
            if (key in own) != bool(self.given(key)):
                raise ValueError(
                    f"the {self.family} distribution {'needs' if key in own else 'takes no'} {key}"
                )
        has_level = self.family in _SCALED or self.family == "gompertz"
        if solved and not has_level:
            raise ValueError(
                f"a {self.family} distribution cannot be solved for a difference; use hazard_ratio"
            )
        if len(self.given(*LEVELS)) != int(has_level and not solved):
            raise ValueError(
                "give exactly one of rate, scale, median, or survival with at (found: "
                f"{', '.join(self.given(*LEVELS)) or 'none'})"
                if has_level and not solved
                else f"{self.given(*LEVELS)[0]} is not needed here, since the other keys settle it; remove it"
            )
        if (self.at is not None) != (solved or self.survival is not None):
            raise ValueError(
                "survival (or difference) and at go together: the value, and the time it holds at"
            )
        if self.shape is not None and not (self.shape > 0 or (self.family == "gompertz" and self.shape < 0)):
            raise ValueError("shape must be above 0 (for gompertz: anything but 0)")
        if self.rates is not None and self.breaks is not None:
            increasing(self.breaks, "breaks")
            if len(self.rates) != len(self.breaks) + 1:
                raise ValueError(f"{len(self.breaks)} breaks need {len(self.breaks) + 1} rates")
        if self.coefficients is not None:
            self._check_polynomial(self.coefficients)

    def _check_polynomial(self, coefficients: list[float]) -> None:
        hazard, end = np.polynomial.Polynomial(coefficients).trim(), self.cap or 1e12
        edges = np.unique([0.0, end, *np.clip(np.asarray(hazard.roots(), dtype=complex).real, 0, end)])
        negative = hazard((edges[1:] + edges[:-1]) / 2) < -1e-12
        if negative.any():
            raise ValueError(
                f"the hazard is negative after time {edges[negative.argmax()]:.4g}; "
                "change the coefficients or set cap before then"
            )

    def law(self, through: tuple[float, float] | None = None) -> laws.Law:
        """The law; with `through` = (time, survival), the level is solved so that it passes that point."""
        if through and self.cure:
            if through[1] <= self.cure:
                raise ValueError(
                    f"survival cannot fall to {through[1]:.4g} with a cure fraction of {self.cure}"
                )
            through = (through[0], (through[1] - self.cure) / (1 - self.cure))
        try:
            with np.errstate(all="ignore"):
                law = self._uncured(through)
        except ZeroDivisionError:
            raise ValueError(
                f"a shape of {self.shape:g} is too extreme to compute with; choose one nearer 1"
            ) from None
        law = laws.Capped(law, self.cap) if self.cap else law
        return laws.Cured(law, self.cure) if self.cure else law

    def _uncured(self, through: tuple[float, float] | None) -> laws.Law:
        if self.rates is not None:
            return laws.HazardRatio(laws.Weibull(1.0), self.rates, self.breaks or ())
        if self.coefficients is not None:
            return laws.PolynomialHazard(self.coefficients, self.cap or math.inf)
        if self.components is not None:
            return laws.Mixture(
                [each.law() for each in self.components], [each.weight for each in self.components]
            )
        if self.median is not None:
            through = (self.median, 0.5)
        elif self.survival is not None and self.at is not None:
            through = (self.at, self.survival)
        shape, scale = self.shape or 1.0, self.scale or 1 / (self.rate or 1.0)
        if self.family == "gompertz":
            if through:
                scale = float(laws.Gompertz(1.0, shape).cumulative_hazard(through[0])) / -math.log(through[1])
            return laws.Gompertz(1 / scale, shape)
        family = _SCALED[self.family]
        return family(
            through[0] / float(family(1.0, shape).quantile(through[1])) if through else scale, shape
        )


class Component(Distribution):
    weight: Positive


class Treatment(Distribution):
    """A distribution of its own, or hazard ratios against control; either may be solved for a difference."""

    hazard_ratio: Positive | list[NonNegative | Literal["solve"]] | None = None
    difference: Annotated[float, Field(gt=-1, lt=1)] | None = None

    @property
    def is_relative(self) -> bool:
        return self.hazard_ratio is not None or not self.given(*set(LAW_KEYS) - {"at"})

    @property
    def ratios(self) -> list[float | Literal["solve"]]:
        if self.hazard_ratio is None:
            return [1.0 if self.difference is None else "solve"]
        return self.hazard_ratio if isinstance(self.hazard_ratio, list) else [self.hazard_ratio]

    def check(self, solved: bool = False) -> None:
        if not self.is_relative:
            super().check(solved=self.difference is not None)
            return
        if extra := self.given(*(key for key in LAW_KEYS if key not in ("at", "breaks"))):
            raise ValueError(
                f"give hazard_ratio or a distribution, not both: remove hazard_ratio or {extra[0]}"
            )
        breaks = self.breaks or []
        increasing(breaks, "breaks")
        if len(self.ratios) != len(breaks) + 1:
            raise ValueError(
                f"hazard_ratio needs one value more than breaks, but has {len(self.ratios)} for {len(breaks)}"
            )
        if len({"solve" in self.ratios, self.difference is not None, self.at is not None}) > 1:
            raise ValueError('difference, at and a "solve" among the hazard ratios go together')

    def against(self, control: laws.Law) -> laws.Law:
        through = None
        if self.difference is not None and self.at is not None:
            through = (self.at, float(control.survival(self.at)) + self.difference)
            if not 0 < through[1] < 1:
                raise ValueError(f"that difference puts survival at {through[1]:.4g}, outside 0 to 1")
        if not self.is_relative:
            return self.law(through)

        def with_ratio(unknown: float) -> laws.Law:
            ratios = [unknown if ratio == "solve" else ratio for ratio in self.ratios]
            return control if ratios == [1] else laws.HazardRatio(control, ratios, self.breaks or ())

        if through is None:
            return with_ratio(1.0)
        # The cumulative hazard at that time is linear in the unknown ratio.
        at_zero, at_one = (float(with_ratio(ratio).cumulative_hazard(through[0])) for ratio in (0.0, 1.0))
        needed = -math.log(through[1]) - at_zero
        if needed < 0 or at_one <= at_zero:
            raise ValueError(
                f"no hazard ratio gives a difference of {self.difference} at {self.at:g}; "
                "ask for less, or move the breaks"
            )
        return with_ratio(needed / (at_one - at_zero))


class ArmDropout(Distribution):
    """`censored` is a further way to give the level: the share of patients censored for any reason."""

    censored: Annotated[float, Field(gt=0, lt=1)] | None = None

    def check(self, solved: bool = False) -> None:
        if self.censored is None:
            super().check()
        elif others := self.given(*LEVELS, "at"):
            raise ValueError(f"censored settles how fast patients drop out; remove it or {others[0]}")
        elif self.family not in _SCALED and self.family != "gompertz":
            raise ValueError(f"censored cannot be solved for a {self.family} distribution; choose another")
        else:
            self.model_copy(update={"censored": None, "scale": 1.0}).check()


class Dropout(ArmDropout):
    """One distribution for both arms, or a table per arm."""

    control: ArmDropout | None = None
    treatment: ArmDropout | None = None

    @property
    def _has_common(self) -> bool:
        return bool(self.given(*LAW_KEYS, "censored"))

    def check(self, solved: bool = False) -> None:
        if self._has_common or not self.given("control", "treatment"):
            super().check()

    def of_arm(self, arm: int) -> laws.Law | None:
        own = self.treatment if arm else self.control
        return own.law() if own else self.law() if self._has_common else None

    @property
    def to_solve(self) -> list[str]:
        """The tables that give `censored`: the arms' first, and then "" for the common one."""
        tables = {"control": self.control, "treatment": self.treatment, "": self}
        return [name for name, table in tables.items() if table and table.censored]

    def with_scale(self, table: str, scale: float) -> Self:
        level = {"censored": None, "scale": scale}
        return self.model_copy(
            update={table: getattr(self, table).model_copy(update=level)} if table else level
        )
