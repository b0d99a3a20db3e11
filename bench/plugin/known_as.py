"""The names that tests have in the literature, and the specs that they mean."""

import re
from collections.abc import Iterable

from ..support.errors import BenchError
from .methods import Method


def _words(name: str) -> list[str]:
    return [word for word in re.findall(r"[^\W\d_]+|\d+", name.casefold()) if word != "test"]


def known_specs(method: Method) -> dict[str, str]:
    """The spec for each of a method's other names."""
    return {name: f"{method.name}:{keys}" if keys else method.name for name, keys in method.known_as.items()}


def other_names(method: Method) -> list[str]:
    """A sentence on them for `show`, if it has any."""
    named = [f"{name} is `{spec}`" for name, spec in known_specs(method).items()]
    return [f"Under other names: {'; '.join(named)}."] if named else []


def known_under(name: str, methods: Iterable[Method]) -> BenchError | None:
    """The error for a name that is no method's, if it is all or the start of a name in the literature."""
    words = _words(name)
    meant = [
        f"for {known}, write {spec}"
        for method in methods
        for known, spec in known_specs(method).items()
        if words and any("".join(words) == "".join(run) for run in _runs(_words(known)))
    ]
    return BenchError(f"No method is called '{name}': {'; '.join(meant)}.") if meant else None


def _runs(words: list[str]) -> list[list[str]]:
    """The whole name, each start of it, and its last word, which is how tests are called for short."""
    return [*(words[:count] for count in range(1, len(words) + 1)), words[-1:]]
