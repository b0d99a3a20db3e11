"""What there is: a row for each method, scenario, data set, study and run."""

from pathlib import Path
from typing import Any

from ..data.dataset import Dataset
from ..plugin.generators import Generator
from ..plugin.methods import Method
from ..plugin.registry import Registry
from ..plugin.specs import default_texts, impute_parameter
from ..store.database import connect
from ..store.records import list_runs
from ..support.errors import BenchError, listing
from ..support.lists import grouped

Row = dict[str, Any]


def method_row(method: Method, registry: Registry) -> Row:
    parameters = [*method.parameters.values(), impute_parameter(method)]
    return {
        "name": method.name,
        "role": method.role,
        "description": method.summary,
        "variants": default_texts(method),
        "intervals": method.intervals,
        "parameters": [
            {
                "name": each.name,
                "required": each.required,
                "default": None if each.required else each.default,
                "accepts": each.accepts,
            }
            for each in parameters
        ],
        **vars(registry.origin(method)),
    }


def methods(registry: Registry) -> list[Row]:
    return [method_row(method, registry) for method in registry.methods.values()]


def scenarios(registry: Registry) -> list[Row]:
    files = [
        {
            "name": name,
            "n": variant.get("n"),
            "description": variant.get("description", ""),
            "default_suite": bool(variant.get("default_suite")),
        }
        for name, variant in registry.scenarios.items()
    ]
    return files + list(map(_generator_row, registry.generators.values()))


def _generator_row(generator: Generator) -> Row:
    size = generator.parameters.get("n")
    return {
        "name": generator.name,
        "n": int(size.default) if size and isinstance(size.default, int | float) else None,
        "description": generator.description or "A generator.",
        "default_suite": False,
    }


def by_file(rows: list[Row]) -> list[Row]:
    """The variants of one file as a single row that names them."""
    files = grouped((row["name"].rpartition("/")[0] or row["name"], row) for row in rows)
    shown = []
    for name, variants in files.items():
        if len(variants) == 1:
            shown += variants
            continue
        sizes = sorted({each["n"] for each in variants if isinstance(each["n"], int)})
        labels = listing((each["name"].rpartition("/")[2] for each in variants), 7)
        size = " to ".join(dict.fromkeys(map(str, sizes[:1] + sizes[-1:])))
        shown.append({"name": f"{name}/*", "n": size, "description": f"{len(variants)} variants: {labels}"})
    return shown


def dataset_row(dataset: Dataset) -> Row:
    trial = dataset.trial
    labels = ("description", "control", "treatment", "time_unit", "horizon", "source", "licence")
    return {
        "name": dataset.name,
        "patients": len(trial),
        "events": int(trial.event.sum()),
        **{key: getattr(dataset, key) for key in labels},
        "randomised": dataset.randomised,
        "interval_censored": trial.left is not None,
        "stratified": trial.stratum is not None,
    }


def datasets(registry: Registry) -> list[Row]:
    rows = []
    for name in registry.datasets:
        try:
            rows.append(dataset_row(registry.dataset(name)))
        except BenchError as error:
            unknown = dict.fromkeys(("patients", "events", "randomised"))
            rows.append({"name": name, **unknown, "description": f"Unusable: {error}"})
    return rows


def studies(registry: Registry) -> list[Row]:
    from ..performance.studies.model import load_study

    loaded = {name: load_study(registry, name) for name in registry.studies}
    return [
        {"name": name, "title": study.title, "citation": study.citation, "reps": study.reps}
        for name, study in loaded.items()
    ]


def runs(db: Path) -> list[Row]:
    if not db.exists():
        return []
    with connect(db) as store:
        rows = list_runs(store)
    return [row | {"state": _state(row)} for row in rows]


def _state(run: Row) -> str:
    if run["complete"]:
        return "complete"
    if run["done"] < run["planned"]:
        return f"UNFINISHED ({run['done'] * 100 // run['planned']}%)"
    return "UNFINISHED"  # between two steps
