"""Stata and Parquet, whose columns say what they hold."""

from pathlib import Path

import pandas as pd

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
    from pyarrow.parquet import ParquetFile

    with ParquetFile(path) as file:
        stored = file.schema_arrow.names
        names, places = select(stored, columns)
        check_cells(file.metadata.num_rows, len(names))
        wanted = [stored[place] for place in places]
        frame = file.read(sorted(set(wanted))).to_pandas(ignore_metadata=True)
    return frame[wanted].set_axis(names, axis=1)
