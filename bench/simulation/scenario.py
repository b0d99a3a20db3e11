"""A named design, and the trials that belong to it."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from ..curves.truth import Truth
from ..errors import BenchError
from ..streams import replicate_keys
from ..support.strict import validated
from .design import LABELS, Design
from .expectation import Expectation, expect
from .generate import Simulated, generate
from .overrides import with_settings
from .truth import Course, course_of, follow_up, truth_of

_CHUNK_VALUES = 360_000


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
        scenario = cls(name, definition, origin, base or name, settings or {})
        if design.interim and np.any(np.diff([0, *scenario.planned_shares]) < 1e-3):
            events = [f"{each.events:.0f}" for each in (*scenario.interim_expectations, scenario.expectation)]
            raise BenchError(
                f"Scenario {name}: the looks are expected to have {', '.join(events)} events, the last being "
                "the final analysis. Each needs more than the one before; move or remove a look."
            )
        return scenario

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
    def family(self) -> str:
        """The label under which its power is pooled with other scenarios'; empty if it stands alone."""
        return self.table.get("family", "")

    @property
    def margin(self) -> float | None:
        """The hazard ratio against which non-inferiority is tested."""
        return self.table.get("margin")

    @property
    def occasions(self) -> set[str]:
        """What it has that brings further variants into `all`."""
        return {"truth", *["horizon"] * bool(self.horizon), *self.simulate(1, 0, 1).chunk.features}

    @property
    def expectation(self) -> Expectation:
        return _expectations(self.definition)[0]

    @property
    def interim_expectations(self) -> list[Expectation]:
        return _expectations(self.definition)[1:]

    @property
    def looks(self) -> list[int]:
        """The analyses in calendar order: the interim looks from 1, and then 0 for the final one."""
        return [*range(1, len(self.design.interim_cuts) + 1), 0]

    @property
    def planned_shares(self) -> list[float]:
        """Each look's share of the final events: as planned, or as expected where the calendar decides."""
        cuts, expected = [self.design.final_cut, *self.design.interim_cuts], _expectations(self.definition)
        events = [(cut.time is None and cut.events) or each.events for cut, each in zip(cuts, expected)]
        return [events[look] / (events[0] or 1) for look in self.looks]

    @property
    def follow_up(self) -> float:
        return _follow_up(self.definition)

    @property
    def course(self) -> Course:
        return _course(self.definition)

    @property
    def truth(self) -> Truth:
        return _truth(self.definition)

    @property
    def chunk_limit(self) -> int:
        """The most replicates to hold at once: few enough that the arrays stay in the processor's cache."""
        return max(_CHUNK_VALUES // self.design.footprint, 1)

    def simulate(self, seed: int, start: int, stop: int) -> Simulated:
        """The replicates start … stop − 1, at the final analysis."""
        return self.simulate_looks(seed, start, stop, [0])[0]

    def simulate_looks(
        self, seed: int, start: int, stop: int, looks: Iterable[int]
    ) -> Mapping[int, Simulated]:
        return generate(self.design, replicate_keys(seed, _content(self.definition), start, stop), looks)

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
        if self.design.interim:
            table["interim"] = {
                key: value for key, value in self.table["interim"].items() if key != "futility"
            }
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
def _content(definition: str) -> str:
    return json.dumps({key: value for key, value in json.loads(definition).items() if key not in LABELS})


@lru_cache(maxsize=256)
def _expectations(definition: str) -> list[Expectation]:
    return expect(_design(definition))


@lru_cache(maxsize=4096)
def _follow_up(definition: str) -> float:
    return follow_up(_design(definition))


@lru_cache(maxsize=256)
def _truth(definition: str) -> Truth:
    return truth_of(_design(definition), _follow_up(definition))


@lru_cache(maxsize=4096)
def _course(definition: str) -> Course:
    return course_of(_design(definition), _follow_up(definition))
