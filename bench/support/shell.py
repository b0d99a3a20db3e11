"""Commands that the output suggests, written so that they can be pasted."""

import shlex


def command_line(*words: object) -> str:
    return shlex.join(map(str, words))
