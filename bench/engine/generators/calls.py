"""Calling a generator in a worker. Whatever goes wrong is laid at its door, and stops the run."""

import hashlib
import json
import traceback
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ...data.trial import Trial
from ...plugin.files import PluginFile
from ...plugin.generators import Generator, Setting
from ...plugin.registry import Registry
from ...simulation.generated.truth import NotACurve, tabulate
from ...support import watch
from ...support.arrays import Array
from ...support.errors import BenchError, GeneratorError, cause
from ...support.streams import replicate_keys
from ..provenance import own_code
from ..task import registry_for
from .frames import as_trial

_PACKAGE = str(Path(__file__).parents[2])


def code_of(generator: Generator) -> str:
    return hashlib.sha256(own_code(generator)).hexdigest()[:16]


@dataclass(frozen=True)
class Call:
    """A generator with its keys, on its way to a worker. One that no plugin offers travels as `inline`.

    `stream` decides the random numbers. It has the generator's name and the keys that are not at their
    defaults, but not the code: a new comment or a new key changes no trial.
    """

    name: str
    generator: str
    keys: dict[str, Any]
    stream: str
    code: str
    inline: Generator | None
    files: tuple[PluginFile, ...]

    @classmethod
    def of(cls, setting: Setting, registry: Registry, code: str) -> "Call":
        generator, keys = setting.generator, setting.keys
        changed = {key: value for key, value in keys.items() if value != generator.parameters[key].default}
        stream = json.dumps([generator.name, changed], sort_keys=True)
        inline = None if registry.generators.get(generator.name) is generator else generator
        return cls(setting.name, generator.name, keys, stream, code, inline, registry.files)

    def _found(self) -> Generator:
        return self.inline or _offered(self.generator, self.code, self.files)

    def replicate_keys(self, seed: int, start: int, stop: int) -> Array:
        return replicate_keys(seed, self.stream, start, stop)

    def answers(self, seed: int, start: int, stop: int) -> Iterator[tuple[Any, Trial]]:
        """What the function returns for each of these replicates, and that as a trial."""
        function = self._found().function
        try:
            for replicate, key in enumerate(self.replicate_keys(seed, start, stop).tolist(), start):
                watch.generating(replicate)
                try:
                    answer = function(np.random.default_rng(key), **self.keys)
                except (Exception, SystemExit) as error:
                    raise self._raised(f"failed on replicate {replicate} of seed {seed}", error) from None
                try:
                    trial = as_trial(answer)
                except (ValueError, TypeError) as error:
                    where = f"for replicate {replicate} of seed {seed}"
                    raise self.fault(f"returned an unusable trial {where}: {error}") from None
                yield answer, trial
        finally:
            watch.generated()

    def curves(self, window: float) -> list[list[float]] | None:
        if (truth := self._found().truth) is None:
            return None
        watch.generating(watch.TRUE_CURVES)
        try:
            with np.errstate(all="ignore"):
                return tabulate(lambda arm, times: truth(arm, times, **self.keys), window)
        except NotACurve as error:
            raise self.fault(f"states impossible curves: {error}.") from None
        except (Exception, SystemExit) as error:
            raise self._raised("failed to give its true survival for an array of times", error) from None
        finally:
            watch.generated()

    def fault(self, what: str) -> GeneratorError:
        return GeneratorError(f"The generator {self.name} {what}")

    def _raised(self, what: str, error: BaseException) -> GeneratorError:
        frames = traceback.extract_tb(error.__traceback__)
        own = [each for each in frames if not each.filename.startswith(_PACKAGE)]
        lines = [each.lineno for each in own if each.filename == own[0].filename]
        where = f" ({Path(own[0].filename).name}, line {lines[-1]})" if own else ""
        fault = self.fault(f"{what}{where}: {cause(error).rstrip('.')}.")
        fault.add_note("".join(traceback.format_exception(error)))
        return fault


@lru_cache(maxsize=256)
def _offered(name: str, code: str, files: tuple[PluginFile, ...]) -> Generator:
    registry = registry_for(files)
    if name not in registry.generators or code_of(registry.generators[name]) != code:
        problems = "".join(f" {problem.message}." for problem in registry.problems)
        raise BenchError(
            f"A worker lacks the generator '{name}', or has other code for it.{problems} Give every worker "
            "the same plugins and modules, and do not edit them during a run."
        )
    return registry.generators[name]
