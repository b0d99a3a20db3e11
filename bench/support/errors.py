"""The exceptions that users and plugin authors meet."""

import difflib
from collections.abc import Iterable
from pathlib import Path


class BenchError(ValueError):
    """Bad input. The message names the cause and the cure; the command line exits with status 2."""


class GeneratorError(BenchError):
    """A user's generator failed. No trial is drawn again in its place, so the run stops."""


class Undefined(Exception):
    """Raised by a method whose statistic does not exist for these data."""


class NotApplicable(Exception):
    """Raised by a method that needs strata or intervals that the data lack."""


def unknown(kind: str, name: str, choices: Iterable[str], cure: str = "") -> BenchError:
    """Build the error for a name that is not among `choices`, offering the nearest one."""
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.4)
    parts = [f"Unknown {kind} '{name}'."]
    if nearest:
        parts.append(f"Did you mean '{by_folded[nearest[0]]}'?")
    if cure:
        parts.append(cure)
    elif by_folded:
        parts.append(f"Choose from: {listing(by_folded.values(), 30)}.")
    return BenchError(" ".join(parts))


def no_such_file(path: str) -> BenchError:
    return BenchError(f"There is no file {path}. Check the path; the current folder is {Path.cwd()}.")


def listing(items: Iterable[object], limit: int = 8) -> str:
    """Join items for a message, cutting a long list short."""
    texts = [str(item) for item in items]
    more = f" and {len(texts) - limit} more" if len(texts) > limit else ""
    return ", ".join(texts[:limit]) + more


def cause(error: BaseException) -> str:
    """One line that names an exception and its message."""
    text = " ".join(str(error).split())[:300]
    return f"{type(error).__name__}: {text}" if text else type(error).__name__
