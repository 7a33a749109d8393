"""How far the sheets of an ods file reach. A few bytes can repeat a value without end."""

import re
from pathlib import Path
from zipfile import ZipFile

from mono.reader._limits import check_rectangle

_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(?=[\s/>])([^>]*)")
_REPEATS = re.compile(rb"number-(?:rows|columns)-repeated=[\"']([0-9]+)")


def check_extent(path: Path) -> None:
    """Calamine loads every sheet as it opens the file."""
    with ZipFile(path) as archive:
        content = archive.read("content.xml")
    row = column = rows = columns = 0
    for tag in _TAG.finditer(content):
        name, attributes = tag.groups()
        times = int(found[1]) if (found := _REPEATS.search(attributes)) else 1
        if name == b"table":
            row = rows  # the blank rows that end a sheet take no room
        elif name == b"table-row":
            row, column = row + times, 0
        else:
            column += times
            if b"value-type" in attributes:
                rows, columns = row, max(columns, column)
    check_rectangle(rows, columns)
