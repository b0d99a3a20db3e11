"""The names that tests have in the literature, and the specs that they mean."""

import re
from collections.abc import Collection

from ..support.errors import BenchError
from .methods import Method


def _words(name: str) -> list[str]:
    return [word for word in re.findall(r"[^\W\d_]+|\d+", name.casefold()) if word != "test"]


def known_specs(method: Method) -> dict[str, str]:
    """The spec for each of a method's other names."""
    return {name: f"{method.name}:{keys}" if keys else method.name for name, keys in method.known_as.items()}


def _is_called(known: str, name: str) -> bool:
    """Whether the name is the known one, or its first words, or its last: "lee" or "wilcoxon", say."""
    words = _words(known)
    short = ["".join(words[:count]) for count in range(1, len(words) + 1)]
    return "".join(_words(name)) in (*short, *words[-1:])


def known_under(name: str, methods: Collection[Method]) -> BenchError | None:
    """The error for a name that is no method's, if it is one that the literature uses."""
    if any(_words(method.name) == ["".join(_words(name))] for method in methods):
        return None  # only the spelling is off, as in log-rank
    meant = [
        f"For {known}, write {spec}."
        for method in methods
        for known, spec in known_specs(method).items()
        if _is_called(known, name)
    ]
    return BenchError(f"No method is called '{name}'. {' '.join(meant)}") if meant else None
