"""The `bench choose` command that would settle what a run leaves open."""

from pathlib import Path

from ...performance.rules import Rules
from ...performance.summary import Summary
from ...simulation.overrides import label
from ...store.records import SourceRecord
from ...support.shell import command_line

_MOST_NAMES = 8
_ANY_FILE = "FILE.toml"


def _path(origin: str) -> str:
    path = Path(origin)
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def _scenario(source: SourceRecord) -> str:
    if not Path(source.origin).is_absolute():
        return source.name if source.origin else _ANY_FILE
    if not source.grid["settings"]:
        return _path(source.origin)
    _, slash, variant = source.grid["base"].partition("/")
    return _path(source.origin) + slash + variant + label(source.grid["settings"])


def choose_command(summary: Summary) -> str:
    rules, settings = summary.rules, summary.settings
    names = dict.fromkeys(_scenario(each) for each in summary.run.scenarios if each.name in summary.pairs)
    words: list[object] = ["--scenarios", ",".join(names) if len(names) <= _MOST_NAMES else _ANY_FILE]
    if len(summary.tests) <= _MOST_NAMES:
        words += ["--methods", ",".join(summary.tests)]
    for file in summary.run.plugin_files:
        words += ["--plugin", _path(file)]
    if rules.goal != Rules.goal:
        words += ["--goal", rules.goal]
    if settings.one_sided_alpha != 0.025:
        words += ["--alpha", settings.alpha if rules.goal == "difference" else settings.one_sided_alpha]
    if rules.tolerance != Rules.tolerance:
        words += ["--tolerance", rules.tolerance]
    return command_line("bench", "choose", *words)
