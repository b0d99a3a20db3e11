"""What methods return."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ..support.arrays import Array

if TYPE_CHECKING:
    from ..simulation.truth.values import Truth


@dataclass(frozen=True)
class Estimand:
    """What an estimate estimates. With `true_value`, simulations report its bias and coverage.

    For a `ratio`, the standard error, bias and RMSE are on the log scale.
    """

    name: str
    true_value: Callable[["Truth"], Any] | None = None
    ratio: bool = False


@dataclass(frozen=True, kw_only=True)
class Result:
    """A method's answer for one trial. `z > 0` means that treatment is better.

    Without `p_value`, it is derived from `z` for the alternative asked. `params` holds data-driven
    values of the method's parameters, `details` any further numbers, flags or short texts. `information`
    is the variance of the score behind z, for a test whose score has independent increments between looks.
    """

    z: float | None = None
    statistic: float | None = None
    p_value: float | None = None
    estimand: Estimand | str | None = None
    estimate: float | None = None
    se: float | None = None
    ci_low: float | None = None
    ci_high: float | None = None
    information: float | None = None
    note: str | None = None
    params: Mapping[str, Any] = field(default_factory=dict)
    details: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Results:
    """A chunked method's answer: as `Result`, with an array of one value per trial in each field.

    `undefined` maps a reason to flags for the trials it holds for; the first that holds is stored.
    `notes` maps remarks on valid results to flags in the same way.
    """

    z: Array | None = None
    statistic: Array | None = None
    p_value: Array | None = None
    estimand: Estimand | str | None = None
    estimate: Array | None = None
    se: Array | None = None
    ci_low: Array | None = None
    ci_high: Array | None = None
    information: Array | None = None
    undefined: Mapping[str, Array] = field(default_factory=dict)
    notes: Mapping[str, Array] = field(default_factory=dict)
    params: Mapping[str, Any] = field(default_factory=dict)
    details: Mapping[str, Any] = field(default_factory=dict)


NUMBERS = ("z", "statistic", "p_value", "estimate", "se", "ci_low", "ci_high", "information")
