"""The `@generator` decorator: a user's function that draws one trial."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any
from weakref import WeakSet

from ..data.parameters import Parameter, Time
from ..support.errors import BenchError, unknown
from .methods import NAME_PATTERN, annotation_of

Keys = Mapping[str, Any]

DEFINED: "WeakSet[Generator]" = WeakSet()
"""Those of this session. A stored run finds its own among them by name and code."""


@dataclass(frozen=True, eq=False)
class Generator:
    """A function with what the harness needs to know about it. Calling it calls the function."""

    name: str
    function: Callable[..., Any]
    parameters: Mapping[str, Parameter]
    description: str = ""
    null: Keys | None = None
    truth: Callable[..., Any] | None = None
    """Called with the arm, an array of times and all the keys."""
    independent_censoring: Keys | bool = True
    horizon: float | None = None
    time_unit: str = ""

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not NAME_PATTERN.fullmatch(self.name) or self.name == "all":
            raise BenchError(
                f'{self.name!r} cannot name a generator: write @generator("my-design"), with letters, digits '
                "and hyphens, and not 'all'."
            )
        if not isinstance(self.null, Mapping | None):
            raise BenchError(f"null must give the keys of {self.name} under which there is no effect.")
        if not isinstance(self.independent_censoring, Mapping | bool):
            raise BenchError(f"independent_censoring must give keys of {self.name}, or be false.")
        for settings in (self.null, self.independent_censoring):
            if isinstance(settings, Mapping):
                self.parsed(settings)
        _horizon(self.horizon, self.name)
        DEFINED.add(self)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.function(*args, **kwargs)

    def parsed(self, settings: Keys) -> dict[str, Any]:
        for key in settings:
            if key not in self.parameters:
                raise self._no_such_key(key)
        return {key: self.parameters[key].parse(str(value), self.name) for key, value in settings.items()}

    def as_typed(self, settings: Keys) -> dict[str, Any]:
        """Parsed, but with 1 for 1.0, as in a name."""
        parsed = self.parsed(settings).items()
        return {
            key: int(each) if isinstance(each, float) and each.is_integer() else each for key, each in parsed
        }

    def _no_such_key(self, key: str) -> BenchError:
        if key.partition(".")[0] == "interim":
            return BenchError(
                f"The generator {self.name} cannot have interim looks: it returns each trial as it stands at "
                "one analysis, with no calendar by which to cut it earlier. Use a scenario file for looks."
            )
        cure = "" if self.parameters else "It has no keys: give its function typed keyword parameters."
        return unknown(f"key for the generator {self.name}:", key, self.parameters, cure)


@dataclass(frozen=True)
class Setting:
    """A generator with the `settings` that a name or `--set` changed."""

    name: str
    generator: Generator
    settings: dict[str, Any] = field(default_factory=dict)
    given_horizon: float | None = None

    @property
    def keys(self) -> dict[str, Any]:
        """Every key with its value. A `horizon` that the function does not take is for the methods alone."""
        parameters = self.generator.parameters
        own = {key: each for key, each in self.settings.items() if key != "horizon" or key in parameters}
        given = self.generator.parsed(own)
        for key, parameter in parameters.items():
            if parameter.required and key not in given:
                raise BenchError(f"The generator {self.name} needs a value: write {self.name}:{key}=VALUE.")
        return {key: given.get(key, parameter.default) for key, parameter in parameters.items()}

    @property
    def horizon(self) -> float | None:
        own = None if "horizon" in self.generator.parameters else self.settings.get("horizon")
        given = (each for each in (self.given_horizon, own, self.generator.horizon) if each is not None)
        return _horizon(next(given, None), self.name)

    def changed(self, settings: Keys) -> "Setting":
        """The same with further keys set."""
        from ..simulation.overrides import label

        settings = self.settings | self.generator.as_typed(settings)
        return replace(self, name=self.generator.name + label(settings), settings=settings)


def _horizon(value: Any, name: str) -> float | None:

    return None if value is None else Parameter.of("horizon", Time, None).parse(str(value), name)


def generator(
    name: str,
    *,
    null: Keys | None = None,
    truth: Callable[..., Any] | None = None,
    independent_censoring: Keys | bool = True,
    horizon: float | None = None,
    time_unit: str = "",
) -> Callable[[Callable[..., Any]], Generator]:
    """Turn `function(rng, *, key=default, ...)`, which returns a `Trial` or a data frame, into a scenario.

    null: the settings under which treatment has no effect, such as {"ratio": 1}.
    truth: `function(arm, time, *, key, ...)` gives the arm's true survival at an array of times. It names
        those of the generator's keys that it needs.
    independent_censoring: if censoring depends on the outcome, the settings under which it does not, or
        False if there are none. `plugin check` compares the truth with Kaplan-Meier only there.
    horizon: the time at which methods compare the arms unless they are given another.
    """
    if callable(name):
        raise TypeError('write @generator("my-design"), with a name')

    def decorate(function: Callable[..., Any]) -> Generator:
        declared = list(inspect.signature(function).parameters.values())
        if not declared or declared[0].kind is inspect.Parameter.KEYWORD_ONLY:
            raise BenchError(f"The generator {name} must take `rng`, numpy's generator, as first argument.")
        keys = (_key(function, each) for each in declared[1:])
        parameters = {each.name: each for each in keys if each}
        summary = (function.__doc__ or "") if inspect.isroutine(function) else ""
        return Generator(
            name,
            function,
            parameters,
            summary.strip().partition("\n")[0],
            null,
            _taking_all_keys(truth, name, parameters) if truth else None,
            independent_censoring,
            horizon,
            time_unit,
        )

    return decorate


def _key(function: Callable[..., Any], declared: inspect.Parameter) -> Parameter | None:
    """A parameter that a name could not express, such as a tuple, keeps its default."""
    if declared.kind in (declared.VAR_KEYWORD, declared.VAR_POSITIONAL):
        return None
    try:
        return Parameter.of(declared.name, annotation_of(function, declared), declared.default)
    except TypeError:
        if declared.default is declared.empty:
            raise
        return None


def _taking_all_keys(truth: Callable[..., Any], name: str, keys: Keys) -> Callable[..., Any]:
    declared = list(inspect.signature(truth).parameters.values())[2:]
    if any(each.kind is each.VAR_KEYWORD for each in declared):
        return truth
    for each in declared:
        if each.name not in keys and each.default is each.empty:
            raise BenchError(f"The truth of {name} takes '{each.name}', which is not one of its keys.")
    wanted = [each.name for each in declared if each.name in keys]
    return lambda arm, time, /, **given: truth(arm, time, **{key: given[key] for key in wanted})


def from_function(function: Callable[..., Any]) -> Generator:
    """A plain function is a generator without a null or truth, under its own name."""
    if isinstance(function, Generator):
        return function
    name = getattr(function, "__name__", "").strip("_")
    return generator(name if NAME_PATTERN.fullmatch(name) else "generator")(function)
