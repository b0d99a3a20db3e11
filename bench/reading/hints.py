"""Refusals that an option can answer. A hint is data, and is tried on the file before it is printed."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from ..support.errors import BenchError
from ..support.shell import command_line
from .options import ReadOptions

_MOST_STEPS = 6
Result = TypeVar("Result")
Read = Callable[[ReadOptions, set[str]], Result]
"""Takes the options, and the names of those among them that come from hints."""


class Hint:
    """Options to give, after the words that say when or why. None takes an option away."""

    def __init__(self, when: str, **options: Any) -> None:
        self.when = when
        self.options = options

    @property
    def flags(self) -> str:
        words: list[str] = []
        for key, value in self.options.items():
            if value is not None:
                flag = "--" + key.replace("_", "-")
                words += [flag] if value is True else [flag, value]
        return command_line(*words)

    def applied(self, options: ReadOptions) -> ReadOptions:
        """A condition for --where is added to those in force; any other option is replaced."""
        given = options.given | self.options
        if "where" in self.options:
            given["where"] = (*options.where, given["where"])
        return ReadOptions.of(**given)


class Refusal(BenchError):
    def __init__(self, message: str, *hints: Hint) -> None:
        super().__init__(message)
        self.hints = list(hints)

    def __str__(self) -> str:
        sentences = [self.args[0]]
        for when, hints in itertools.groupby(self.hints, lambda hint: hint.when):
            sentences.append(f"{when}, give {' or '.join(hint.flags for hint in hints)}.")
        return " ".join(sentences)


class Question(Refusal):
    """Asks for a column or a value that only the user can name."""


class UnsafeHint(Exception):
    """The file can be read with a hint, but not for the endpoint or the patients that were asked for."""


@contextmanager
def reworded(before: str = "", after: str = "") -> Iterator[None]:
    """Add to the message of an error, and keep its hints."""
    try:
        yield
    except BenchError as error:
        error.args = (before + error.args[0] + after,)
        raise


def read_or_advise(read: Read[Result], options: ReadOptions) -> Result:
    """A refusal keeps only the hints that are safe to follow."""

    def obstacle(hint: Hint, before: ReadOptions, hinted: set[str], step: int) -> Exception | None:
        """None if the hint, and then those of later refusals, lead to a trial or to a question."""
        after = hint.applied(before)
        hinted = hinted | hint.options.keys()
        if after == before or step > _MOST_STEPS:
            return UnsafeHint()
        try:
            read(after, hinted)
        except Question:
            return None
        except Refusal as later:
            return later if all(obstacle(each, after, hinted, step + 1) for each in later.hints) else None
        except (BenchError, UnsafeHint) as error:
            return error
        return None

    try:
        return read(options, set())
    except Refusal as refusal:
        obstacles = [obstacle(hint, options, set(), 1) for hint in refusal.hints]
        refusal.hints = [hint for hint, found in zip(refusal.hints, obstacles) if found is None]
        faults = [each.args[0] for each in obstacles if isinstance(each, BenchError)]
        if faults and not refusal.hints and faults[0] != refusal.args[0]:
            refusal.args = (
                f"{refusal} No option is suggested, as another refusal would follow: {faults[0]}",
            )
        raise
