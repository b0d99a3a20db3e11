"""The tables of a scenario file for competing events, progression and switching."""

from typing import Annotated, Any

from pydantic import Field, model_validator

from ...support.strict import Strict
from ..distributions import (
    LAW_KEYS,
    Component,  # noqa: F401 (pydantic looks for it here)
    Distribution,
    Positive,
    Treatment,
)


class Transition(Distribution):
    """Control's distribution, in the table itself or under `control`, and what treatment does to it."""

    control: Distribution | None = None
    treatment: Treatment | None = None

    def check(self, solved: bool = False) -> None:
        if self.control and (own := self.given(*LAW_KEYS)):
            raise ValueError(
                f"{own[0]} cannot stand beside control; write control.{own[0]} or treatment.{own[0]}"
            )
        if self.given(*LAW_KEYS) or not self.given("control", "treatment"):
            super().check()

    @property
    def of_control(self) -> Distribution | None:
        return self.control or (self if self.given(*LAW_KEYS) else None)

    def over(self, other: "Transition") -> "Transition":
        """An arm of which it says nothing is as in `other`."""
        return Transition.model_construct(
            control=self.of_control or other.of_control, treatment=self.treatment or other.treatment
        )


class Median(Strict):
    median: Positive


class EndpointEffect(Treatment):
    def check(self, solved: bool = False) -> None:
        if self.given(*LAW_KEYS, "hazard_ratio", "difference") not in (
            ["median"],
            ["hazard_ratio"],
            ["breaks", "hazard_ratio"],
        ):
            raise ValueError("give a median, or a hazard_ratio with any breaks")
        super().check()

    @property
    def path(self) -> tuple[list[float], list[float]] | None:
        return None if self.median else ([float(each) for each in self.ratios], self.breaks or [])


class Endpoint(Strict):
    """What is known of PFS or OS as a whole. The transitions that are not given are solved for it."""

    control: Median | None = None
    treatment: EndpointEffect | None = None

    @model_validator(mode="before")
    @classmethod
    def _by_arm(cls, values: Any) -> Any:
        if isinstance(values, dict) and values.keys() & {"median", "hazard_ratio"}:
            raise ValueError("name the arm, as in control.median, treatment.median or treatment.hazard_ratio")
        return values

    def over(self, other: "Endpoint") -> "Endpoint":
        return Endpoint.model_construct(
            control=self.control or other.control, treatment=self.treatment or other.treatment
        )


class Switching(Strict):
    share: Annotated[float, Field(ge=0, le=1)]
    hazard_ratio: Positive


class Transitions(Strict):
    """The keys that a stratum may set for itself."""

    control: Distribution | None = None
    treatment: Treatment | None = None
    progression: Transition | None = None
    after_progression: Transition | None = None
    pfs: Endpoint | None = None
    os: Endpoint | None = None

    def over(self, other: "Transitions") -> "Transitions":
        """A stratum's keys, with the scenario's for whatever it leaves out."""
        keys = {}
        for key in TRANSITION_KEYS:
            own, general = getattr(self, key), getattr(other, key)
            by_arm = general and isinstance(own, Transition | Endpoint)
            keys[key] = own.over(general) if by_arm else own or general
        return Transitions.model_construct(**keys)


TRANSITION_KEYS = tuple(Transitions.__annotations__)
