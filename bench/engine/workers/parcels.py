"""Jobs on their way to a worker, which first proves that it has the right code, and their answers."""

import pickle
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import cloudpickle

from ...plugin.files import PluginFile
from ...support.errors import BenchError, cause
from ..provenance import code_hash, comparable_versions
from ..task import registry_for
from .executors import Crash, Job


@dataclass(frozen=True)
class Requirements:
    """What a worker must have for its rows to belong with the run's others."""

    versions: tuple[tuple[str, str], ...]
    code_hashes: tuple[tuple[str, str], ...]
    files: tuple[PluginFile, ...]
    remote: bool


@cache
def _verify(required: Requirements) -> None:
    own, registry = comparable_versions(), registry_for(required.files)
    differences = [
        f"{name} {own[name]} instead of {wanted}" for name, wanted in required.versions if own[name] != wanted
    ]
    for name, wanted in required.code_hashes:
        if name not in registry.methods or code_hash(registry.methods[name]) != wanted:
            differences.append(f"{'other code for' if name in registry.methods else 'no'} method '{name}'")
    if differences:
        who, cure = "A new worker", "Something was edited or installed during the run; start it again."
        if required.remote:
            who = "A Dask worker"
            cure = "Give every worker the same versions, plugins and modules that plugins import."
        problems = [f"{problem.message}." for problem in registry.problems]
        raise BenchError(" ".join([f"{who} has {'; '.join(differences[:4])}.", *problems, cure]))


def _verified(job: Job, required: Requirements) -> Any:
    _verify(required)  # workers may start at any time
    return job()


def pack(job: Job, required: Requirements) -> bytes:
    try:
        return cloudpickle.dumps(partial(_verified, job, required))
    except (pickle.PicklingError, TypeError) as error:
        raise BenchError(
            f"A method cannot be sent to a worker ({cause(error)}); put it in a plugin file."
        ) from None


def unpack(answer: bytes | Crash) -> Any:
    """What the job returned, or the `Crash`. What it raised is raised here."""
    result = answer if isinstance(answer, Crash) else pickle.loads(answer)
    if isinstance(result, Exception):
        raise result
    return result
