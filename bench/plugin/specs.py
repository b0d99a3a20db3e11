"""Method specs: `name[:key=value]...`, comma-separated."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..data.parameters import Parameter
from ..support.errors import BenchError, unknown
from .methods import BySettings, Method

MethodChoice = str | Method | Sequence[str | Method]

_ENDPOINT = Parameter("endpoint", None, str)
"""The key that picks one of several endpoints, for every method that has no key of that name itself."""


@dataclass(frozen=True)
class Spec:
    """A method with all its parameters settled. `text` is what the user typed."""

    text: str
    method: Method
    params: Mapping[str, Any]
    impute: str
    endpoint: str | None = None

    def means(self, other: "Spec") -> bool:
        """Whether the two differ in spelling at most."""
        return replace(other, text=self.text) == self

    def _settled(self, value: BySettings) -> str:
        return value if isinstance(value, str) else value(**self.params)

    @property
    def caveat(self) -> str:
        return self._settled(self.method.caveat)

    @property
    def question(self) -> str:
        """Empty for the main endpoint's survival; else "incidence", endpoints or both, joined by +."""
        own = self._settled(self.method.question)
        return "+".join(filter(None, [own, self.endpoint])) if own in ("", "incidence") else own

    @property
    def traits(self) -> dict[str, Any]:
        """What is stored for reports, which have no plugins at hand. `margin` is the spec's own."""
        method = self.method
        return {
            "family": method.family,
            "headline": method.headline,
            "question": self.question,
            "margin": self.params.get("margin") if "hazard_ratio_margin" in method.handed else None,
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
                specs |= {
                    label: parse_spec(label, each)
                    for each in runnable
                    for label in default_texts(each, conditions)
                }
            elif "=" in name:
                raise BenchError(f"'{text}' follows a comma, which starts a new method. Join keys with ':'.")
            elif name not in methods:
                raise unknown("method", name, [*methods, "all"], f"`bench list methods` shows them.{hint}")
            else:
                specs[text] = parse_spec(text, methods[name])
    if not specs:
        raise BenchError("No method given. Try --methods all, or see `bench list methods`.")
    return list(specs.values())


def _has_defaults(method: Method) -> bool:
    return "" not in method.variants or not any(each.required for each in method.parameters.values())
