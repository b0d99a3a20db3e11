"""What a test asks. Verdicts and sentences read this record, and never the names of a method's keys."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from ..simulation.source import Outline

TimeRole = Literal["start", "end", "point", "threshold"]
"""The start or end of the window that is compared, a single time point, or the least gap that counts."""


@dataclass(frozen=True)
class Outcome:
    """What is compared: `endpoints` in order of priority (none for the main one), by hazard or incidence."""

    endpoints: tuple[str, ...] = ()
    incidence: bool = False

    @classmethod
    def parse(cls, label: str) -> "Outcome":
        words = label.split("+")
        return cls(tuple(each for each in words if each not in ("", "incidence")), "incidence" in words)

    @property
    def label(self) -> str:
        """As methods declare it, and as the field `question` gives it: "", "incidence" or "os+pfs"."""
        return "+".join(("incidence", *self.endpoints) if self.incidence else self.endpoints)

    def on(self, source: "Outline") -> "Outcome":
        """Without what makes no difference there."""
        is_main = bool(source.endpoints) and self.endpoints == (source.endpoint,)
        return Outcome(() if is_main else self.endpoints, self.incidence and source.has_competing)


@dataclass(frozen=True)
class TimeUsed:
    """The time under `key`. It has a `value` if all trials share one, and a `rule` if the data decide it."""

    role: TimeRole
    key: str
    value: float | None = None
    rule: str | None = None


@dataclass(frozen=True)
class Margin:
    """Of non-inferiority: the spec's `own`, or the source's. It has a `value` if all trials share one."""

    own: bool
    value: float | None = None
    scale: str | None = None


@dataclass(frozen=True)
class Question:
    """`adjusted` and `stratified` are None where the method does not say. Each `_key` is a key of the spec.

    `covariates` are those that the method names as entering linearly, with factors as indicators.
    """

    outcome: Outcome = Outcome()
    times: tuple[TimeUsed, ...] = ()
    margin: Margin | None = None
    adjusted: bool | None = None
    stratified: bool | None = None
    covariates: tuple[str, ...] = ()
    margin_key: str | None = None
    adjusted_key: str | None = None
    stratified_key: str | None = None

    @classmethod
    def of(cls, stored: Mapping[str, Any]) -> "Question":
        """The inverse of `stored`."""
        typed = {
            "outcome": Outcome(tuple(stored["outcome"]["endpoints"]), stored["outcome"]["incidence"]),
            "times": tuple(TimeUsed(**each) for each in stored.get("times", ())),
            "margin": stored.get("margin") and Margin(**stored["margin"]),
            "covariates": tuple(stored.get("covariates", ())),
        }
        return cls(**{**stored, **typed})

    def stored(self) -> dict[str, Any]:
        """Without the fields that are empty."""
        return {key: value for key, value in asdict(self).items() if value not in (None, ())}

    @property
    def limits(self) -> list[TimeUsed]:
        """The times after which the test sees nothing."""
        return [each for each in self.times if each.role in ("end", "point")]

    def on(self, source: "Outline", params: Mapping[str, Any]) -> "Question":
        """What was declared, resolved on a source. `params` are the spec's values and those reported.

        What `time_used`, `margin_used` and `Covariates.params` report counts as declared, and so does a
        parameter `stratified`.
        """
        terms = params.get("covariates") if params.get("adjusted") is True else None
        names = [term.partition("=")[0] for term in terms.split(", ")] if isinstance(terms, str) else []
        adjusted = bool(names) or _flag(params, self.adjusted_key, self.adjusted)
        stratified = _flag(params, self.stratified_key or "stratified", self.stratified)
        return replace(
            self,
            outcome=self.outcome.on(source),
            times=tuple(
                replace(each, value=_number(params[each.key]), rule=params.get(f"{each.key}_rule"))
                for each in self.times
                if each.key in params
            ),
            margin=self._margin_on(source, params),
            adjusted=source.has_covariates and adjusted,
            stratified=source.has_strata and stratified,
            covariates=tuple(dict.fromkeys(names)),
            stratified_key=self.stratified_key if self.stratified_key in params else None,
        )

    def _margin_on(self, source: "Outline", params: Mapping[str, Any]) -> Margin | None:
        if scale := params.get("margin_scale"):
            return Margin(bool(self.margin) or not source.margin, _number(params.get("margin")), scale)
        return self.margin or (Margin(own=False) if source.margin else None)


def _flag(params: Mapping[str, Any], key: str | None, otherwise: bool | None) -> bool | None:
    return bool(params[key]) if key and key in params else otherwise


def _number(value: Any) -> float | None:
    return value if isinstance(value, int | float) else None
