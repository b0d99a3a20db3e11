"""Method specs: `name[:key=value]...`, comma-separated."""

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any

from ..data.parameters import Parameter
from ..data.question import Margin, Outcome, Question, TimeUsed
from ..support.errors import BenchError, unknown
from .known_as import known_under
from .methods import BySettings, Method

if TYPE_CHECKING:
    from ..simulation.source import Outline

MethodChoice = str | Method | Sequence[str | Method]

REPLICATED = "replicated"
"""The condition of a run in which each test meets many trials."""
_SLOW = 2.0
"""In milliseconds for a trial of 300 patients."""

_ENDPOINT = Parameter("endpoint", None, str)
"""The key that picks one of several endpoints, for every method that has no key of that name itself."""


@dataclass(frozen=True)
class Spec:
    """A method with all its parameters settled. `text` is what the user typed.

    It meets the first of a run's trials: all of them, or `one_in` so many.
    """

    text: str
    method: Method
    params: Mapping[str, Any]
    impute: str
    endpoint: str | None = None
    one_in: int = field(default=1, compare=False)

    def rationed(self) -> "Spec":
        """If it is slow, with so few trials that it takes no longer than a test of one millisecond."""
        cost = self.method.cost(**self.params) if callable(self.method.cost) else self.method.cost
        return replace(self, one_in=math.ceil(cost)) if cost > _SLOW else self

    def means(self, other: "Spec") -> bool:
        """Whether the two differ in spelling at most."""
        return replace(other, text=self.text) == self

    def _settled(self, value: BySettings) -> str:
        return value if isinstance(value, str) else value(**self.params)

    @property
    def caveat(self) -> str:
        return self._settled(self.method.caveat)

    @property
    def title(self) -> str:
        """Its name in words, as in "RMST (all follow-up, ratio)". The `quick` settings go without saying."""
        method = self.method
        if not method.title:
            return self.text
        quick = self._settled(method.quick).split(":")
        settings = [each for each in self.text.replace(" ", "").split(":")[1:] if each not in quick]
        if (whole := ":".join(settings)) in method.phrases:
            settings = [whole]
        words = [
            method.phrases.get(each, each.removesuffix("=true").replace("=", " = ")) for each in settings
        ]
        return f"{method.title} ({', '.join(words)})" if words else method.title

    @property
    def declared(self) -> Question:
        """What it asks, as far as that is known without a source of trials."""
        method, outcome = self.method, Outcome.parse(self._settled(self.method.question))
        if self.endpoint and not outcome.endpoints:
            outcome = replace(outcome, endpoints=(self.endpoint,))
        # The type `Tau` is a time that also takes "max".
        ends = [key for key, each in method.parameters.items() if each.bounds.is_time and "max" in each.words]
        times = [TimeUsed(*each) for each in method.times.items()] or [TimeUsed("end", key) for key in ends]
        margin_key = method.margin
        if not margin_key and "hazard_ratio_margin" in method.handed and "margin" in self.params:
            margin_key = "margin"
        own = self.params[margin_key] if margin_key else None
        stratified = "stratified" if method.stratified is None else method.stratified
        return Question(
            outcome,
            tuple(times),
            None if own is None else Margin(True, own),
            adjusted=method.adjusted if isinstance(method.adjusted, bool) else None,
            stratified=stratified if isinstance(stratified, bool) else None,
            margin_key=margin_key,
            adjusted_key=method.adjusted if isinstance(method.adjusted, str) else None,
            stratified_key=stratified if isinstance(stratified, str) else None,
        )

    def asks(self, source: "Outline") -> Question:
        """Before it has run. A stored cell's record also has what the results report."""
        return self.declared.on(source, self.params)

    @property
    def traits(self) -> dict[str, Any]:
        """What is stored for reports, which have no plugins at hand."""
        method = self.method
        return {
            "group": method.family,
            "title": self.title,
            "one_in": self.one_in,
            "headline": method.headline,
            "declared": asdict(self.declared),
            "unused": list(method.unused(**self.params)) if method.unused else [],
        }


def impute_parameter(method: Method) -> Parameter:
    """The key that every method has: how intervals become times."""
    words = ("none", "right", "midpoint") if method.intervals else ("right", "midpoint")
    return Parameter("impute", words[0], None, words)


