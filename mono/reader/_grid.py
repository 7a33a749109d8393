"""The rows at one end of a text file or a sheet, from which its layout is judged."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from mono.reader._cells import MISSING, NUMBER, matches, readable

Mask: TypeAlias = NDArray[np.bool_]
# The fields of rows that are not blank, by their numbers in the file.
Records: TypeAlias = Mapping[int, Sequence[str]]


class Grid:
    """Rows of any length, as a rectangle of text. `codes` count as missing."""

    def __init__(self, records: Records, codes: Sequence[str] = ()) -> None:
        self.records, self.codes = records, codes
        self.rows = np.array(list(records), dtype=int)
        self.lengths = np.array([len(fields) for fields in records.values()], dtype=int)
        self.cells = np.full((len(records), self.lengths.max(initial=1)), "", object)
        for cells, fields in zip(self.cells, records.values(), strict=True):
            cells[: len(fields)] = fields

    def below(self, row: int) -> "Grid":
        """The rows after that one."""
        return Grid({k: v for k, v in self.records.items() if k > row}, self.codes)

    def matches(self, pattern: str) -> Mask:
        """Whether each cell is that and no more."""
        found = matches(pa.array(self.cells.ravel(), pa.string()), pattern)
        return found.to_numpy(zero_copy_only=False).reshape(self.cells.shape)

    @cached_property
    def numbers(self) -> Mask:
        """The cells that hold a number."""
        return self.matches(NUMBER)

    @cached_property
    def present(self) -> Mask:
        """The cells that are neither blank nor missing."""
        coded = np.isin(self.cells, np.array(self.codes, dtype=object))
        return self.numbers | ~(self.matches(MISSING) | coded)

    @cached_property
    def numeric(self) -> Mask:
        """The columns that mostly hold numbers, in the rows that hold any."""
        valued = self.numbers.any(axis=1)
        return 2 * self.numbers[valued].sum(axis=0) > self.present[valued].sum(axis=0)

    @cached_property
    def usual_length(self) -> int:
        """The commonest number of fields, in the rows with numbers if there are any."""
        valued = self.lengths[self.numbers.any(axis=1)]
        lengths = Counter(sorted(valued if len(valued) else self.lengths))
        return int(lengths.most_common(1)[0][0])


def named_row(row: int, fields: Sequence[str]) -> str:
    """A row as a message names it."""
    return f"Row {row:,} ({readable(next(filter(None, fields)))[:40]!r})"
