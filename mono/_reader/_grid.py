"""A text file or a sheet as a grid of text, before anything is made of it."""

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest

import pandas as pd

from mono._reader._options import check_cells
from mono.core._errors import InputError

_ROWS_AT_ONCE = 20_000
TEXT = "string[pyarrow]"


@dataclass(frozen=True)
class Grid:
    """The rows that are not blank, indexed by their numbers in the file."""

    cells: pd.DataFrame
    # For a text file: the separator, and each row's number of fields.
    sep: str | None
    lengths: pd.Series

    @classmethod
    def of(cls, rows: Iterable[Sequence[str]], sep: str | None = None) -> "Grid":
        """Collect rows in batches, since Python's strings take many times the room."""
        filled = ((k, row) for k, row in enumerate(rows, 1) if "".join(row).strip())
        parts: list[pd.DataFrame] = []
        lengths: list[int] = []
        while batch := dict(islice(filled, _ROWS_AT_ONCE)):
            lengths += map(len, batch.values())
            check_cells(len(lengths), max(lengths))
            columns = dict(enumerate(zip_longest(*batch.values(), fillvalue="")))
            parts.append(pd.DataFrame(columns, list(batch), dtype=TEXT))
        if not parts:
            raise InputError("it is empty.")
        cells = pd.concat(parts).fillna("").apply(lambda column: column.str.strip())
        return cls(cells, sep, pd.Series(lengths, cells.index))


def plain(text: str) -> str:
    """One spelling for accents, spaces and minus signs; nothing that cannot be seen."""
    text = unicodedata.normalize("NFC", text)
    for odd, usual in (("\xa0\u2009\u202f", " "), ("−", "-"), ("\0\x1a\u200b", "")):
        for character in odd:
            text = text.replace(character, usual)
    return text
