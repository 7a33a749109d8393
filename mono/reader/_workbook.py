"""Workbooks: xlsx, xlsb, xls and ods."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from mono.core._errors import InputError
from mono.reader._batch import Batch
from mono.reader._cells import NUMBER, markless, plain
from mono.reader._layout import Layout, Top
from mono.reader._limits import check_bytes, check_memory, rows_bar
from mono.reader._ods import check_extent
from mono.reader._options import SAMPLE_ROWS, FileOptions, flag
from mono.reader._xlsx import unread_cells

_ROWS_AT_ONCE = 20_000
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")


class Sheet:
    """The values of one sheet; for formulas, those that were last calculated."""

    def __init__(self, path: Path, kind: str, options: FileOptions) -> None:
        _check_size(path, kind)
        self._path, self._kind = path, kind
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            self._sheet, self._unread = self._chosen(book, options.sheet)
        rows = _records(self._sheet, self._unread, options.header or 1)
        self.top = Top(dict(islice(rows, SAMPLE_ROWS)))

    def batches(self, layout: Layout, places: Sequence[int]) -> Iterator[Batch]:
        """These columns, from the first row of data on."""
        rows = _records(self._sheet, self._unread, layout.sample.rows[0])
        with rows_bar(self._sheet.end[0] + 1) as bar:
            while records := dict(islice(rows, _ROWS_AT_ONCE)):
                bar.update(max(records) - bar.n)
                yield Batch.of(records, layout, places)

    def _chosen(self, book: CalamineWorkbook, name: str | None) -> tuple[Any, Any]:
        sheets = [s for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        if name is None:
            visible = [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible]
            loaded = {title: self._loaded(book, title) for title in visible}
            titles = [t for t in visible if _holds_numbers(*loaded[t])] or visible[:1]
            if len(titles) == 1:
                return loaded[titles[0]]
            problem = "several sheets hold numbers" if titles else "no sheet is visible"
        else:
            titles, problem = [s.name for s in sheets], f"no sheet is named {name!r}"
            for title in titles:
                if title.strip().casefold() == str(name).strip().casefold():
                    return self._loaded(book, title)
        listed = ", ".join(map(repr, titles or book.sheet_names))
        raise InputError(f"{problem}. Pass {flag('sheet')} with one of {listed}.")

    def _loaded(self, book: CalamineWorkbook, title: str) -> tuple[Any, Any]:
        unread = unread_cells(self._path, title) if self._kind == "xlsx" else {}
        return book.get_sheet_by_name(title), unread


def _check_size(path: Path, kind: str) -> None:
    if kind == "old xls":
        check_bytes(size := path.stat().st_size, "it has", whole=True)
        if _ENCRYPTED in path.read_bytes():
            raise InputError("it is a workbook with a password. Save it without one.")
    else:
        with ZipFile(path) as archive:
            size = sum(part.file_size for part in archive.infolist())
        check_bytes(size, "it unpacks to", whole=True)
    check_memory(6 * size)
    if kind == "ods":
        check_extent(path)


def _holds_numbers(sheet: Any, unread: dict[int, dict[int, str]]) -> bool:
    rows = islice(_records(sheet, unread, 1), SAMPLE_ROWS)
    return sum(any(re.fullmatch(NUMBER, cell) for cell in row) for _, row in rows) > 1


def _records(
    sheet: Any, unread: dict[int, dict[int, str]], first: int
) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not blank, all of one length, from column A on."""
    if sheet.end is None:
        return
    given = sheet.end[1] + 1
    width = max([given, *(max(cells) + 1 for cells in unread.values())])
    for row, values in islice(enumerate(sheet.iter_rows(), 1), first - 1, None):
        fields = [""] * (given - len(values)) + [*map(_text, values)]
        fields += [""] * (width - given)
        for place, text in unread.get(row, {}).items():
            fields[place] = text
        if any(fields):
            yield row, fields


def _text(value: Any) -> str:
    if isinstance(value, float):
        return markless(value)
    return plain(str(value)).strip() if value != "" else ""
