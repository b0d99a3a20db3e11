"""The `@method` decorator."""

import inspect
import math
import re
import typing
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from ..data.columns import FEATURES
from ..data.parameters import Parameter
from ..data.question import TimeRole

Alternative = Literal["two-sided", "benefit", "harm"]
Role = Literal["test", "diagnostic", "estimator", "yardstick"]
TESTING = ("test", "yardstick")
"""The roles whose p-value is for the effect of treatment."""
BySettings = str | Callable[..., str]
"""A text, or a function of the spec's values that gives it."""

HANDED = ("rng", "alternative", "horizon", "confidence", "truth", "hazard_ratio_margin")
"""Parameters that the harness fills in when a method names them."""

CONDITIONS = (*FEATURES, "horizon", "truth")
"""What a run may have that brings further variants into `all`."""
EVERY_CONDITION = (*CONDITIONS, "endpoints=os+pfs", "endpoint=pfs")
"""Those of a run that has everything. One written as key=value fills in {key} in a variant."""

NAME_PATTERN = re.compile(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*")


@dataclass(frozen=True, eq=False)
class Method:
    """A function with what the harness needs to know about it. Calling it calls the function."""

    name: str
    function: Callable[..., Any]
    parameters: Mapping[str, Parameter]
    handed: tuple[str, ...]
    variants: tuple[str, ...]
    chunked: bool
    intervals: bool
    role: Role
    validate: Callable[..., object] | None
    exempt: Mapping[str, str]
    caveat: BySettings
    directional: bool = True
    tests_hazard_ratio: bool = False
    variants_with: Mapping[str, Sequence[str]] = field(default_factory=dict)
    family: str = ""
    question: BySettings = ""
    unused: Callable[..., Sequence[str]] | None = None
    headline: bool = False
    times: Mapping[TimeRole, str] = field(default_factory=dict)
    margin: str | None = None
    adjusted: bool | str | None = None
    stratified: bool | str | None = None
    known_as: Mapping[str, str] = field(default_factory=dict)
    title: str = ""
    phrases: Mapping[str, str] = field(default_factory=dict)
    cost: float | Callable[..., float] = 0.0
    quick: BySettings = ""
    ticked: str | None = None

    def __post_init__(self) -> None:
        if strange := set(self.times) - set(typing.get_args(TimeRole)):
            raise ValueError(f"times takes {typing.get_args(TimeRole)}, not {strange.pop()!r}")
        if not (callable(self.cost) or (isinstance(self.cost, int | float) and 0 <= self.cost < math.inf)):
            raise ValueError(f"cost is the milliseconds that one trial takes, such as 40, not {self.cost!r}")
        for what in ("margin", "adjusted", "stratified"):
            if isinstance(key := getattr(self, what), str) and key not in self.parameters:
                raise ValueError(f"{what} names '{key}', which is not a key of the method '{self.name}'")

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.function(*args, **kwargs)

    @property
    def doc(self) -> str:
        return inspect.getdoc(self.function) or ""

    @property
    def summary(self) -> str:
        return self.doc.partition("\n")[0]


def method(
    name: str,
    *,
    variants: Sequence[str] = ("",),
    chunked: bool = False,
    intervals: bool = False,
    role: Role = "test",
    validate: Callable[..., object] | None = None,
    exempt: Mapping[str, str] | None = None,
    caveat: BySettings = "",
    directional: bool = True,
    tests_hazard_ratio: bool = False,
    variants_with: Mapping[str, Sequence[str]] | None = None,
    family: str = "",
    question: BySettings = "",
    unused: Callable[..., Sequence[str]] | None = None,
    headline: bool = False,
    times: Mapping[TimeRole, str] | None = None,
    margin: str | None = None,
    adjusted: bool | str | None = None,
    stratified: bool | str | None = None,
    known_as: Mapping[str, str] | None = None,
    title: str = "",
    phrases: Mapping[str, str] | None = None,
    cost: float | Callable[..., float] = 0.0,
    quick: BySettings = "",
    ticked: str | None = None,
) -> Callable[[Callable[..., Any]], Method]:
    """Turn `function(trial, *, key=default, ...) -> Result` into a method.

    variants: the settings that `all` runs, such as ["", "rho=0:gamma=1"].
    chunked: the function takes a `Chunk` and returns `Results`, or a list with a `Result` or an
        exception for each trial.
    intervals: it reads `left` and `right`; otherwise it sees interval data as imputed times.
    role: a "diagnostic" is shown but not ranked; an "estimator" gives no p-value; a "yardstick"
        is a test that knows the `truth`, so it is shown but not ranked, and cannot run on real data.
    validate: called with the spec's values; raises ValueError for a combination that makes no sense.
    exempt: conformance checks that do not apply, each with the reason.
    caveat: a known weakness, printed whenever the method is recommended. Give a function of the spec's
        values if only some settings have it.
    directional: False for a test that says that the arms differ, but not which is better.
    tests_hazard_ratio: z stands for the log hazard ratio, so that `size` can give the hazard ratio at the
        boundary.
    variants_with: further settings for `all` where the run has "covariates", "competing" events, several
        "endpoints", a "horizon" or the "truth", such as {"covariates": ["adjusted=true"]}.
        "competing+horizon" needs both. In a setting, {endpoints} stands for the endpoints in order of
        priority, as in os+pfs, and {endpoint} for each one but the main one.
    family: the heading under which it is listed, such as "Weighted log-rank tests".
    question: what it compares, if not the survival of the main endpoint: "incidence", or the endpoints
        that it uses, as in "os+pfs". It may be a function of the spec's values.
    unused: called with the spec's values; gives the keys that have no effect with them.
    headline: `compare` shows its first result before the other tests, as it does log-rank's.
    times: the keys that hold the "start" or "end" of the window that it compares, a time "point", or a
        "threshold", such as {"end": "until"}. A key of the type `Tau` is the end without being named.
    margin: the key for a margin of its own. With `hazard_ratio_margin`, it is "margin" unless named.
    adjusted, stratified: whether it uses the covariates or the strata: True, False, or the key that decides.
    known_as: other names in the literature, each with its settings, as in {"Lee 2007": "weights=1/0+0/1"}.
    title: its name in a sentence, such as "Cox model". `phrases` put settings into words beside it, as in
        {"tau=max": "all follow-up"}.
    cost: the milliseconds that a trial of 300 patients takes, or a function of the spec's values that gives
        them. Above 2, the test is slow: in the default suite, or as one of `all`, it meets only the first
        1/cost of the trials.
    quick: settings that `all` adds when there are many trials, such as "resamples=399:stop_after=10". It
        may be a function of the spec's values.
    ticked: the settings, which may be "", with which the live page shows it from the start.
    """
    fields = dict(locals())  # every argument is a field of `Method`
    if not isinstance(name, str) or not NAME_PATTERN.fullmatch(name) or name == "all":
        raise ValueError(
            f'{name!r} cannot name a method: write @method("my-test"), with letters, digits '
            "and hyphens, and not 'all'"
        )
    if role not in typing.get_args(Role):
        raise ValueError(f"role must be one of {typing.get_args(Role)}, not {role!r}")

    if strange := {each for key in variants_with or () for each in key.split("+")} - set(CONDITIONS):
        raise ValueError(f"variants_with takes {CONDITIONS}, not {strange.pop()!r}")
    fields["variants"] = (variants,) if isinstance(variants, str) else tuple(variants)
    for key in ("exempt", "variants_with", "times", "known_as", "phrases"):
        fields[key] = fields[key] or {}

    def decorate(function: Callable[..., Any]) -> Method:
        declared = list(inspect.signature(function).parameters.values())
        if not declared:
            raise TypeError(f"method '{name}' must take the trial as its first argument")
        keywords = [each for each in declared[1:] if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)]
        parameters = {
            each.name: Parameter.of(each.name, annotation_of(function, each), each.default)
            for each in keywords
            if each.name not in HANDED
        }
        if "impute" in parameters:
            raise TypeError(f"method '{name}' cannot take 'impute': the harness gives every method that key")
        handed = tuple(each.name for each in keywords if each.name in HANDED)
        return Method(function=function, parameters=parameters, handed=handed, **fields)

    return decorate


def annotation_of(function: Callable[..., Any], parameter: inspect.Parameter) -> Any:
    """Resolve one annotation, leaving the others alone: they may name types imported only for checking."""
    if not isinstance(parameter.annotation, str):
        return parameter.annotation
    holder = type("Holder", (), {"__annotations__": {"value": parameter.annotation}})
    return typing.get_type_hints(holder, inspect.unwrap(function).__globals__, include_extras=True)["value"]
