"""The keys `endpoints` and `thresholds`: which endpoints decide a pair, in which order, and by how much."""

import math
from typing import NamedTuple


class Level(NamedTuple):
    endpoint: str
    threshold: float

    @property
    def label(self) -> str:
        return f"{self.endpoint} by {self.threshold:g} or more" if self.threshold else self.endpoint


def levels_of(endpoints: str, thresholds: str | None, threshold: float) -> list[Level]:
    """From `os+pfs` and `3+1`. Without `thresholds`, every endpoint has `threshold`."""
    names = [name.strip().casefold() for name in endpoints.split("+")]
    if len(names) < 2 or not all(names):
        raise ValueError(
            "endpoints takes two or more names in order of priority, as in endpoints=os+pfs. "
            "For one endpoint, write endpoint=NAME."
        )
    if thresholds and threshold:
        raise ValueError("give threshold for all endpoints alike, or thresholds with one for each, not both.")
    values = list(map(_number, thresholds.split("+"))) if thresholds else [threshold] * len(names)
    if len(values) != len(names) or not all(0 <= value < math.inf for value in values):
        example = "+".join(["3", *"0" * (len(names) - 1)])
        raise ValueError(
            f"thresholds needs a time of 0 or more for each endpoint, as in thresholds={example}."
        )
    levels = [Level(*each) for each in zip(names, values)]
    for index, level in enumerate(levels):
        if any(level.endpoint == name and level.threshold >= earlier for name, earlier in levels[:index]):
            raise ValueError(
                f"{level.endpoint} can decide no further pair unless its second threshold is smaller."
            )
    return levels


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
