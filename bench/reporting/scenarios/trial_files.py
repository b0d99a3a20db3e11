"""Writing simulated trials to a file."""

import math
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from ...support.errors import BenchError
from ...support.files import replacing
from ..documents.formats import inert

SUFFIXES = (".csv", ".tsv", ".parquet")


def write_trials(frames: Iterator[pd.DataFrame], path: Path) -> None:
    with replacing(path) as draft:
        if path.suffix.lower() == ".parquet":
            _write_parquet(frames, draft)
            return
        with draft.open("w", newline="", encoding="utf-8") as out:
            for index, frame in enumerate(frames):
                for name in frame.select_dtypes(exclude="number"):
                    frame[name] = frame[name].map(inert)
                for name in frame.filter(regex=r"^(endpoints\.\w+\.)?right$"):
                    frame[name] = frame[name].astype(object).where(frame[name] != math.inf, "Inf")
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
