"""What a run consists of, and how that is written down."""

from dataclasses import dataclass, field
from typing import Any

from ..plugin.registry import Registry
from ..plugin.specs import Spec
from ..simulation.source import Source
from ..store.records import Purpose
from ..store.settings import Settings
from ..support.errors import BenchError
from ..support.limits import MAX_REPS, whole_number
from .provenance import code_hash, stored_versions

DEFAULT_REPS = 500


@dataclass
class Plan:
    """Sources with their numbers of replicates, and the specs to run on each."""

    kind: str
    command: str
    settings: Settings
    study: dict[str, Any] | None = None
    rules: dict[str, Any] = field(default_factory=dict)
    unreadable: dict[str, str] = field(default_factory=dict)
    derived: dict[str, tuple[Purpose, dict[str, Any]]] = field(default_factory=dict)
    """By name, the purpose and the derivation of a scenario that was made from a null."""
    sources: dict[tuple[str, str], Source] = field(default_factory=dict)
    reps: dict[tuple[str, str], int] = field(default_factory=dict)
    specs: dict[str, Spec] = field(default_factory=dict)
    cells: dict[tuple[str, str, str], Spec] = field(default_factory=dict)

    def add(self, source: Source, specs: list[Spec], reps: int = 1) -> None:
        key = (source.kind, source.name)
        self.sources[key], self.reps[key] = source, whole_number("reps", reps, 1, MAX_REPS)
        for spec in specs:
            if self.specs.setdefault(spec.text, spec).method is not spec.method:
                raise BenchError(f"Two different methods are called '{spec.text}'; rename one.")
            self.cells[*key, spec.text] = spec

    def run_row(self, registry: Registry) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "command": self.command,
            **vars(self.settings),
            "versions": stored_versions(),
            "plugin_files": {file.path: file.sha256 for file in registry.files},
            "study": self.study,
            "rules": self.rules,
            "unreadable": self.unreadable,
        }

    def source_rows(self) -> list[dict[str, Any]]:
        rows = []
        for key, source in self.sources.items():
            row = {"kind": key[0], "name": source.name, "origin": source.origin, "reps": self.reps[key]}
            row |= source.stored(self.settings.seed, self.settings.confidence)
            if source.has_replicates and source.name in self.derived:
                row["purpose"], row["derivation"] = self.derived[source.name]
            rows.append(row)
        return rows


def method_row(spec: Spec, registry: Registry) -> dict[str, Any]:
    method = spec.method
    return {
        "spec": spec.text,
        "name": method.name,
        "role": method.role,
        **vars(registry.origin(method)),
        "code_hash": code_hash(method),
        "caveat": spec.caveat,
        "summary": method.summary,
        "traits": spec.traits | {"keys": list(spec.params)},
    }
