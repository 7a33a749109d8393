"""Splitting text row by row, for the top of a file and wherever it is irregular."""

import csv
from collections import deque
from collections.abc import Iterator
from typing import TextIO

from mono.core._errors import InputError
from mono.reader._cells import plain
from mono.reader._dialect import Dialect
from mono.reader._options import flag


class Splitter:
    """A place in a text file. Rows count as in a spreadsheet; one may span lines."""

    def __init__(self, stream: TextIO, dialect: Dialect) -> None:
        self.stream, self.dialect = stream, dialect
        self.row = self.line = 0  # the last that were taken
        self.waiting: deque[str] = deque()
        self._taken: list[str] = []
        # Strict, or one stray quotation mark would swallow the rows after it.
        self._reader = csv.reader(
            iter(self._next_line, ""),
            delimiter=dialect.sep,
            quotechar=dialect.quote,
            skipinitialspace=True,
            strict=True,
        )

    def _next_line(self) -> str:
        line = self.waiting.popleft() if self.waiting else self.stream.readline()
        if not line:
            return ""
        self._taken.append(plain(line).removesuffix("\n") + "\n")
        # Padding at the end of a line starts no field.
        last = self._taken[-1]
        return last.rstrip() + "\n" if self.dialect.sep == " " else last

    def __iter__(self) -> Iterator[tuple[list[str], list[str]]]:
        """Each row's fields, and the lines that they came from."""
        while True:
            self._taken = []
            try:
                fields = next(self._reader)
            except StopIteration:
                return
            except csv.Error as error:
                fields = self._mended(error)
            self.row += 1
            self.line += len(self._taken)
            yield [field.strip() for field in fields], self._taken

    def _mended(self, error: csv.Error) -> list[str]:
        """Read the first line as a row of its own, and put the others back."""
        first, *others = self._taken
        if "field limit" in str(error) and not others:
            raise InputError(
                f"line {self.line + 1:,} has a field of over {csv.field_size_limit():,} "
                "characters. Save only the columns that you need."
            )
        if (fields := self.dialect.loosely(first)) is None:
            raise InputError(
                f"a quotation mark in line {self.line + 1:,} is not closed where its "
                f"field ends, with fields split at {self.dialect.sep!r}. Correct it, or "
                f"pass {flag('sep')}."
            )
        self.waiting.extendleft(reversed(others))
        self._taken = [first]
        # The reader may have met the end of the file, and would not look again.
        self._reader = csv.reader(iter(self._next_line, ""), self._reader.dialect)
        return [self.dialect.text(field) for field in fields]
