"""From a pandas frame to a table."""

from typing import Any

from ..tables.cells import label, objects
from ..tables.column import Column
from ..tables.table import Table, numbered_rows


def from_frame(frame: Any) -> Table:
    rows = numbered_rows(len(frame))
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    return Table(
        [label(name) for name in frame.columns], [_column(series) for _, series in frame.items()], rows
    )


def _column(series: Any) -> Column:
    import pandas as pd

    levels = []
    unit = ""
    if isinstance(series.dtype, pd.CategoricalDtype):
        levels = list(map(label, series.cat.categories))
    if series.dtype.name.startswith("timedelta"):
        series = series / pd.Timedelta(days=1)
        unit = "days"
    elif series.dtype == "float32":  # 0.1 stored in single precision still means 0.1
        series = series.astype(str).astype(float)
    cells = objects(series.tolist())
    cells[series.isna().to_numpy()] = None
    return Column(cells, levels, unit, is_text=pd.api.types.infer_dtype(series) == "string")
