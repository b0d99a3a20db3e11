"""The same jobs on a Dask cluster."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from ..errors import BenchError, cause
from ..loading.plugin_files import PluginFile
from .executors import Announce, Crash, Job
from .provenance import code_hash, versions
from .task import registry_for


@dataclass(frozen=True)
class Requirements:
    """What a worker must have for its rows to be the ones this machine would compute."""

    versions: tuple[tuple[str, str], ...]
    code_hashes: tuple[tuple[str, str], ...]
    files: tuple[PluginFile, ...]


def _comparable_versions() -> dict[str, str]:
    return {**versions(), "python": versions()["python"].rpartition(".")[0]}


@lru_cache(maxsize=8)
def verify(required: Requirements) -> None:
    own, methods = _comparable_versions(), registry_for(required.files).methods
    differences = [
        f"{name} {own[name]} instead of {wanted}" for name, wanted in required.versions if own[name] != wanted
    ]
    for name, wanted in required.code_hashes:
        if name not in methods or code_hash(methods[name]) != wanted:
            differences.append(f"{'other code for' if name in methods else 'no'} method '{name}'")
    if differences:
        raise BenchError(
            f"A Dask worker has {'; '.join(differences[:4])}. Install the same versions and plugins on every "
            "worker, for example from one lock file."
        )


def _verified(job: Job, required: Requirements) -> Any:
    verify(required)  # workers may join at any time
    return job()


class DaskExecutor:
    chunk_seconds = 1.0

    def __init__(
        self, address: str, code_hashes: Mapping[str, str], files: tuple[PluginFile, ...], announce: Announce
    ) -> None:
        try:
            import distributed
        except ImportError:
            raise BenchError(
                '--scheduler needs Dask. In the survbench folder, run: pip install ".[cluster]"'
            ) from None
        self._distributed, self._announce = distributed, announce
        self._required = Requirements(
            tuple(_comparable_versions().items()), tuple(code_hashes.items()), files
        )
        try:
            self._client = distributed.Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise BenchError(
                f"No Dask scheduler answers at {address} ({cause(error)}). Start one with `dask scheduler` "
                "and pass the address that it prints."
            ) from None
        self._jobs: dict[Any, Job] = {}
        self._completed = distributed.as_completed(loop=self._client.loop)
        self._count_workers()
        try:
            self._client.run(verify, self._required)
        except Exception as error:
            self.close()
            raise self._explained(error) from None

    def _count_workers(self) -> None:
        threads = sum(self._client.nthreads().values())
        if not threads:
            self._announce("The Dask cluster has no workers at the moment; waiting for one to join.")
        self.workers, self._counted = max(threads, 1), time.monotonic()
        self.capacity = 2 * self.workers

    @staticmethod
    def _explained(error: Exception) -> BenchError:
        if isinstance(error, BenchError):
            return error
        return BenchError(
            f"The Dask cluster failed ({cause(error)}). Check that it is running, and that the scheduler and "
            "every worker have this version of survbench."
        )

    def submit(self, job: Job) -> None:
        try:
            future = self._client.submit(_verified, job, self._required, pure=False)
        except Exception as error:
            raise self._explained(error) from None
        self._jobs[future] = job
        self._completed.add(future)

    def collect(self) -> tuple[Any, Any]:
        future = next(self._completed)
        job = self._jobs.pop(future)
        try:
            result = future.result()
            if time.monotonic() - self._counted > 2:
                self._count_workers()
        except self._distributed.KilledWorker:
            return job, Crash("on the Dask cluster")
        except Exception as error:
            raise self._explained(error) from None
        return job, result

    def close(self) -> None:
        self._client.close()
