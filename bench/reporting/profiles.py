"""One item in full, for `bench show`: as a row for programs and as sections for people."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..data.dataset import Dataset
from ..engine.generators.source import as_sources
from ..engine.machine import Machine
from ..engine.trial_description import describe
from ..performance.studies.model import load_study
from ..plugin.known_as import known_specs, known_under
from ..plugin.lookup.scenarios import select_sources
from ..plugin.registry import Registry
from ..simulation.generated.source import Generated
from ..store.database import connect
from ..store.records import MethodRecord, RunRecord, load_run
from ..support.errors import unknown
from . import catalogue
from .documents.document import Section
from .scenarios.generated import generator_profile
from .scenarios.profile import scenario_profile
from .trials.sections import what_was_read

Profile = tuple[dict[str, Any], list[Section]]


def profiles(machine: Machine, name: str, grid: Mapping[str, list[Any]], db: Path) -> list[Profile]:
    registry, found = machine.registry, []
    if name.partition(":")[0] in registry.methods:
        found.append(_method(registry, name.partition(":")[0]))
    if name in registry.datasets:
        found.append(_dataset(registry.dataset(name)))
    if name in registry.studies:
        found.append(_study(registry, name))
    if not found and name.isdecimal() and name not in registry.scenarios:
        with connect(db) as store:
            return [_run(load_run(store, int(name)))]
    if not found and Path(name).suffix.lower() != ".toml" and Path(name).is_file():
        from ..reading import read_dataset

        return [_dataset(read_dataset(Path(name)))]
    looks_like_scenario = any(mark in name for mark in ":*?/.") or any(
        each.startswith(f"{name}/") for each in registry.scenarios
    )
    if name in registry.scenarios or name in registry.generators or (not found and looks_like_scenario):
        for each in as_sources(machine, select_sources(registry, [name], grid)):
            found.append(generator_profile(each) if isinstance(each, Generated) else scenario_profile(each))
    if not found:
        everything = [
            *registry.methods,
            *registry.scenarios,
            *registry.generators,
            *registry.datasets,
            *registry.studies,
        ]
        cure = "`bench list` shows what there is." + registry.failure_hint
        raise known_under(name, registry.methods.values()) or unknown("name", name, everything, cure)
    return found


def _method(registry: Registry, name: str) -> Profile:
    method = registry.methods[name]
    row = {"kind": "method", **catalogue.method_row(method, registry), "doc": method.doc}
    row["known_as"] = known_specs(method)

    def default(each: dict[str, Any]) -> str:
        if each["required"]:
            return "required"
        return "" if each["default"] is None else str(each["default"]).lower()

    body = [[each["name"], default(each), each["accepts"]] for each in row["parameters"]]
    paragraphs = [" ".join(paragraph.split()) for paragraph in method.doc.split("\n\n")]
    paragraphs += [f"The test known as {known} is {spec}." for known, spec in row["known_as"].items()]
    notes = [f"In `all`: {', '.join(row['variants']) or 'no'}. From {row['plugin']} {row['version']}."]
    return row, [
        Section(f"Method {name}", paragraphs, ["key", "default", "accepts"], body, notes, prose=[1, 2])
    ]


def _dataset(dataset: Dataset) -> Profile:
    about = describe(dataset)
    medians = [{key: arm[key] for key in ("label", "patients", "events", "median")} for arm in about["arms"]]
    return {"kind": "dataset", **catalogue.dataset_row(dataset), "arms": medians}, [
        what_was_read(f"Data set {dataset.name}", about)
    ]


def _study(registry: Registry, name: str) -> Profile:
    study = load_study(registry, name)
    design = (
        f"{study.reps:,} replicates; {study.alternative}, alpha {study.alpha:g}. "
        f"Run it with `bench reproduce {name}`."
    )
    notes = [*(f"Reconstructed: {each}" for each in study.reconstructed), *study.remarks]
    section = Section(
        f"Study {name}: {study.title}",
        [study.citation, design],
        ["label", "spec"],
        list(map(list, study.methods.items())),
        notes,
        labels=2,
    )
    return {"kind": "study", "name": name, **study.model_dump(exclude={"tables", "claims"})}, [section]


def _method_fields(method: MethodRecord) -> dict[str, Any]:
    fields = {key: value for key, value in vars(method).items() if key not in ("group", "declared")}
    margin = method.declared.margin
    return fields | {
        "family": method.group,
        "question": method.declared.outcome.label,
        "margin": margin.value if margin and margin.own else None,
    }


def _run(run: RunRecord) -> Profile:
    row = {
        "kind": "run",
        "name": str(run.id),
        "complete": run.complete,
        "command": run.command,
        "started": run.started,
        **vars(run.settings),
        "versions": run.versions,
        "methods": [_method_fields(method) for method in run.methods],
        "sources": [
            {key: getattr(each, key) for key in ("kind", "name", "reps", "hash")} for each in run.sources
        ],
    }
    state = "complete" if run.complete else f"UNFINISHED: {run.progress}"
    text = [
        f"Started {run.started}; {state}. Seed {run.settings.seed}.",
        ", ".join(f"{name} {version}" for name, version in run.versions.items()),
    ]
    methods = [[each.spec, f"{each.plugin} {each.version}", each.code_hash] for each in run.methods]
    sources = [[each.name, each.kind, f"{each.reps:,}"] for each in run.sources]
    return row, [
        Section(f"Run {run.id}", text, verbatim=run.command),
        Section(headers=["method", "plugin", "code hash"], rows=methods, prose=[1, 2]),
        Section(headers=["data", "kind", "replicates"], rows=sources, labels=2),
    ]
