"""The reader's options as the page offers them: what was chosen for each, and what it can be in this file."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from ...reading import ReadOptions, Survey
from ...support.errors import BenchError

OF_THE_READER = {each.name: each.default for each in fields(ReadOptions)}
OPTIONS: dict[str, Any] = OF_THE_READER | dict.fromkeys(["horizon", "margin", "methods"])
"""All that the page may say about a file, with the defaults. These tell a switch and a list from a text."""
JOINED = ("time", "end", "param")
"""Texts that may list several entries in order, as in --time A,B."""
NONE = "none"
ENDINGS = {
    "covariates": {"": "as found", ":factor": "as a factor", ":numeric": "as a number"},
    "competing": {"": "among the censored", ":instead": "among the events too"},
}
"""What may follow a column's name in a list, as in stage:factor."""

_COLUMNS = ("time", "censored", "arm", "left", "right", "start", "end")
_COLUMNS_OR_NONE = ("event", "subject", "count", "trial")


def flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def is_switch(key: str) -> bool:
    return isinstance(OPTIONS[key], bool)


def is_list(key: str) -> bool:
    return isinstance(OPTIONS[key], tuple)


def _filled(entries: list[str]) -> list[str]:
    return [each for each in entries if each.strip()]


def with_numbers(keywords: Mapping[str, Any]) -> dict[str, Any]:
    found = dict(keywords)
    for key in found.keys() & {"horizon", "margin"}:
        try:
            found[key] = float(found[key])
        except ValueError:
            raise BenchError(f"{flag(key)} needs a number such as 1.5, not '{found[key]}'.") from None
    return found


@dataclass(frozen=True)
class FileOptions:
    """`chosen` has the entries of each option that the user has set, with any empty boxes among them."""

    chosen: dict[str, list[str]]
    survey: Survey = field(default_factory=Survey)

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "FileOptions":
        """The page sends a list of texts for each option that was touched."""
        chosen = {key: [str(each) for each in values.get(key, ())] for key in OPTIONS}
        return cls({key: entries for key, entries in chosen.items() if _filled(entries)})

    @property
    def keywords(self) -> dict[str, Any]:
        """As `compare` takes them."""
        return {
            key: True if is_switch(key) else _filled(entries) if is_list(key) else ",".join(_filled(entries))
            for key, entries in self.chosen.items()
        }

    @property
    def read_options(self) -> ReadOptions:
        return ReadOptions.of(**{key: value for key, value in self.keywords.items() if key in OF_THE_READER})

    def chosen_with(self, options: ReadOptions) -> dict[str, list[str]]:
        """What is chosen once the reader's options are these."""
        chosen = {key: entries for key, entries in self.chosen.items() if key not in OF_THE_READER}
        for key, value in options.given.items():
            chosen[key] = list(value) if is_list(key) else [str(value)]
        return chosen

    def guess(self, key: str) -> str:
        return "" if key in self.chosen else self.survey.guessed.get(key, "")

    def in_force(self, key: str) -> list[str]:
        """The entries of a list, whether chosen or guessed."""
        guess = self.guess(key)
        guessed = [guess] if guess in self.survey.columns else guess.split(",")
        return [each for each in self.chosen.get(key, guessed) if each not in ("", NONE)]

    def choices(self, key: str) -> list[str] | None:
        """The values that an option can take in this file; None if they cannot be listed."""
        found, guessed = self.survey, self.survey.guessed
        if key in _COLUMNS:
            return found.columns
        if key in ("strata", "covariates"):
            taken = {guessed.get(role) for role in (*_COLUMNS, "event")}
            return [column for column in found.columns if column not in taken]
        if key in _COLUMNS_OR_NONE:
            return [*found.columns, NONE] if found.columns else []
        if key in ("control", "treatment"):
            return found.values.get(guessed["arm"]) if "arm" in guessed else []
        status = guessed.get("event") or guessed.get("censored", "")
        if key == "event_value" or (key == "competing" and status not in found.values):
            return found.values.get(status)
        if key == "competing":
            return [*found.values[status], *(column for column in found.values if column != status)]
        return {"sheet": found.sheets, "param": found.parameters, "decimal": ["point", "comma"]}.get(key)
