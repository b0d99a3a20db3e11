"""Which keys of `gpc` go together, and what they make it ask."""

from typing import Any

from .priorities import levels_of


class _Unsaid(str):
    """A default that equals the same word in a spec, and yet can be told from it."""


PERON: Any = _Unsaid("peron")


def validate(endpoints: str | None, thresholds: str | None, threshold: float, scoring: str, **_: Any) -> None:
    if endpoints is None:
        if thresholds is not None:
            raise ValueError("thresholds goes with endpoints, as in endpoints=os+pfs:thresholds=3+1.")
        return
    levels_of(endpoints, thresholds, threshold)
    if scoring == "peron" and not isinstance(scoring, _Unsaid):
        raise ValueError(
            "several endpoints are scored by Gehan's rule, because Péron's would take them as independent. "
            "Leave out scoring=peron."
        )


def question(endpoints: str | None, thresholds: str | None, threshold: float, **_: Any) -> str:
    levels = levels_of(endpoints, thresholds, threshold) if endpoints else []
    return "+".join(dict.fromkeys(level.endpoint for level in levels))


def unused(thresholds: str | None, inference: str, **_: Any) -> list[str]:
    idle = {
        "threshold": bool(thresholds),
        **dict.fromkeys(["resamples", "stop_after"], inference == "asymptotic"),
    }
    return [key for key, is_idle in idle.items() if is_idle]
