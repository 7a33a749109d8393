"""CSV, TSV and other text with a separator."""

import csv
import re
from collections.abc import Iterator
from io import BytesIO, TextIOWrapper
from itertools import islice
from pathlib import Path

from mono.core._errors import InputError
from mono.reader._encoding import decode
from mono.reader._grid import Grid, plain
from mono.reader._numbers import NUMBER
from mono.reader._options import SAMPLE_ROWS, FileOptions, flag

_SAMPLE_CHARACTERS = 1000  # of each line


def read_delimited(path: Path, options: FileOptions) -> Grid:
    """Decode the file and split it into fields."""
    content = plain(decode(path.read_bytes(), options.encoding)).encode()
    sep = options.sep or _separator(content)
    return Grid.of(_records(content, sep), sep)


def _lines(content: bytes) -> Iterator[str]:
    return TextIOWrapper(BytesIO(content), "utf-8", newline="")


def _records(content: bytes, sep: str) -> Iterator[list[str]]:
    lines = _lines(content)
    if sep == " ":  # padding at the end of a line starts no field
        lines = (line.rstrip() + "\n" for line in lines)
    # Strict, or one stray quotation mark would swallow the rows after it.
    reader = csv.reader(lines, delimiter=sep, skipinitialspace=True, strict=True)
    finished = 0
    try:
        for record in reader:
            finished = reader.line_num
            yield record
    except csv.Error as error:
        if "field limit" in str(error) and reader.line_num == finished + 1:
            raise InputError(
                f"line {finished + 1:,} has a field of over {csv.field_size_limit():,} "
                "characters. Save only the columns that you need."
            ) from None
        raise InputError(
            f"a quotation mark in line {finished + 1:,} is not closed where its field "
            f"ends, with fields split at {sep!r}. Correct it, or pass {flag('sep')}."
        ) from None


def _separator(content: bytes) -> str:
    """Of those that split most rows, the one that leaves the most text as numbers."""
    lines = [
        line[:_SAMPLE_CHARACTERS]
        for line in islice(filter(str.strip, _lines(content)), SAMPLE_ROWS)
    ]
    scores: dict[str, int] = {}
    for sep in "\t;|, ":
        rows = [next(csv.reader([line], delimiter=sep)) for line in lines]
        splits = 2 * sum(len(row) > 1 for row in rows) > len(rows)
        if splits and not (sep == " " and scores):
            cells = (cell.strip() for row in rows for cell in row)
            scores[sep] = sum(len(c) for c in cells if re.fullmatch(NUMBER, c))
    return max(scores, key=scores.__getitem__, default=",")
