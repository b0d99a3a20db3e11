"""A cell's identity: a hash of all that its rows follow from."""

import hashlib
import json
import platform
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path

from ...plugin.registry import Registry
from ...plugin.specs import Spec
from ...simulation.source import Source
from ...store.records import CellRecord, SourceRecord
from ...store.settings import Settings
from ...support.files import hash_sources, readable
from ...support.sources import hash_modules
from ..provenance import named_files_hash, versions

_LABELS = ("description", "family", "fitted", "reconstructed", "default_suite")
_BLIND_TO_LEVEL = {"rng", "alternative", "horizon", "truth", "hazard_ratio_margin"}


def identities(
    cells: Iterable[CellRecord],
    settings: Settings,
    sources: Mapping[tuple[str, str], Source],
    specs: Mapping[str, Spec],
    registry: Registry,
) -> dict[int, str]:
    by_name = {(kind, readable(name)): source for (kind, name), source in sources.items()}
    trials, methods, found = dict[int, str](), dict[int, str](), {}
    for cell in cells:
        source, method, spec = cell.source, cell.method, specs[cell.method.spec]
        if source.id not in trials:
            trials[source.id] = _of_trials(source, by_name[source.kind, source.name], registry)
        if method.id not in methods:
            methods[method.id] = _of_method(spec, method.code_hash)
        tested = source.tested(settings)
        level = None if _BLIND_TO_LEVEL.issuperset(spec.method.handed) else tested.alpha
        found[cell.id] = _digest(
            (trials[source.id], cell.interim),
            (methods[method.id], sorted(cell.fixed.items())),
            (tested.seed, tested.alternative, level),
        )
    return found


def _of_trials(stored: SourceRecord, source: Source, registry: Registry) -> str:
    """With the code that draws them and hands them to a method."""
    content = {key: value for key, value in stored.definition.items() if key not in _LABELS}
    if stored.kind != "scenario":  # the hash of a real trial is of its values alone
        content["column names"] = list(source.simulate(1, 0, 1).chunk[0].columns())
    if stored.is_generated and stored.origin:
        content["named files"] = named_files_hash(registry.generators[stored.origin])
    code = hash_modules([type(source).__module__]), hash_sources(Path(__file__).parents[1], "task.py")
    return _digest(stored.kind, json.dumps(content, sort_keys=True), stored.hash, code, _platform())


def _of_method(spec: Spec, code_hash: str) -> str:
    params = json.dumps(dict(spec.params), sort_keys=True, default=repr)
    return _digest(
        spec.method.name, params, spec.impute, spec.endpoint, code_hash, named_files_hash(spec.method)
    )


@cache
def _platform() -> str:
    return repr((versions(), platform.system(), platform.machine()))


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]
