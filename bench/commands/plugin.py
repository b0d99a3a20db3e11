"""Starting a plugin, and checking one."""

import functools
from pathlib import Path

from ..conformance import Finding, findings_for, specs_to_check
from ..conformance.generators import generator_findings
from ..engine.workers.executors import Crash
from ..plugin.generators import Setting
from ..plugin.lookup.scenarios import select_sources
from ..plugin.registry import Registry
from ..plugin.scaffold import write_package
from ..plugin.specs import Spec
from ..support.errors import BenchError
from . import common
from .common import Caller


def new(caller: Caller, name: str, *, debug: bool = False) -> Path:
    """Write a package in ./`name`; return the path of its module."""
    return write_package(name, Path(), common.machine({"debug": debug}).registry)


def _crash_advice(crash: Crash) -> str:
    if crash.timed_out:
        return f"It {crash.how}. Look for a loop that never ends, or raise --timeout."
    cure = "Look for os._exit, or compiled code that leaves an array's bounds."
    return f"It killed its process ({crash.how}). {cure}"


def _subjects(registry: Registry, choice: str, is_file: bool) -> tuple[list[Spec], list[Setting]]:
    """The methods and the generators that were named, or that the file offers."""
    if is_file:
        path = str(Path(choice).resolve())
        names = [each for each in registry.generators if registry.origin_of["scenarios", each].plugin == path]
        methods = [each for each in registry.methods if registry.origin_of["methods", each].plugin == path]
        if not (names or methods):
            raise BenchError(f"{choice} offers no usable method.{registry.failure_hint}")
    else:
        given = [each.strip() for each in choice.split(",")]
        names = [each for each in given if each.partition(":")[0] in registry.generators]
        methods = [each for each in given if each not in names or each.partition(":")[0] in registry.methods]
    settings = [
        each for name in names for each in select_sources(registry, [name]) if isinstance(each, Setting)
    ]
    return specs_to_check(registry, methods) if any(methods) or not names else [], settings


def check(
    caller: Caller,
    name: str,
    *,
    plugins: tuple[str, ...] = (),
    timeout: float | None = None,
    debug: bool = False,
) -> list[Finding]:
    """The conformance suite on a method or generator, a spec or a list of them, or a plugin file."""
    is_file = name.endswith((".py", ".R", ".r"))
    files = [*plugins, name] if is_file else plugins
    machine = common.machine({"plugins": files, "jobs": 1, "debug": debug, "timeout": timeout})
    specs, settings = _subjects(machine.registry, name, is_file)
    count, findings = len(specs) + len(settings), list[Finding]()
    with (
        machine.executor(specs, bool(settings)) as executor,
        machine.reporter.bar("Checking", 0, count) as advance,
    ):
        for spec in specs:
            job = functools.partial(findings_for, machine.cell(0, spec), machine.registry.files)
            executor.submit(job, machine.terms(spec))
            _, answer = executor.collect()
            if isinstance(answer, Crash):
                answer = [Finding(spec.text, "runs", "FAIL", _crash_advice(answer))]
            findings += answer
            advance(1)
        for setting in settings:
            findings += generator_findings(machine, executor, setting)
            advance(1)
    for finding in findings:
        machine.reporter.trace(finding.traceback)
    return findings
