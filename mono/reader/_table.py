"""The steps from a path to a DataFrame."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from mono.core._errors import InputError
from mono.reader._delimited import read_delimited
from mono.reader._grid import Grid
from mono.reader._layout import check_last_row, find_table
from mono.reader._missing import without_codes
from mono.reader._names import select
from mono.reader._numbers import Converter
from mono.reader._options import ColumnKind, FileOptions, check_bytes
from mono.reader._typed import read_parquet, read_stata
from mono.reader._workbook import read_workbook

_Kinds = Mapping[str, ColumnKind]

_SIGNATURES = {
    b"PK\3\4": "xlsx",
    rb"PAR1(?![\t\r\n -~])": "Parquet",  # not a first column named PAR1
    b"<stata_dta>": "Stata",
}
# The options that a format has no use for.
_TEXT_ONLY = ("sep", "encoding")
_UNUSED = {
    "text": ("sheet",),
    "xlsx": _TEXT_ONLY,
    **dict.fromkeys(
        ("Stata", "Parquet"), ("sheet", "header", "footer", "decimal", *_TEXT_ONLY)
    ),
}


def read(
    path: str | os.PathLike[str],
    options: FileOptions,
    columns: str | Sequence[str] | None,
    kinds: _Kinds,
) -> pd.DataFrame:
    """As `read_table`; a cell that is not of its column's kind is an error."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must name a file; got {type(path).__name__}.")
    wanted = None if columns is None else _names(columns)
    try:
        # Unlike pathlib's, this leaves a name such as "~data.csv" as it is.
        frame = _read(Path(os.path.expanduser(path)), options, wanted, kinds)
    except (InputError, OSError) as error:
        cause = f"{error.strerror}." if isinstance(error, OSError) else error
        raise InputError(f"cannot read {os.fspath(path)}: {cause}") from None
    return without_codes(frame, options.codes).reset_index(drop=True)


def _names(columns: Any) -> list[str]:
    names = list(columns) if pd.api.types.is_list_like(columns) else [columns]
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(f"columns must be a name or a list of names; got {columns!r}.")
    return list(dict.fromkeys(names))


def _read(
    path: Path, options: FileOptions, wanted: list[str] | None, kinds: _Kinds
) -> pd.DataFrame:
    kind = _kind(path)
    for option in _UNUSED[kind]:
        if getattr(options, option) is not None:
            raise InputError(f"{option} does not apply to {kind} files; leave it out.")
    if kind == "text":
        return _convert(read_delimited(path, options), options, wanted, kinds)
    try:
        if kind != "xlsx":
            return (read_stata if kind == "Stata" else read_parquet)(path, wanted)
        grid = read_workbook(path, options.sheet)
    except InputError:
        raise
    except Exception as error:  # the three libraries have no error type in common
        raise InputError(
            f"it is damaged, or is not the {kind} file that it seems "
            f"({' '.join(str(error).split())[:80]}). Save it again, as {kind} or CSV."
        ) from None
    return _convert(grid, options, wanted, kinds)


def _kind(path: Path) -> str:
    if path.exists() and not path.is_file():
        raise InputError("it is a folder or a stream, not a file.")
    check_bytes(path.stat().st_size, "it has")
    with path.open("rb") as file:
        start = file.read(16)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old xls file, or has a password. Save it as xlsx.")
    found = (kind for mark, kind in _SIGNATURES.items() if re.match(mark, start))
    # Before Stata 13, the files had no signature.
    return next(found, "Stata" if path.suffix.lower() == ".dta" else "text")


def _convert(
    grid: Grid, options: FileOptions, wanted: list[str] | None, kinds: _Kinds
) -> pd.DataFrame:
    stored, body = find_table(grid, options)
    converter, columns = Converter(body, grid.sep, options), []
    for name, place in zip(*select(stored, wanted), strict=True):
        values = converter.column(place, name, kinds.get(name))
        if kinds.get(name) == "numbers" and values.isna().all():
            raise InputError(
                f"column {name!r} has no values. If it has formulas, open the file and "
                "save it, so that they are calculated."
            )
        if options.footer is None and values.dtype == float:
            check_last_row(values, name)
        columns.append(values.rename(name))
    return pd.concat(columns, axis=1)
