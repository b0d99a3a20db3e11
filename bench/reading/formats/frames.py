"""From a pandas frame to a table."""

from typing import Any

import numpy as np

from ...errors import BenchError
from ..tables.cells import label, objects
from ..tables.table import MAX_ROWS, Table, too_large


def from_frame(frame: Any) -> Table:
    import pandas as pd

    if len(frame) > MAX_ROWS:
        raise too_large(f"The table has over {MAX_ROWS:,} rows")
    if len(frame) == 0:
        raise BenchError("The table has no rows.")
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    columns, levels = [], {}
    for name, series in frame.items():
        if isinstance(series.dtype, pd.CategoricalDtype):
            levels[label(name)] = [label(level) for level in series.cat.categories.tolist()]
        if pd.api.types.is_timedelta64_dtype(series):
            series = series / pd.Timedelta(days=1)
        elif series.dtype == np.float32:  # 0.1 stored in single precision still means 0.1
            series = series.astype(str).astype(float)
        cells = objects(series.tolist())
        cells[series.isna().to_numpy()] = None
        columns.append(cells)
    return Table(
        [label(name) for name in frame.columns], columns, np.arange(1, len(frame) + 1), levels=levels
    )