def parse_spec(text: str, method: Method) -> Spec:
    parameters = {**method.parameters, "impute": impute_parameter(method)}
    parameters.setdefault("endpoint", _ENDPOINT)
    given: dict[str, Any] = {}
    for setting in text.split(":")[1:]:
        key, equals, value = (part.strip() for part in setting.partition("="))
        if key not in parameters:
            raise unknown(f"key for {method.name}", key, parameters)
        if not (equals and value):
            raise BenchError(f"In '{text}', write {key}=VALUE, where VALUE is {parameters[key].accepts}.")
        if key in given:
            raise BenchError(f"'{text}' sets {key} twice; give it once.")
        given[key] = parameters[key].parse(value, method.name)
    for key, parameter in parameters.items():
        if parameter.required and key not in given:
            raise BenchError(f"'{text}' needs a value for {key}: write {text}:{key}=VALUE.")
    params = {key: given.get(key, parameter.default) for key, parameter in parameters.items()}
    impute = params.pop("impute")
    endpoint = params.pop("endpoint") if parameters["endpoint"] is _ENDPOINT else None
    if method.validate:
        try:
            method.validate(**params)
        except ValueError as error:
            raise BenchError(f"In '{text}': {error}") from None
    return Spec(text, method, params, impute, endpoint and endpoint.casefold())


def _filled(variant: str, conditions: Collection[str]) -> list[str]:
    if not (blank := re.search(r"{(\w+)}", variant)):
        return [variant]
    values = [value for key, _, value in (each.partition("=") for each in conditions) if key == blank[1]]
    return [variant.replace(blank[0], value) for value in sorted(filter(None, values))]


def default_texts(method: Method, conditions: Collection[str] = ()) -> list[str]:
    """The specs that `all` stands for in a run that has these `conditions`."""
    further = [
        filled
        for needs, own in method.variants_with.items()
        if set(needs.split("+")) <= set(conditions)
        for variant in own
        for filled in _filled(variant, conditions)
    ]
    variants = dict.fromkeys([*method.variants, *further])
    return [f"{method.name}:{variant}" if variant else method.name for variant in variants]


def _entered(method: Method, conditions: Collection[str]) -> Iterator[Spec]:
    for text in default_texts(method, conditions):
        spec = parse_spec(text, method)
        if REPLICATED in conditions:
            quick = spec._settled(method.quick)
            spec = (parse_spec(f"{text}:{quick}", method) if quick else spec).rationed()
        yield spec


def parse_specs(
    choice: MethodChoice, methods: Mapping[str, Method], hint: str = "", conditions: Collection[str] = ()
) -> list[Spec]:
    """Parse a comma list, or a sequence of specs and `Method` objects, expanding `all`."""
    specs: dict[str, Spec] = {}
    for item in [choice] if isinstance(choice, str | Method) else choice:
        if isinstance(item, Method):
            if methods.get(item.name, item) is not item:
                raise BenchError(f"The method name '{item.name}' is already taken; choose another.")
            specs |= {text: parse_spec(text, item) for text in default_texts(item, conditions) or [item.name]}
            continue
        if not isinstance(item, str):
            raise BenchError(f'{item!r} is not a method: give a spec, or decorate it with @method("name").')
        for text in filter(None, map(str.strip, item.split(","))):
            name = text.partition(":")[0].strip()
            if text == "all":
                runnable = [each for each in methods.values() if _has_defaults(each)]
                for spec in (own for each in runnable for own in _entered(each, conditions)):
                    specs.setdefault(spec.text, spec)
            elif "=" in name:
                raise BenchError(f"'{text}' follows a comma, which starts a new method. Join keys with ':'.")
            elif name not in methods:
                cure = f"`bench list methods` shows them.{hint}"
                raise known_under(name, methods.values()) or unknown("method", name, [*methods, "all"], cure)
            else:
                specs[text] = parse_spec(text, methods[name])
    if not specs:
        raise BenchError("No method given. Try --methods all, or see `bench list methods`.")
    return list(specs.values())


def _has_defaults(method: Method) -> bool:
    return "" not in method.variants or not any(each.required for each in method.parameters.values())
