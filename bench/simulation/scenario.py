"""A named design, and the trials that belong to it."""

import hashlib
import json
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from ..curves.truth import Truth
from ..streams import replicate_keys
from ..support.strict import validated
from .design import LABELS, Design
from .expectation import Expectation, expect
from .generate import Simulated, generate
from .overrides import with_settings

_CHUNK_VALUES = 240_000


@dataclass(frozen=True)
class Scenario:
    """`definition` is the design as canonical JSON; `origin` is the file or bundled name it came from.

    `base` is its name without the `settings` that a grid or `--set` changed.
    """

    name: str
    definition: str
    origin: str = ""
    base: str = ""
    settings: dict[str, Any] = field(default_factory=dict, compare=False)

    @classmethod
    def of(
        cls,
        name: str,
        table: dict[str, Any],
        origin: str = "",
        base: str = "",
        settings: dict[str, Any] | None = None,
    ) -> "Scenario":
        design = validated(Design, table, f"Scenario {name}")
        # Defaults are left out, so that a key added in a later version changes no existing stream.
        definition = json.dumps(design.model_dump(exclude_defaults=True), sort_keys=True)
        return cls(name, definition, origin, base or name, settings or {})

    def changed(self, name: str, settings: dict[str, Any]) -> "Scenario":
        """The same scenario with further keys set."""
        return self.of(
            name, with_settings(self.table, settings), self.origin, self.base, self.settings | settings
        )

    @property
    def table(self) -> dict[str, Any]:
        return json.loads(self.definition)

    @property
    def design(self) -> Design:
        return _design(self.definition)

    @property
    def horizon(self) -> float | None:
        return self.design.horizon

    @property
    def expectation(self) -> Expectation:
        return _expectation(self.definition)

    @property
    def truth(self) -> Truth:
        return _truth(self.definition)

    @property
    def chunk_limit(self) -> int:
        """The most replicates to hold at once: few enough that the arrays stay in the processor's cache."""
        design = self.design
        visits = max(len(design.schedule(arm)[0]) for arm in (0, 1)) if design.visits else 0
        return max(_CHUNK_VALUES // (design.n * (1 + visits // 10)), 1)

    def simulate(self, seed: int, start: int, stop: int) -> Simulated:
        """The replicates start … stop − 1."""
        content = json.dumps({key: value for key, value in self.table.items() if key not in LABELS})
        return generate(self.design, replicate_keys(seed, content, start, stop))

    def fingerprint(self, seed: int) -> str:
        """A hash of the first replicate, to tell whether this installation still draws the same trials."""
        chunk = self.simulate(seed, 0, 1).chunk
        # Single precision, because the last bits of a logarithm differ between machines.
        parts = (chunk.time.astype(np.float32), chunk.event, chunk.arm)
        return hashlib.sha256(b"".join(part.tobytes() for part in parts)).hexdigest()[:16]

    @property
    def null_key(self) -> str:
        """Equal for scenarios that differ in treatment alone, which pairs each with its null."""
        table = {key: value for key, value in self.table.items() if key not in LABELS - {"horizon"}}
        for key in ("control", "treatment", "strata"):
            table.pop(key, None)
        curves = {
            str(part.quantile(0, np.linspace(0.05, 0.99, 20)).astype(np.float32))
            for part in self.truth.strata
        }
        shares = self.design.shares.round(9).tolist() if len(curves) > 1 else None
        return hashlib.sha256(json.dumps([table, sorted(curves), shares]).encode()).hexdigest()[:16]


@lru_cache(maxsize=256)
def _design(definition: str) -> Design:
    return validated(Design, json.loads(definition), "The stored scenario")


@lru_cache(maxsize=256)
def _expectation(definition: str) -> Expectation:
    return expect(_design(definition))


@lru_cache(maxsize=256)
def _truth(definition: str) -> Truth:
    design = _design(definition)
    window = design.longest_follow_up
    if design.visits:
        window = min(window, max(design.schedule(arm)[0][-1] for arm in (0, 1)))
    elif design.target_events and not design.analysis.keep_times_past_cut:
        window = min(window, 2 * _expectation(definition).cut)  # the cut varies between trials
    return Truth(design.laws, design.shares.tolist(), window)
