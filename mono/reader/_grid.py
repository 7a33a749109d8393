"""A text file or a sheet as a grid of text, before anything is made of it."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice, zip_longest

import pandas as pd

from mono.core._errors import InputError
from mono.reader._options import check_cells

_ROWS_AT_ONCE = 20_000
TEXT = "string[pyarrow]"
# Its padded exponent tells it from a text that someone typed, such as "1e5".
_MARKLESS = re.compile("-?[0-9]+e[+-]00[0-9]{3}")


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


def markless(value: float) -> str:
    """Spell a workbook's number with no mark, so that 1.234 cannot pass for thousands."""
    sign, digits, exponent = Decimal(repr(value)).as_tuple()
    return f"{'-' * sign}{''.join(map(str, digits))}e{exponent:+06}"


def readable(cell: str) -> str:
    """Undo `markless`, for a number that serves as a name or a label."""
    return repr(float(cell)) if _MARKLESS.fullmatch(cell) else cell
