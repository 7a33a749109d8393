"""Stata and Parquet, whose columns say what they hold."""

from pathlib import Path

import pandas as pd

from mono.core._containers import LARGEST_EXACT_INTEGER
from mono.reader._names import select
from mono.reader._options import check_cells


def read_stata(path: Path, columns: list[str] | None) -> pd.DataFrame:
    """Labelled values stay numbers, as they are in Stata's own calculations."""
    with path.open("rb") as file:
        frame = pd.read_stata(file, convert_categoricals=False)
    names, places = select(list(frame.columns), columns)
    frame = frame.iloc[:, places]
    # Stata's missing text is the empty one.
    return frame.mask(frame.isin([""])).set_axis(names, axis=1)


def read_parquet(path: Path, columns: list[str] | None) -> pd.DataFrame:
    """A stored pandas index is a column like any other."""
    from pyarrow import types
    from pyarrow.parquet import ParquetFile

    with ParquetFile(path) as file:
        stored = file.schema_arrow.names
        names, places = select(stored, columns)
        check_cells(file.metadata.num_rows, len(names))
        wanted = [stored[place] for place in places]
        table = file.read(sorted(set(wanted)))
    frame = table.to_pandas(ignore_metadata=True)
    for name, column in zip(table.column_names, table.columns, strict=True):
        # A gap turns integers into floats, in which long ones would merge.
        gaps = column.null_count and types.is_integer(column.type)
        if gaps and frame[name].abs().max() >= LARGEST_EXACT_INTEGER:
            frame[name] = pd.Series(column.to_pylist(), dtype=object)
    return frame[wanted].set_axis(names, axis=1)
