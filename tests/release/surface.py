"""What programs can depend on. `python surface.py > COMMIT.json`, run with a release installed, pins it."""

import dataclasses
import inspect
import json
import os
import sys
import tempfile
from importlib import import_module

import click
from click.testing import CliRunner

from bench.cli import cli

MODULES = ("bench", "bench.survival", "bench.conformance")
QUICK = ["--jobs", "1"]
LOOKS = ":interim.times=[24]"
COMMANDS = {
    "run": ["run", "-m", "logrank,rmst", "-s", "null,early", "-d", "gehan", "--reps", "20", *QUICK],
    "report": ["report"],
    "resume": ["resume"],
    "export": ["export"],
    "list runs": ["list", "runs"],
    "show run": ["show", "1"],
    "compare": ["compare", "gehan", "-m", "logrank,rmst"],
    "reproduce": ["reproduce", "gallium", "--reps", "2", *QUICK],
    "size": ["size", "-s", "proportional", "--reps", "200", *QUICK],
    "plugin check": ["plugin", "check", "logrank"],
    "run with looks": [
        "run",
        "-m",
        "logrank,rmst",
        "-s",
        f"null{LOOKS},early{LOOKS}",
        "--reps",
        "20",
        *QUICK,
    ],
    "size with looks": ["size", "-s", f"proportional{LOOKS}", "--reps", "200", *QUICK],
    "choose": ["choose", "-m", "logrank,mwlr", "-s", "proportional,delayed", "--reps", "200", *QUICK],
    "run on two trials": ["run", "-d", "gehan,veteran", "-m", "logrank,cox", *QUICK],
    **{f"list {kind}": ["list", kind] for kind in ("methods", "scenarios", "datasets", "studies")},
    **{f"show {name}": ["show", name] for name in ("rmst", "delayed", "colon", "chen")},
}


def parameters(function):
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in found
    ]


def python_names():
    """Each public name, with its parameters; a class's own members are listed too."""
    names = {}
    for module in map(import_module, MODULES):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            names[path] = parameters(getattr(value, "py_func", value)) if name[0].islower() else []
            if inspect.isclass(value) and value.__module__.startswith("bench"):
                names[path] = parameters(value)
                fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
                members = {*dir(value), *(each.name for each in fields)} - set(dir(Exception))
                for member in sorted(each for each in members if each[0] != "_"):
                    found = getattr(value, member, None)
                    names[f"{path}.{member}"] = parameters(found) if inspect.isroutine(found) else []
    return names


def flags(command=cli, path="bench"):
    found = [path]
    for parameter in command.params:
        words = getattr(parameter.type, "choices", [])
        for flag in parameter.opts if isinstance(parameter, click.Option) else ["ARGUMENT"]:
            found += [f"{path} {flag}", *(f"{path} {flag} {word}" for word in words)]
    for name, below in getattr(command, "commands", {}).items():
        found += flags(below, f"{path} {name}")
    return found


def _paths(value, path=""):
    if isinstance(value, dict):
        return {path}.union(*(_paths(each, f"{path}.{key}") for key, each in value.items()))
    if isinstance(value, list):
        return {path}.union(*(_paths(each, f"{path}[]") for each in value))
    return {path}


def json_fields():
    """Runs the commands in the current folder."""
    fields = {}
    for name, arguments in COMMANDS.items():
        result = CliRunner().invoke(cli, [*arguments, "--format", "json"], catch_exceptions=False)
        assert result.stdout, (name, result.stderr)
        fields[name] = sorted(_paths(json.loads(result.stdout)))
    return fields


if __name__ == "__main__":
    os.chdir(tempfile.mkdtemp())
    surface = {"python": python_names(), "flags": flags(), "json": json_fields()}
    sys.stdout.write(json.dumps(surface).replace('], "', '],\n"') + "\n")
