"""Parquet and Feather. A stored pandas index is a column like any other."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.feather

from mono.core._containers import LARGEST_EXACT_INTEGER
from mono.core._errors import ignoring
from mono.reader._limits import check_cells
from mono.reader._missing import without_codes
from mono.reader._names import Columns, select
from mono.reader._options import FileOptions


def read_arrow(
    path: Path, kind: str, options: FileOptions, wanted: list[str] | None
) -> Columns:
    """The wanted columns, with the types that the file gives them."""
    names, table = (_parquet if kind == "Parquet" else _feather)(path, wanted)
    return [
        (name, without_codes(_series(column), options.codes))
        for name, column in zip(names, table, strict=True)
    ]


def _parquet(path: Path, wanted: list[str] | None) -> tuple[list[str], list[pa.Array]]:
    from pyarrow.parquet import ParquetFile

    with ParquetFile(path) as file:
        stored = file.schema_arrow.names
        names, places = select(stored, wanted)
        check_cells(file.metadata.num_rows, len(names))
        table = file.read(
            sorted({stored[place] for place in places}), use_threads=False
        )
    return names, [table[stored[place]] for place in places]


def _feather(path: Path, wanted: list[str] | None) -> tuple[list[str], list[pa.Array]]:
    with pa.OSFile(str(path)) as file:
        if file.read(4) == b"FEA1":  # as R's package feather writes it
            with ignoring("Feather V1|pyarrow.feather"):
                table = pyarrow.feather.read_table(file)
            names, places = select(table.column_names, wanted)
            return names, [table[place] for place in places]
        names, places = select(pa.ipc.open_file(file).schema.names, wanted)
        included = sorted(set(places))
        only = pa.ipc.IpcReadOptions(included_fields=included, use_threads=False)
        reader, batches, rows = pa.ipc.open_file(file, options=only), [], 0
        for index in range(reader.num_record_batches):
            batches.append(reader.get_batch(index))
            check_cells(rows := rows + len(batches[-1]), len(names))
        table = pa.Table.from_batches(batches, reader.schema)
    return names, [table[included.index(place)] for place in places]


def _series(column: pa.ChunkedArray) -> pd.Series:
    values = column.to_pandas()
    # A gap turns integers into floats, in which long ones would merge.
    gaps = column.null_count and pa.types.is_integer(column.type)
    if gaps and values.abs().max() >= LARGEST_EXACT_INTEGER:
        return pd.Series(column.to_pylist(), dtype=object)
    return values
