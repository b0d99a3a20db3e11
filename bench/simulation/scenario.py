"""A named design, and the trials that belong to it."""

import hashlib
import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ..data.question import Outcome
from ..support.errors import BenchError
from ..support.streams import replicate_keys
from ..support.strict import validated
from . import derived
from .censoring import with_solved_dropout
from .design import LABELS, Design
from .disease.transitions import TRANSITION_KEYS
from .expectation import Expectation, events_of, expect
from .generate import generate
from .interim import Interim
from .overrides import with_settings
from .source import Drawn, Outline, Source
from .truth.course import Course
from .truth.laws import Law
from .truth.of_design import DesignTruth, follow_up
from .truth.pathway import Path
from .truth.recorded import RecordedTruth, is_coarse

_CHUNK_VALUES = 360_000


@dataclass(frozen=True)
class Scenario(Source):
    """`definition` is the design as canonical JSON; `origin` is the file or bundled name it came from.

    `base` is its name without the `settings` that a grid or `--set` changed. `variant` has its label
    on each axis of its file.
    """

    kind = "scenario"
    name: str
    definition: str
    origin: str = ""
    base: str = ""
    settings: dict[str, Any] = field(default_factory=dict, compare=False)
    variant: dict[str, str] = field(default_factory=dict, compare=False)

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
        with_solved_dropout(design, f"Scenario {name}")  # so that a refusal names the scenario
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

    def null(self, name: str) -> "Scenario":
        """The same design without any effect of treatment; with a margin, with treatment at the margin."""
        return self._derived(
            name, derived.null_table(self.table), derived.null_description(self.name, self.margin)
        )

    def with_ratios(
        self, name: str, path: Callable[[Law], Path], description: str = "", arm: int = 1
    ) -> "Scenario":
        """The null, with the hazard of the main endpoint in `arm` multiplied by piecewise constant ratios.

        `path` is given each of the `baselines`, and returns the ratios and breaks for that stratum.
        """
        paths = [path(law) for law in self.baselines]
        return self._derived(name, derived.ratios_table(self.table, self.baselines, paths, arm), description)

    def stretched(self, name: str, factor: float) -> "Scenario":
        """The same trial of a disease that takes `factor` times as long at every step, in both arms."""
        description = f"{self.name} with every time of the disease {factor:.3g} times as long"
        table = self.table
        if dropout := self.design.dropout:  # at its solved level, since dropout does not follow the disease
            table["dropout"] = dropout.model_dump(exclude_defaults=True)
        return self._derived(name, derived.stretched_table(table, factor), description)

    def _derived(self, name: str, table: dict[str, Any], description: str) -> "Scenario":
        kept = {key: value for key, value in table.items() if key not in derived.OWN_LABELS}
        return Scenario.of(name, kept | {"description": description})

    @property
    def baselines(self) -> list[Law]:
        """For each stratum, the law of the null's treatment arm on which `with_ratios` acts."""
        return derived.baselines(_design(_null(self.definition)))

    @property
    def table(self) -> dict[str, Any]:
        return json.loads(self.definition)

    @property
    def design(self) -> Design:
        return _design(self.definition)

    @property
    def outline(self) -> Outline:
        return _outline(self.definition)

    @property
    def interim(self) -> Interim | None:
        return self.design.interim

    @property
    def expectation(self) -> Expectation:
        return _expectations(self.definition)[0]

    @property
    def interim_expectations(self) -> list[Expectation]:
        return _expectations(self.definition)[1:]

    def events_tested(self, outcome: Outcome) -> dict[str, list[float]]:
        """For each endpoint of an outcome other than the main one, its expected events in calendar order."""
        names = [name for name in outcome.endpoints if name in self.design.endpoints]
        return {name: _events_by_look(self.definition, name) for name in names}

    @property
    def planned_shares(self) -> list[float]:
        """As planned, or as expected where the calendar decides."""
        if not self.interim:
            return [1.0]
        cuts, expected = [self.design.final_cut, *self.design.interim_cuts], _expectations(self.definition)
        final, *interim = [
            (cut.time is None and cut.events) or each.events for cut, each in zip(cuts, expected)
        ]
        return [events / (final or 1) for events in (*interim, final)]

    @property
    def follow_up(self) -> float:
        return _follow_up(self.definition)

    @property
    def course(self) -> Course:
        return _course(self.definition, Outcome())

    def course_for(self, outcome: Outcome) -> Course:
        return _course(self.definition, outcome)

    @property
    def is_null(self) -> bool:
        if self.course.differs or any(self.truth.competing_course.leads):
            return False
        return not any(self.course_for(Outcome((name,))).differs for name in self.design.endpoints)

    @property
    def competing_harm(self) -> bool:
        return self.truth.competing_course.leads[0]

    @property
    def truth(self) -> DesignTruth:
        return _truth(self.definition)

    @property
    def chunk_limit(self) -> int:
        """Few enough that the arrays stay in the processor's cache."""
        return max(_CHUNK_VALUES // self.design.footprint, 1)

    def draw(self, seed: int, start: int, stop: int, looks: Iterable[int]) -> Mapping[int, Drawn]:
        return generate(self.design, replicate_keys(seed, _content(self.definition), start, stop), looks)

    def stored(self, seed: int, confidence: float) -> dict[str, Any]:
        return {
            "definition": self.definition,
            "hash": self.fingerprint(seed),
            "effect": self.truth.effect,
            "null_key": self.null_key,
            "grid": {"base": self.base, "settings": self.settings, "variant": self.variant},
        }

    @property
    def null_key(self) -> str:
        """Equal for scenarios that differ in treatment alone, which pairs each with its null."""
        unused = {*LABELS, *TRANSITION_KEYS, "strata", "competing", "switching"} - {"horizon", "margin"}
        table = {key: value for key, value in self.table.items() if key not in unused}
        if self.design.interim:
            table["interim"] = {
                key: value for key, value in self.table["interim"].items() if key != "futility"
            }
        design = _design(_null(self.definition)) if self.design.switching else self.design

        def outline(law: Law) -> str:
            return str(law.quantile(np.linspace(0.05, 0.99, 20)).astype(np.float32))

        endpoints = design.endpoints or [design.endpoint]
        curves = {"".join(outline(way.law(each)) for each in endpoints) for way, _ in design.pathways}
        if design.competing_laws:
            table["competing"] = outline(design.competing_laws[0])
        shares = design.shares.round(9).tolist() if len(curves) > 1 else None
        return hashlib.sha256(json.dumps([table, sorted(curves), shares]).encode()).hexdigest()[:16]


@lru_cache(maxsize=256)
def _design(definition: str) -> Design:
    where = "The stored scenario"
    return with_solved_dropout(validated(Design, json.loads(definition), where), where)


@lru_cache(maxsize=4096)
def _outline(definition: str) -> Outline:
    design, table = _design(definition), json.loads(definition)
    labels = {key: table.get(key, "") for key in ("family", "description", "time_unit")}
    return Outline(
        design.n,
        design.horizon,
        design.margin,
        tuple(design.endpoints),
        design.endpoint,
        has_competing=bool(design.competing),
        has_covariates=bool(design.covariates),
        has_strata=bool(design.strata),
        has_visits=design.visits is not None,
        **labels,
    )


@lru_cache(maxsize=256)
def _content(definition: str) -> str:
    return json.dumps({key: value for key, value in json.loads(definition).items() if key not in LABELS})


@lru_cache(maxsize=256)
def _expectations(definition: str) -> list[Expectation]:
    return expect(_design(definition))


@lru_cache(maxsize=256)
def _events_by_look(definition: str, endpoint: str) -> list[float]:
    design, expected = _design(definition), _expectations(definition)
    final, *interim = (sum(events_of(design, endpoint, each.cut, look)) for look, each in enumerate(expected))
    return [*interim, final]


@lru_cache(maxsize=4096)
def _follow_up(definition: str) -> float:
    design = _design(definition)
    return follow_up(design, design.endpoint)


@lru_cache(maxsize=256)
def _null(definition: str) -> str:
    table = derived.null_table(json.loads(definition))
    return json.dumps({key: table[key] for key in sorted(table.keys() - derived.OWN_LABELS)}, sort_keys=True)


@lru_cache(maxsize=256)
def _truth(definition: str) -> DesignTruth:
    design = _design(definition)
    return DesignTruth(design, design.endpoint, _follow_up(definition), partial(_at_margin, definition))


def _at_margin(definition: str, impute: str) -> DesignTruth:
    null = _null(definition)
    return _truth(null) if impute == "none" or not is_coarse(_design(null)) else _recorded(null, impute)


@lru_cache(maxsize=8)
def _recorded(null: str, impute: str) -> DesignTruth:
    return RecordedTruth(_design(null), _follow_up(null), partial(_at_margin, null), impute)


@lru_cache(maxsize=4096)
def _course(definition: str, outcome: Outcome) -> Course:
    return _truth(definition).course_for(outcome)
