"""A file that was dropped on the page, read and compared as `bench compare` would."""

import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ...commands.compare import compare
from ...engine.machine import Machine
from ...reading import Refusal, survey
from ...reporting.documents.document import Section
from ...support.errors import BenchError
from ...support.shell import command_line
from .answers import Answer, Call, Picture, drawing, pictures
from .file_options import FileOptions, flag, with_numbers

_LONGEST_NAME = 140
"""In bytes. With the temporary folder, a path then stays under the 260 characters of Windows."""


@dataclass(frozen=True)
class Comparison:
    """How the file is read, and the comparison once there is one.

    By the flags that a refusal suggests, `hints` has what is chosen once they are given.
    """

    options: FileOptions
    answer: Answer | None = None
    hints: dict[str, dict[str, list[str]]] = field(default_factory=dict)


@dataclass(frozen=True)
class Upload:
    """Our copy is at `path`. `name` is the user's own, which commands and messages show."""

    path: Path
    name: str
    methods: str
    level: dict[str, Any]
    flags: list[str]

    @classmethod
    def named(cls, name: str, folder: Path, *rest: Any) -> "Upload":
        """With a place to write the file to. The page tells us the name, so it is not trusted."""
        name = re.sub(r"[\x00-\x1f\ud800-\udfff/]", "_", name) or "trial"
        portable = re.sub(r'[\\:*?"<>|]', "_", name).encode()[-_LONGEST_NAME:].decode(errors="ignore")
        return cls(Path(tempfile.mkdtemp(dir=folder), portable.strip(". ") or "trial"), name, *rest)

    def discard(self) -> None:
        shutil.rmtree(self.path.parent, ignore_errors=True)

    def _call(self, given: dict[str, Any]) -> Call:
        keywords, words = {"methods": self.methods, **given, **self.level}, list[Any]()
        for key, value in keywords.items():
            for each in value if isinstance(value, list) else [value]:
                words += [flag(key)] if each is True else [flag(key), each]
        file = f"./{self.name}" if self.name.startswith("-") else self.name
        line = command_line("bench", "compare", file, *words, *self.flags)
        return Call(line, compare, {"data": self.path, **with_numbers(keywords)})

    def read(self, values: Mapping[str, Any], machine: Machine, folder: Path) -> Iterator[Comparison]:
        """First what the menus need, which a refused file has too, and then the comparison."""
        from ...reporting.trials.chapters import real_trial_chapters

        options = FileOptions.of(values)
        options = replace(options, survey=survey(self.path, options.read_options))
        yield Comparison(options)
        call, parts = self._call(options.keywords), list[Section | Picture]()
        try:
            summary = call(machine, folder / "trial.db").summary
        except BenchError as error:
            hints = error.hints if isinstance(error, Refusal) else []
            followed = {each.flags: options.chosen_with(each.applied(options.read_options)) for each in hints}
            yield Comparison(options, hints=followed)
            message = str(error).replace(str(self.path), self.path.name)
            raise BenchError(message.replace(self.path.name, self.name)) from None
        with drawing():
            for chapter in real_trial_chapters(summary):
                plots = pictures(chapter.plots)  # the curves come straight after what was read
                parts += [*chapter.lead[:1], *plots[:1], *chapter.lead[1:], *plots[1:], *chapter.tables]
        yield Comparison(options, Answer(call, folder / "trial.db", parts))
