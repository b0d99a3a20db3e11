"""One item in full, for `bench show`: as a row for programs and as sections for people."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from ..dataset import Dataset
from ..errors import unknown
from ..library.selection import select_scenarios
from ..registry import Registry
from ..simulation.scenario import Scenario
from ..store.database import connect
from ..store.describe import describe
from ..store.records import RunRecord, load_run
from ..studies.model import load_study
from . import catalogue
from .documents.document import Section
from .documents.formats import number
from .trials.sections import what_was_read

Profile = tuple[dict[str, Any], list[Section]]

EFFECTS = {
    "null": "The arms do not differ.",
    "never-better": "Treatment is never better during follow-up.",
    "effect": "Treatment is better for at least part of follow-up.",
}


def profiles(registry: Registry, name: str, grid: Mapping[str, list[Any]], db: Path) -> list[Profile]:
    found = []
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
    if name in registry.scenarios or (not found and looks_like_scenario):
        found += [_scenario(scenario) for scenario in select_scenarios(registry, [name], grid)]
    if not found:
        everything = [*registry.methods, *registry.scenarios, *registry.datasets, *registry.studies]
        raise unknown("name", name, everything, "`bench list` shows what there is." + registry.failure_hint)
    return found


def _method(registry: Registry, name: str) -> Profile:
    method = registry.methods[name]
    row = {"kind": "method", **catalogue.method_row(method, registry), "doc": method.doc}

    def default(each: dict[str, Any]) -> str:
        return (
            "required"
            if each["required"]
            else ""
            if each["default"] is None
            else str(each["default"]).lower()
        )

    body = [[each["name"], default(each), each["accepts"]] for each in row["parameters"]]
    paragraphs = [" ".join(paragraph.split()) for paragraph in method.doc.split("\n\n")]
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
    about = {
        key: getattr(study, key)
        for key in (
            "title",
            "citation",
            "reps",
            "alpha",
            "alternative",
            "methods",
            "reconstructed",
            "remarks",
        )
    }
    return {"kind": "study", "name": name, **about}, [section]


def _run(run: RunRecord) -> Profile:
    row = {
        "kind": "run",
        "name": str(run.id),
        "complete": run.complete,
        "command": run.command,
        "started": run.started,
    }
    row |= {
        **vars(run.settings),
        "versions": run.versions,
        "methods": [vars(method) for method in run.methods],
    }
    row |= {
        "sources": [
            {key: getattr(each, key) for key in ("kind", "name", "reps", "hash")} for each in run.sources
        ]
    }
    state = "complete" if run.complete else f"UNFINISHED, with {run.done:,} of {run.planned:,} results"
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


def _scenario(scenario: Scenario) -> Profile:
    design, truth, expected = scenario.design, scenario.truth, scenario.expectation
    at = scenario.horizon or min(expected.cut, design.longest_follow_up)
    values = {
        "median": [float(truth.quantile(arm, 0.5)) for arm in (0, 1)],
        "survival": [float(truth.survival(arm, at)) for arm in (0, 1)],
        "rmst": [float(truth.rmst(arm, at)) for arm in (0, 1)],
        "expected_events": [expected.control_events, expected.treatment_events],
    }
    row: dict[str, Any] = {"kind": "scenario", "name": scenario.name, "effect": truth.effect, "at": at}
    for arm, label in enumerate(("control", "treatment")):
        row[label] = {key: pair[arm] if math.isfinite(pair[arm]) else None for key, pair in values.items()}
    ratio, within = truth.hazard_ratio(), truth.hazard_ratio(stratified=True)
    row |= {"hazard_ratio": ratio, "hazard_ratio_within_strata": within, "net_benefit": truth.net_benefit()}
    row |= {
        "expected_events": expected.events,
        "expected_analysis_time": expected.cut,
        "expected_patients": expected.patients,
        "follow_up": scenario.follow_up,
        "looks": [{"events": each.events, "time": each.cut} for each in scenario.interim_expectations],
        "definition": scenario.table,
    }

    labels = ["median", f"survival at {at:.4g}", f"RMST to {at:.4g}", "expected events"]
    body = [
        [label, *("not reached" if math.isinf(value) else number(value, 4) for value in pair)]
        for label, pair in zip(labels, values.values())
    ]
    hazards = (
        "Hazards are not proportional."
        if within is None
        else f"Hazard ratio {number(within, 4)}{'' if ratio else ' within strata'}."
    )
    unit, how = f" {design.time_unit}".rstrip(), " (by simulation)" * expected.simulated
    notes = [
        f"{hazards} Net benefit {number(round(truth.net_benefit(), 6))}. {EFFECTS[truth.effect]} Follow-up "
        f"reaches {scenario.follow_up:g}{unit}.",
        f"{design.n:,} patients; {expected.events:.1f} events expected at an analysis after about "
        f"{expected.cut:.4g}{unit}{how}.",
        *(
            f"Look {look}: {each.events:.0f} events after about {each.cut:.4g}{unit}."
            for look, each in enumerate(scenario.interim_expectations, 1)
        ),
        *[
            f"Warning: the analysis comes before accrual ends, so only about {expected.patients:,.0f} of "
            f"the {design.n:,} patients are enrolled."
        ]
        * (expected.patients < design.n - 0.5),
        *(f"Reconstructed: {each}" for each in design.reconstructed),
    ]
    table = {
        key: value
        for key, value in scenario.table.items()
        if key not in ("description", "reconstructed", "default_suite")
    }
    title = f"Scenario {scenario.name}"
    return row, [
        Section(
            title,
            [design.description] * bool(design.description),
            ["true value", "control", "treatment"],
            body,
            notes,
        ),
        Section(verbatim=tomli_w.dumps(table)),
    ]
