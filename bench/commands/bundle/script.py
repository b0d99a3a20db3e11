"""A run's own commands, moved onto the bundle's files, and the script that carries them out."""

import ast
import fnmatch
import re
import shlex
import sys
from collections.abc import Iterator
from pathlib import Path, PurePath

from ...reading import DATA_SUFFIXES
from ...store.records import RunRecord
from ...support.errors import BenchError
from .files import Inputs

_DB = "repeated.db"
_OF_THE_MACHINE = (
    *("db", "jobs", "scheduler", "format", "html", "figures", "figure-format", "plan"),
    *("plugin", "plugins", "extend"),
)
"""Options that decide no result, or that are set anew. Each has a value."""
_NAMING_FILES = ("scenarios", "datasets", "scenario", "study", "data")

_SCRIPT = '''"""Repeats the study, writes repeated.zip, and says whether its tables are this bundle's."""

import os
import shlex
import subprocess
import sys
import zipfile
from pathlib import Path

import bench


def run(command):
    if code := subprocess.call([sys.executable, "-m", *shlex.split(command)]):
        sys.exit(code)


def tables(folder):
    lines = (folder / "tables" / "tables.md").read_text(encoding="utf-8").splitlines()
    return [line for line in lines if line.startswith("|")]


os.chdir(Path(__file__).resolve().parent)
for earlier in Path().glob("{db}*"):
    earlier.unlink()

{commands}
run("bench export --db {db} --bundle repeated.zip")

if tables(zipfile.Path("repeated.zip")) != tables(Path()):
    sys.exit("The tables in repeated.zip differ from this bundle's. Compare the versions in README.md.")
print(f"With survbench {{bench.__version__}}, the tables in repeated.zip are the same as this bundle's.")
'''


def script(commands: list[str]) -> str:
    lines = [each if each.startswith("bench.") else f"run({each!r})" for each in commands]
    return _SCRIPT.format(db=_DB, commands="\n".join(lines))


def commands_of(run: RunRecord, inputs: Inputs) -> list[str]:
    """The command that started the run, and each that extended it, in the language it was given in."""
    stored = re.split(r"\n(?=bench[ .])", run.command)
    if not run.command.startswith(("bench ", "bench.")):
        raise BenchError(f"Run {run.id} was not made by a command that can be repeated. Use `bench run`.")
    return [
        (_python_call if text.startswith("bench.") else _command_line)(text, inputs, extends=index > 0)
        for index, text in enumerate(stored)
    ]


def _command_line(text: str, inputs: Inputs, extends: bool) -> str:
    lexer = shlex.shlex(text, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    if sys.platform == "win32":
        lexer.escape = ""
    words, kept, flag = _separated(list(lexer)), list[str](), ""
    for word in words:
        if word == "-j" or (word.startswith("--") and word[2:] in _OF_THE_MACHINE):
            next(words, None)
        elif word.startswith("-") or len(kept) < 2:
            kept.append(flag := word)
        else:
            is_list_of_files = flag in ("-s", "-d") or flag[2:] in _NAMING_FILES
            kept.append(_moved(word, inputs, exactly=not is_list_of_files))
            flag = ""
    kept += [word for plugin in inputs.plugins for word in ("--plugin", plugin)]
    if extends:
        kept += ["--extend", "1"]
    return shlex.join([*kept, "--db", _DB])


def _separated(words: list[str]) -> Iterator[str]:
    """`--db=x` and `-j2` as two words each."""
    for word in words:
        joined = re.fullmatch(r"(--[\w-]+)=(.*)|(-[jsdm])(.+)", word)
        yield from (each for each in joined.groups() if each is not None) if joined else [word]


def _python_call(text: str, inputs: Inputs, extends: bool) -> str:
    try:
        call = ast.parse(text, mode="eval").body
        assert isinstance(call, ast.Call)
        given = {str(each.arg): ast.literal_eval(each.value) for each in call.keywords}
    except (SyntaxError, ValueError):
        raise BenchError(
            f"This run was given objects of a Python session, which a bundle cannot hold: {text[:200]}. Give "
            "methods by name, data as files and settings as plain lists, and run it again."
        ) from None

    def moved(value: object) -> object:
        if isinstance(value, list):
            return [each for each in map(moved, value) if each != ""]
        if isinstance(value, dict):
            return {key: moved(each) for key, each in value.items()}
        return _moved(value, inputs) if isinstance(value, str) else value

    kept = {
        key: moved(value) if key in _NAMING_FILES else value
        for key, value in given.items()
        if key.replace("_", "-") not in _OF_THE_MACHINE
    }
    if inputs.plugins:
        kept["plugins"] = inputs.plugins
    if extends:
        kept["extend"] = 1
    listed = ", ".join(f"{key}={value!r}" for key, value in (kept | {"db": _DB}).items())
    return f"{ast.unparse(call.func)}({listed})"


def _moved(text: str, inputs: Inputs, exactly: bool = False) -> str:
    """A list of names, files, globs and folders, with the bundle's files in place of the author's.

    A word that may be no file at all is moved only if it names `exactly` one.
    """
    if len(whole := _files_meant(text, inputs, patterns=False)) == 1:
        return whole[0]
    if exactly and not re.search(r"\.\w+[:/]", text):
        return text
    items = (_moved_item(item.strip(), inputs) for item in re.split(r",(?![^\[]*\])", text))
    return ",".join(filter(None, items))


def _moved_item(item: str, inputs: Inputs) -> str:
    """It may end in a variant and settings, as `plan.toml/late:n=200` does."""
    name = re.split(r":(?=[\w.]+=)", item)[0]
    for file in (name, name.rpartition("/")[0] if re.search(r"\.\w+/[^/]+$", name) else ""):
        if found := _files_meant(file, inputs):
            return ",".join(place + item[len(file) :] for place in found)
    in_folder = _files_meant(f"{name}/*", inputs) if name not in inputs.names else []
    if not in_folder and name not in inputs.names:
        if re.search(r"\.toml(/|$)", name):
            raise BenchError(f"The bundle cannot hold {name}, since the run does not record that file.")
        if PurePath(name).suffix.lower() in DATA_SUFFIXES:  # a trial that the run could not read
            return ""
    return ",".join(in_folder) or item


def _files_meant(text: str, inputs: Inputs, patterns: bool = True) -> list[str]:
    """The folder that the run was started in is not stored, so a relative path is known by its end."""
    if text in inputs.names or not (parts := [each for each in PurePath(text).parts if each != ".."]):
        return []
    if (here := Path(text).resolve()) in inputs.sources:
        return [inputs.places[here]]
    matches = fnmatch.fnmatchcase if patterns else str.__eq__
    return [
        inputs.places[path]
        for path in inputs.sources
        if len(path.parts) >= len(parts) and all(map(matches, path.parts[-len(parts) :], parts))
    ]
