"""The keys of a scenario that say what happens to patients, however the trial is run."""

from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np
from pydantic import Field

from ...support.arrays import Array
from ..distributions import Positive, Treatment
from ..truth.laws import HazardRatio, Law
from ..truth.pathway import Pathway
from ..truth.risk import Risk
from .covariates import Covariate, check_covariates, risk_of
from .solving import pathways_of, scaled
from .transitions import Switching, Transition, Transitions

ENDPOINTS = ("os", "pfs")
_PROGRESSION_KEYS = ("progression", "after_progression", "pfs", "os")


class Stratum(Transitions):
    name: str | None = None
    share: Positive = 1.0
    hazard_ratio: Positive = 1.0


class Disease(Transitions):
    treatment: Treatment = Treatment.model_construct()
    strata: list[Stratum] = Field(default=[], max_length=1000)
    covariates: dict[str, Covariate] = Field(default={}, max_length=100)
    competing: Transition | None = None
    switching: Switching | None = None
    endpoint: Literal["os", "pfs"] = "os"

    def check_disease(self) -> None:
        if len({stratum.name or index for index, stratum in enumerate(self.strata)}) < len(self.strata):
            raise ValueError("two strata have the same name")
        check_covariates(self.covariates)
        if not self.endpoints and (self.switching or self.endpoint == "pfs"):
            what = "switching" if self.switching else 'endpoint = "pfs"'
            raise ValueError(f"{what} needs progression: add progression.control, or pfs.control.median")
        if self.competing and self.competing.of_control is None:
            raise ValueError("competing.treatment needs competing.control beside it")

    @cached_property
    def endpoints(self) -> tuple[str, ...]:
        """Empty without progression."""
        return ENDPOINTS if any(part.given(*_PROGRESSION_KEYS) for part in (self, *self.strata)) else ()

    @property
    def shares(self) -> Array:
        shares = np.array([stratum.share for stratum in self.strata] or [1.0])
        return shares / shares.sum()

    @cached_property
    def pathways(self) -> list[tuple[Pathway, Pathway]]:
        """(control, treatment) for each stratum; one pair if there are no strata."""
        if self.endpoints:
            own = set(Disease.model_fields) - {"competing", "endpoint"}
            return _with_progression(self.model_dump_json(include=own, exclude_defaults=True))
        risk = risk_of(self.covariates.values())
        pairs = (self._single_event(each) for each in self.strata or [Stratum.model_construct()])
        return [(Pathway(control, risk=risk), Pathway(treated, risk=risk)) for control, treated in pairs]

    def _single_event(self, stratum: Stratum) -> tuple[Law, Law]:
        control = stratum.control or self.control
        if control is None:
            raise ValueError("add a [control] table, or give each stratum its own")
        baseline, treatment = control.law(), stratum.treatment or self.treatment

        def within(law: Law) -> Law:
            return law if stratum.hazard_ratio == 1 else HazardRatio(law, [stratum.hazard_ratio])

        derived = treatment.is_relative or treatment.difference is not None
        return within(baseline), treatment.against(within(baseline)) if derived else within(treatment.law())

    def laws_of(self, endpoint: str, risk: Risk | None = None) -> list[tuple[Law, Law]]:
        """The endpoint's laws, as `pathways`: over all covariates, or among the patients with that `risk`."""
        return [(zero.law(endpoint, risk), one.law(endpoint, risk)) for zero, one in self.pathways]

    @cached_property
    def laws(self) -> list[tuple[Law, Law]]:
        """Those of the main endpoint."""
        return self.laws_of(self.endpoint)

    @cached_property
    def competing_laws(self) -> tuple[Law, Law] | None:
        if self.competing is None or self.competing.of_control is None:
            return None
        control, effect = self.competing.of_control.law(), self.competing.treatment
        return control, effect.against(control) if effect else control


@lru_cache(maxsize=64)
def _with_progression(definition: str) -> list[tuple[Pathway, Pathway]]:
    """Kept by content, since designs that differ only in size would each solve and integrate anew."""
    disease = Disease.model_validate_json(definition)
    risk, switching = risk_of(disease.covariates.values()), disease.switching

    def within(way: Pathway, ratio: float) -> Pathway:
        progression, after = (law and scaled(law, ratio) for law in (way.progression, way.after))
        return replace(way, event=scaled(way.event, ratio), progression=progression, after=after, risk=risk)

    pairs = []
    for stratum in disease.strata or [Stratum.model_construct()]:
        ways = pathways_of(stratum.over(disease))
        control, treated = (within(way, stratum.hazard_ratio) for way in ways)
        switched = (switching.share, switching.hazard_ratio) if switching else None
        pairs.append((replace(control, switching=switched), treated))
    return pairs
