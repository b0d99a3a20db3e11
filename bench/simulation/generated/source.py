"""What is known of a generator's trials without its code: all that verdicts and reports need."""

import hashlib
import json
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

from ...data.question import Outcome
from ..source import Outline, Source
from ..truth.course import Course
from .truth import StatedTruth

_CHUNK_PATIENTS = 60_000
_ALIKE = Course((False, False), (False, False), differs=False)
_UNKNOWN = Course((True, True), (False, False), differs=True, known=False)
"""Either arm may be the better, so rejections count as power, and no claim is known to be false."""


@dataclass(frozen=True)
class Definition:
    """A generator in one setting, and what its first trials showed. It is stored as JSON."""

    generator: str
    code: str
    keys: dict[str, Any]
    null: dict[str, Any] | None
    description: str
    time_unit: str
    horizon: float | None
    patients: int
    events: int
    follow_up: float
    columns: list[str]
    unread: list[str]
    """The columns of its data frames that no method sees."""
    conditions: list[str]
    endpoints: list[str]
    fingerprint: str
    curves: list[list[float]] | None

    @property
    def states_null(self) -> bool:
        return self.null is not None and self.keys | self.null == self.keys


@dataclass(frozen=True)
class Generated(Source):
    """Its fields are those of a `Scenario`. The engine adds the code that draws the trials."""

    kind = "scenario"
    name: str
    definition: str
    origin: str = ""
    base: str = ""
    settings: dict[str, Any] = field(default_factory=dict, compare=False)

    @property
    def about(self) -> Definition:
        return _about(self.definition)

    @cached_property
    def outline(self) -> Outline:
        about = self.about
        main = [name for name in about.endpoints if f"endpoint={name}" not in about.conditions]
        return Outline(
            about.patients,
            about.horizon,
            endpoints=tuple(about.endpoints),
            endpoint=main[0] if main else "",
            has_competing="competing" in about.conditions,
            has_covariates="covariates" in about.conditions,
            has_strata="stratum" in about.columns,
            has_visits="left" in about.columns,
            description=about.description,
            time_unit=about.time_unit,
        )

    @property
    def conditions(self) -> set[str]:
        return {*self.about.conditions, *(name for name in ("horizon", "truth") if getattr(self, name))}

    @property
    def chunk_limit(self) -> int:
        return max(_CHUNK_PATIENTS // self.about.patients, 1)

    @property
    def follow_up(self) -> float:
        return self.about.follow_up

    @property
    def truth(self) -> StatedTruth | None:
        return _truth(self.definition, self.outline)

    def course_for(self, outcome: Outcome) -> Course:
        if self.about.states_null:
            return _ALIKE
        return self.truth.course if self.truth and outcome.on(self.outline) == Outcome() else _UNKNOWN

    @property
    def is_null(self) -> bool:
        others = [Outcome(incidence=True), *(Outcome((name,)) for name in self.about.endpoints)]
        return not any(self.course_for(each).differs for each in (Outcome(), *others))

    def fingerprint(self, seed: int) -> str:
        return self.about.fingerprint

    def stored(self, seed: int, confidence: float) -> dict[str, Any]:
        about = self.about
        design = [about.generator, about.code, about.keys | (about.null or {}), about.horizon]
        return {
            "definition": self.definition,
            "hash": about.fingerprint,
            "effect": self.course_for(Outcome()).effect,
            "null_key": hashlib.sha256(json.dumps(design, sort_keys=True).encode()).hexdigest()[:16],
            "grid": {"base": self.base, "settings": self.settings},
        }


@lru_cache(maxsize=256)
def _about(definition: str) -> Definition:
    return Definition(**json.loads(definition))


@lru_cache(maxsize=256)
def _truth(definition: str, outline: Outline) -> StatedTruth | None:
    about = _about(definition)
    return StatedTruth(about.curves, about.follow_up, outline) if about.curves else None
