"""The covariates of a scenario: their keys, the risk that they carry, and their values in a trial."""

import math
import re
from collections.abc import Iterable, Mapping
from functools import lru_cache, reduce
from string import ascii_uppercase
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from ...data.columns import covariate_column
from ...support.arrays import Array
from ...support.streams import normals, uniforms
from ...support.strict import Strict
from ..distributions import Positive
from ..truth.risk import Risk

_NAME = re.compile(r"[^\W\d]\w*")
_WIDEST = 5.0
MOST_TERMS = 200


class Covariate(Strict):
    """Normal with `sd`, or a factor with `shares`."""

    mean: Annotated[float, Field(gt=-1e12, lt=1e12)] | None = None
    sd: Positive | None = None
    shares: Annotated[list[Positive], Field(min_length=2, max_length=len(ascii_uppercase))] | None = None
    levels: list[Annotated[str, Field(min_length=1)]] | None = None
    hazard_ratio: Positive | list[Positive] | None = None
    observed: bool = True

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.given("sd", "shares")) != 1:
            raise ValueError("give sd for a normal covariate, or shares for a factor")
        if self.shares is None:
            if self.levels or isinstance(self.hazard_ratio, list):
                raise ValueError("a normal covariate takes one hazard_ratio, per unit, and no levels")
            return self
        count, ratios = len(self.shares), self.hazard_ratio
        if self.mean is not None:
            raise ValueError("a factor takes no mean")
        if ratios is not None and (not isinstance(ratios, list) or len(ratios) != count or ratios[0] != 1):
            raise ValueError(
                f"hazard_ratio needs a list of {count}, one for each share, and starts with 1 because "
                "[control] describes the first level"
            )
        if self.levels is not None and not len(self.levels) == len(set(self.levels)) == count:
            raise ValueError(f"levels needs {count} different names, one for each share")
        return self

    @property
    def labels(self) -> list[str]:
        """A factor's levels; none for a normal covariate."""
        return self.levels or list(ascii_uppercase[: len(self.shares or ())])

    @property
    def proportions(self) -> Array:
        return np.divide(self.shares or [1.0], sum(self.shares or [1.0]))

    @property
    def log_ratios(self) -> Array:
        """One for each level, or the one per unit."""
        return np.log(np.broadcast_to(self.hazard_ratio or 1.0, len(self.proportions)))


def check_covariates(covariates: Mapping[str, Covariate]) -> None:
    for name in covariates:
        if not _NAME.fullmatch(name):
            raise ValueError(f"'{name}' cannot name a covariate: use letters, digits and _, a letter first")
    terms = sum(max(len(each.labels) - 1, 1) for each in covariates.values() if each.observed)
    if terms > MOST_TERMS:
        raise ValueError(
            f"the observed covariates make {terms:,} terms, with a factor counted by its indicators, and "
            f"the limit is {MOST_TERMS}. Merge levels, or leave covariates out"
        )
    if _normal_sd(covariates.values()) > _WIDEST:
        raise ValueError(
            f"the covariates make the log hazard vary with a standard deviation above {_WIDEST:g}. "
            "A hazard_ratio is per unit, not per sd: for age with sd = 10, 1.03 is a strong effect"
        )


def _normal_sd(covariates: Iterable[Covariate]) -> float:
    return math.hypot(*(each.sd * each.log_ratios[0] for each in covariates if each.sd))


def risk_of(covariates: Iterable[Covariate]) -> Risk:
    listed = list(covariates)
    factors = tuple((tuple(each.log_ratios), tuple(each.proportions)) for each in listed if each.shares)
    return _risk(_normal_sd(listed), factors)


@lru_cache(maxsize=64)
def _risk(sd: float, factors: tuple[tuple[tuple[float, ...], ...], ...]) -> Risk:
    parts = [Risk(np.array(logs), np.array(shares)) for logs, shares in factors]
    return reduce(Risk.times, [*parts, Risk.normal(sd)])


def draw_covariates(
    covariates: Mapping[str, Covariate], keys: Array, n: int
) -> tuple[dict[str, Array], Array]:
    """The observed columns, and each patient's hazard ratio against the reference patient."""
    columns, logs = dict[str, Array](), np.zeros((len(keys), n))
    for name, each in covariates.items():
        column = covariate_column(name)
        if each.sd:
            value = normals(keys, column, n)
            value *= each.sd
            logs += each.log_ratios[0] * value
            own = {column: value + each.mean if each.mean else value}
        else:
            level = np.searchsorted(np.cumsum(each.proportions)[:-1], uniforms(keys, column, n))
            logs += each.log_ratios[level]
            own = {f"{column}={label}": 1.0 * (level == at) for at, label in enumerate(each.labels) if at}
        columns |= own if each.observed else {}
    return columns, np.exp(logs, out=logs)
