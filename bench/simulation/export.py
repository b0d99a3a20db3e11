"""Simulated trials as tables."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import BenchError
from ..reporting.formats import inert
from ..support.files import replacing
from .scenario import Scenario

SUFFIXES = (".csv", ".tsv", ".parquet")


def trial_frames(scenarios: Sequence[Scenario], seed: int, reps: int) -> Iterator[pd.DataFrame]:
    """A frame per chunk, all with the same columns. `enrolled` is the calendar time of entry."""
    stratified, intervals = (
        any(getattr(each.design, key) for each in scenarios) for key in ("strata", "visits")
    )
    for scenario in scenarios:
        names = np.array(
            [each.name or str(index + 1) for index, each in enumerate(scenario.design.strata)] or ["all"],
            dtype=object,
        )
        for start in range(0, reps, scenario.chunk_limit):
            drawn = scenario.simulate(seed, start, min(start + scenario.chunk_limit, reps))
            chunk = drawn.chunk
            columns = {"scenario": scenario.name} if len(scenarios) > 1 else {}
            columns |= {"replicate": chunk.each(start + np.flatnonzero(drawn.has_patients))}
            frame = pd.DataFrame(
                {**columns, "time": chunk.time, "event": chunk.event.astype(int), "arm": chunk.arm}
            )
            if stratified:
                frame["stratum"] = names[0 if chunk.stratum is None else chunk.stratum]
            if intervals:
                frame["left"], frame["right"] = chunk.intervals
            yield frame.assign(enrolled=drawn.entry)


def write_trials(frames: Iterator[pd.DataFrame], path: Path) -> None:
    with replacing(path) as draft:
        if path.suffix.lower() == ".parquet":
            _write_parquet(frames, draft)
            return
        with draft.open("w", newline="", encoding="utf-8") as out:
            for index, frame in enumerate(frames):
                for name in {"scenario", "stratum"} & set(frame.columns):
                    frame[name] = frame[name].map(inert)
                if "right" in frame:
                    frame["right"] = frame["right"].astype(object).where(frame["event"] == 1, "Inf")
                frame.to_csv(
                    out,
                    sep="\t" if path.suffix.lower() == ".tsv" else ",",
                    index=False,
                    header=index == 0,
                    lineterminator="\n",
                )


def _write_parquet(frames: Iterator[pd.DataFrame], path: Path) -> None:
    try:
        from pyarrow import Table, parquet
    except ImportError:
        raise BenchError("Parquet files need pyarrow. Install it with: pip install pyarrow") from None
    first = Table.from_pandas(next(frames), preserve_index=False)
    with parquet.ParquetWriter(path, first.schema) as writer:
        writer.write_table(first)
        for frame in frames:
            writer.write_table(Table.from_pandas(frame, first.schema, preserve_index=False))
