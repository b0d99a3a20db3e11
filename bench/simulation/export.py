"""Simulated trials as tables."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..errors import BenchError
from .scenario import Scenario


def trial_frames(scenarios: Sequence[Scenario], seed: int, reps: int) -> Iterator[pd.DataFrame]:
    """A frame per chunk and look, all with the same columns. `enrolled` is the calendar time of entry."""
    stratified, intervals, sequential = (
        any(getattr(each.design, key) for each in scenarios) for key in ("strata", "visits", "interim")
    )
    for scenario in scenarios:
        names = np.array(
            [each.name or str(index + 1) for index, each in enumerate(scenario.design.strata)] or ["all"],
            dtype=object,
        )
        for start in range(0, reps, scenario.chunk_limit):
            looks = scenario.simulate_looks(
                seed, start, min(start + scenario.chunk_limit, reps), scenario.looks
            )
            for look, drawn in enumerate(looks.values(), 1):
                chunk = drawn.chunk
                columns: dict[str, Any] = {"scenario": scenario.name} if len(scenarios) > 1 else {}
                columns |= {"replicate": chunk.each(start + np.flatnonzero(drawn.has_patients))}
                columns |= {"look": look} if sequential else {}
                frame = pd.DataFrame(
                    {**columns, "time": chunk.time, "event": chunk.event.astype(int), "arm": chunk.arm}
                )
                if stratified:
                    frame["stratum"] = names[0 if chunk.stratum is None else chunk.stratum]
                if intervals:
                    frame["left"], frame["right"] = chunk.intervals
                yield frame.assign(enrolled=drawn.entry)


def trial_table(scenarios: Sequence[Scenario], seed: int, reps: int) -> pd.DataFrame:
    """All the frames as one, if there is the memory for it."""
    first = list(trial_frames(scenarios, seed, 1))
    rows = reps * sum(map(len, first))
    needed = 2 * 8 * rows * len(first[0].columns)  # the parts, and the whole
    try:
        np.empty(needed, dtype=np.uint8)  # only asks the system; no page is touched
        return pd.concat(trial_frames(scenarios, seed, reps), ignore_index=True)
    except MemoryError:
        raise BenchError(
            f"A table of about {rows:,} patients needs {needed / 2**30:,.1f} GB, more memory than there is. "
            "Ask for fewer reps, or use the command `bench simulate`, which writes a file piece by piece."
        ) from None
