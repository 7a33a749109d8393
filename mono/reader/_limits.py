"""How much is read, and the bar that shows how far a long read has come."""

from typing import Any

import numpy as np

from mono.core._errors import InputError
from mono.parallel._progress import progress_bar

MAX_BYTES = 10_000_000_000
# Of workbooks and R's files, which are parsed whole whatever columns are wanted.
MAX_WHOLE_BYTES = 500_000_000
MAX_CELLS = 500_000_000
_BYTES_PER_SHEET_CELL = 64


def check_bytes(size: int, what: str, whole: bool = False) -> None:
    """Refuse a file over the limit."""
    limit = min(MAX_BYTES, MAX_WHOLE_BYTES) if whole else MAX_BYTES
    if size > limit:
        raise InputError(
            f"{what} {size / 1e6:,.0f} MB, and the limit is {limit / 1e6:,.0f} MB. "
            "Save only the columns that you need."
        )


def check_cells(rows: int, columns: int) -> None:
    """Refuse a table that is small only while it is compressed or ragged."""
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"{rows:,} rows by {columns:,} columns are over the limit of "
            f"{MAX_CELLS:,} cells. Read or save only the columns that you need."
        )


def check_memory(size: int) -> None:
    """Raise MemoryError ahead of a library that would end the process instead."""
    np.empty(size, np.uint8)


def check_rectangle(rows: int, columns: int) -> None:
    """Calamine takes room for a whole sheet, out to the farthest value."""
    check_cells(rows, columns)
    check_memory(_BYTES_PER_SHEET_CELL * rows * columns)


def rows_bar(total: int) -> Any:
    """A bar that appears once the work has proved long."""
    return progress_bar(None, total, " rows", unit_scale=True, desc="Reading")


def bytes_bar(total: int | None, action: str) -> Any:
    """The same, for bytes."""
    return progress_bar(None, total or 0, "B", unit_scale=True, desc=action)
