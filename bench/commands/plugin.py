"""Starting a plugin, and checking one."""

import functools
from pathlib import Path

from ..conformance import Finding, findings_for, specs_to_check
from ..engine.executors import Crash
from ..plugin.scaffold import write_package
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


def check(
    caller: Caller,
    name: str,
    *,
    plugins: tuple[str, ...] = (),
    timeout: float | None = None,
    debug: bool = False,
) -> list[Finding]:
    """The conformance suite on a method, a spec or a list of them, or a plugin file."""
    is_file = name.endswith((".py", ".R", ".r"))
    files = [*plugins, name] if is_file else plugins
    machine = common.machine({"plugins": files, "jobs": 1, "debug": debug, "timeout": timeout})
    specs, findings = specs_to_check(machine.registry, name, is_file), list[Finding]()
    with machine.executor(specs) as executor, machine.reporter.bar("Checking", 0, len(specs)) as advance:
        for spec in specs:
            job = functools.partial(findings_for, machine.cell(0, spec), machine.registry.files)
            executor.submit(job, machine.terms(spec))
            _, answer = executor.collect()
            if isinstance(answer, Crash):
                answer = [Finding(spec.text, "runs", "FAIL", _crash_advice(answer))]
            findings += answer
            advance(1)
    for finding in findings:
        machine.reporter.trace(finding.traceback)
    return findings
