"""The cells of an xlsx sheet that calamine gives as blanks, though they are not."""

import re
from collections import defaultdict
from pathlib import Path
from xml.etree import ElementTree
from zipfile import ZipFile

from mono.reader._cells import UNCALCULATED
from mono.reader._limits import check_rectangle

# Some programs give every tag a prefix.
_CELL = re.compile(rb"<(?:\w+:)?c ([^>]*)(?<!/)>(.*?)</(?:\w+:)?c>", re.DOTALL)
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_VALUE = re.compile(rb"<(?:\w+:)?v(?: [^>/]*)?>([^<]*)")
_ADDRESS = re.compile(rb'\br="([A-Z]+)([0-9]+)"')


def unread_cells(path: Path, title: str) -> dict[int, dict[int, str]]:
    """Errors such as #DIV/0!, and formulas without a result, by row and place."""
    with ZipFile(path) as archive:
        book = archive.read("xl/workbook.xml")
        content = archive.read(_part(archive, book, title))
    _check_extent(content)
    if b't="e"' not in content and not _FORMULA.search(content):
        return {}
    found: dict[int, dict[int, str]] = defaultdict(dict)
    results = {}
    for cell in _CELL.finditer(content):
        attributes, inner = cell.groups()
        error, formula = b't="e"' in attributes, _FORMULA.search(inner)
        if (error or formula) and (address := _ADDRESS.search(attributes)):
            row, place = int(address[2]), _place(address[1])
            results[row, place] = value = b"".join(_VALUE.findall(inner)).decode()
            if error or not (value or b't="str"' in attributes):
                found[row][place] = value or UNCALCULATED
    # XlsxWriter stores 0 for each result, and asks Excel to calculate them.
    if set(results.values()) == {"0"} and b'fullCalcOnLoad="1"' in book:
        for row, place in results:
            found[row][place] = UNCALCULATED
    return dict(found)


def _part(archive: ZipFile, book: bytes, title: str) -> str:
    sheets = ElementTree.fromstring(book).iterfind(".//{*}sheet")
    sheet = next(sheet for sheet in sheets if sheet.get("name") == title)
    key = next(value for name, value in sheet.items() if name.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _check_extent(content: bytes) -> None:
    letters, rows = set(), 0
    for cell in re.finditer(rb'c r="([A-Z]+)([0-9]+)"[^>/]*>(?!</)', content):
        letters.add(cell[1])
        rows = int(cell[2])
    check_rectangle(rows, max(map(_place, letters), default=0) + 1)


def _place(letters: bytes) -> int:
    return sum(26**k * (letter - 64) for k, letter in enumerate(letters[::-1])) - 1
