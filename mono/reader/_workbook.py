"""Excel workbooks."""

import re
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from mono.core._errors import InputError, ignoring
from mono.reader._grid import Grid, markless, plain
from mono.reader._numbers import NUMBER
from mono.reader._options import SAMPLE_ROWS, check_bytes, flag


def read_workbook(path: Path, sheet: str | None) -> Grid:
    """The values of one sheet; for formulas, those that were last calculated."""
    from openpyxl import load_workbook

    with ZipFile(path) as archive:
        check_bytes(sum(p.file_size for p in archive.infolist()), "it unpacks to")
    with (
        path.open("rb") as file,
        ignoring(module="openpyxl"),  # on styles and extensions lost by saving
        closing(load_workbook(file, read_only=True, data_only=True)) as book,
    ):
        return Grid.of(_rows(_chosen(book.worksheets, sheet)))


def _chosen(sheets: list[Any], name: str | None) -> Any:
    if name is None:
        visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        sheets = [*filter(_holds_numbers, visible)] or visible[:1]
        found, problem = sheets, "several sheets hold numbers"
    else:
        wanted = str(name).strip().casefold()
        found = [s for s in sheets if s.title.strip().casefold() == wanted]
        problem = f"no sheet is named {name!r}"
    if len(found) != 1:
        titles = ", ".join(repr(sheet.title) for sheet in sheets)
        raise InputError(f"{problem}. Pass {flag('sheet')} with one of {titles}.")
    return found[0]


def _holds_numbers(sheet: Any) -> bool:
    rows = islice(_rows(sheet), SAMPLE_ROWS)
    return sum(any(re.fullmatch(NUMBER, cell) for cell in row) for row in rows) > 1


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs declare too few rows
    return ([*map(_text, row)] for row in sheet.iter_rows(values_only=True))


def _text(value: Any) -> str:
    if isinstance(value, float):
        return markless(value)
    return "" if value is None else plain(str(value))
