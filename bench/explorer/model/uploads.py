"""A file that was dropped on the page, read and compared as `bench compare` would."""

import re
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from ...commands.compare import compare
from ...engine.machine import Machine
from ...reading import MAX_BYTES, ReadOptions, Survey, survey
from ...reporting.documents.document import Section
from ...support.errors import BenchError
from ...support.shell import command_line
from .answers import Answer, Call, Picture, drawing, pictures

__all__ = ["MAX_BYTES", "OPTIONS", "OR_ELSE", "Comparison", "Upload", "flag"]

OR_ELSE = "-or-else"
"""Ends the name of the second column in --time A,B."""
OPTIONS: dict[str, type] = {each.name: type(each.default) for each in fields(ReadOptions)}
OPTIONS |= {"horizon": float, "margin": float, "time" + OR_ELSE: str, "end" + OR_ELSE: str}
"""All that the page may say about a file. An option takes a tuple, a bool, a float or else a text."""
_COLUMNS = ("time", "censored", "arm", "left", "right", "start", "end", "strata")
_COLUMNS_OR_NONE = ("event", "covariates", "subject", "count", "trial")


def flag(key: str) -> str:
    return "--" + key.replace("_", "-")


@dataclass(frozen=True)
class Comparison:
    """What the file holds, the options that were `given`, and the comparison once there is one."""

    name: str
    survey: Survey
    given: dict[str, Any]
    answer: Answer | None = None

    def choices(self, key: str) -> list[str] | None:
        """The values that an option can take in this file; None if they cannot be listed."""
        found, guessed = self.survey, self.survey.guessed
        if key in (*_COLUMNS, *_COLUMNS_OR_NONE):
            return [*found.columns, "none"] if found.columns and key in _COLUMNS_OR_NONE else found.columns
        if key in ("control", "treatment"):
            return found.values.get(guessed["arm"]) if "arm" in guessed else []
        if key in ("event_value", "competing"):
            return found.values.get(guessed.get("event") or guessed.get("censored", ""))
        return {"sheet": found.sheets, "param": found.parameters, "decimal": ["point", "comma"]}.get(key)


def _options(values: Mapping[str, Any]) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for key, kind in OPTIONS.items():
        if (value := values.get(key)) is False or value in (None, "", [], ()):
            continue
        if kind is tuple:
            given[key] = [str(each) for each in (value if isinstance(value, list | tuple) else [value])]
        elif kind is not float:
            given[key] = True if kind is bool else str(value)
        elif isinstance(value, int | float):
            given[key] = value
    return given


def _joined(given: dict[str, Any]) -> dict[str, Any]:
    return {
        key: f"{value},{given[key + OR_ELSE]}" if key + OR_ELSE in given else value
        for key, value in given.items()
        if not key.endswith(OR_ELSE)
    }


@dataclass(frozen=True)
class Upload:
    path: Path
    methods: str
    level: dict[str, Any]
    flags: list[str]

    @classmethod
    def of(cls, file: Path, name: str, folder: Path, *rest: Any) -> "Upload":
        """Move the file to its own name. The page tells us both, so neither is trusted."""
        file = file.resolve()
        if not (file.is_relative_to(folder.resolve()) and file.is_file()):
            raise BenchError("The upload did not arrive. Drop the file again.")
        name = re.sub(r'[\x00-\x1f\ud800-\udfff/\\:*?"<>|]', "_", name)[-60:].lstrip(".-") or "trial"
        return cls(file.replace(Path(tempfile.mkdtemp(dir=folder), name)), *rest)

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)

    def _call(self, given: dict[str, Any]) -> Call:
        keywords, words = {"methods": self.methods, **given, **self.level}, list[Any]()
        for key, value in keywords.items():
            for each in value if isinstance(value, list) else [value]:
                words += [flag(key)] if each is True else [flag(key), each]
        line = command_line("bench", "compare", self.path.name, *words, *self.flags)
        return Call(line, compare, {"data": self.path, **keywords})

    def read(self, values: Mapping[str, Any], machine: Machine, folder: Path) -> Iterator[Comparison]:
        """First what the menus need, which a refused file has too, and then the comparison."""
        from ...reporting.trials.chapters import real_trial_chapters

        given = _options(values)
        reading = {key: value for key, value in _joined(given).items() if OPTIONS[key] is not float}
        found = survey(self.path, ReadOptions.of(**reading))
        yield Comparison(self.path.name, found, given)
        call, parts = self._call(_joined(given)), list[Section | Picture]()
        try:
            summary = call(machine, folder / "trial.db").summary
        except BenchError as error:
            raise BenchError(str(error).replace(str(self.path), self.path.name)) from None
        with drawing():
            for chapter in real_trial_chapters(summary):
                plots = pictures(chapter.plots)  # the curves come straight after what was read
                parts += [*chapter.lead[:1], *plots[:1], *chapter.lead[1:], *plots[1:], *chapter.tables]
        yield Comparison(self.path.name, found, given, Answer(call, folder / "trial.db", parts))
