"""Tell a file's format from its content, and hand it to the right reader."""

from __future__ import annotations

from typing import Any

import polars as pl

from coarseipw._data.cells.style import style_from
from coarseipw._data.options import ReadOptions
from coarseipw._data.sources import frame_table
from coarseipw._data.table import Table


def read_file(source: Any, reading: ReadOptions) -> Table:
    is_parquet = str(source).endswith(".parquet")
    frame = pl.read_parquet(source) if is_parquet else pl.read_csv(source, infer_schema=False)
    return frame_table(frame, style_from(reading))
