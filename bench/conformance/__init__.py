"""The conformance suite behind `bench plugin check`. In a plugin's tests: `assert_conforms(my_method)`."""

from collections.abc import Iterable
from dataclasses import dataclass

from ..engine.task import Cell, resolve
from ..plugin.files import PluginFile
from ..plugin.methods import EVERY_CONDITION, Method
from ..plugin.registry import Registry
from ..plugin.specs import Spec, default_texts, parse_spec
from .cases import hard_cases
from .checks import CHECKS
from .subject import Failed, Skipped, Subject, Warned

__all__ = ["Finding", "assert_conforms", "check", "hard_cases"]


@dataclass(frozen=True)
class Finding:
    """`outcome` is "pass", "warn", "skip" or "FAIL"."""

    method: str
    check: str
    outcome: str
    detail: str
    traceback: str = ""

    @property
    def failed(self) -> bool:
        return self.outcome == "FAIL"


def _exemption(spec: Spec, check: str) -> str:
    """A method is exempt from a "check", or from a "check:key=value" in that setting alone."""
    for key, reason in spec.method.exempt.items():
        name, _, setting = key.partition(":")
        wanted = parse_spec(f"{spec.method.name}:{setting}", spec.method).params if setting else {}
        keys = [each.partition("=")[0] for each in setting.split(":") if each]
        if name == check and all(spec.params[each] == wanted[each] for each in keys):
            return reason
    return ""


def _findings(spec: Spec) -> list[Finding]:
    subject, findings = Subject(spec), list[Finding]()
    for name, run in CHECKS.items():
        try:
            if reason := _exemption(spec, name):
                raise Skipped(reason)
            findings.append(Finding(spec.text, name, "pass", run(subject)))
        except (Skipped, Warned) as remark:
            findings.append(Finding(spec.text, name, remark.outcome, str(remark)))
        except Failed as failure:
            if any(each.detail == str(failure) for each in findings):
                findings.append(Finding(spec.text, name, "skip", "stopped by the failure above"))
            else:
                findings.append(Finding(spec.text, name, "FAIL", str(failure), failure.traceback))
    return findings


def check(method: Method | str, settings: str | None = None) -> list[Finding]:
    """Check a method in each of its default variants, or with `settings` such as "rho=1:gamma=0".

    A string is the name or spec of an installed method.
    """
    if isinstance(method, str):
        choice = f"{method}:{settings}" if settings else method
        specs = specs_to_check(Registry(), map(str.strip, choice.split(",")))
    else:
        texts = [f"{method.name}:{settings}"] if settings else _variants(method)
        specs = [parse_spec(text, method) for text in texts]
    return [finding for spec in specs for finding in _findings(spec)]


def assert_conforms(method: Method | str, settings: str | None = None) -> None:
    """Raise AssertionError with what to correct, if any check fails."""
    failures = [
        f"{each.method}, {each.check}: {each.detail}\n{each.traceback}"
        for each in check(method, settings)
        if each.failed
    ]
    if failures:
        raise AssertionError("\n".join(failures))


def _variants(method: Method) -> list[str]:
    return default_texts(method, EVERY_CONDITION) or [method.name]


def specs_to_check(registry: Registry, names: Iterable[str]) -> list[Spec]:
    """A bare name stands for all the method's default variants."""
    variants = [_variants(registry.methods[name]) if name in registry.methods else [name] for name in names]
    return registry.specs([text for texts in variants for text in texts])


def findings_for(cell: Cell, files: tuple[PluginFile, ...]) -> list[Finding]:
    """The job that a worker runs."""
    return _findings(resolve(cell, files))
