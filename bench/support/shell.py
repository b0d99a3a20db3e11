"""Commands that the output suggests, written so that they can be pasted."""

import re
import shlex
import sys

_PLAIN_ON_WINDOWS = re.compile(r"[\w+=:,./\\-]+")


def command_line(*words: object) -> str:
    """The words, each quoted where this system's shell needs it."""
    quote = _for_windows if sys.platform == "win32" else shlex.quote
    return " ".join(quote(str(word)) for word in words)


def _for_windows(word: str) -> str:
    """cmd.exe knows only double quotes, and expands %NAME% even inside them."""
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    pieces = word.split("%") if word.count("%") > 1 else [word]
    # A backslash escapes only before a quote. A doubled quote is one that both cmd.exe and programs keep.
    return "^%".join('"' + re.sub(r'(\\+)(?="|$)', r"\1\1", each).replace('"', '""') + '"' for each in pieces)
