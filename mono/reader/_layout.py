"""Where a table starts, and which field of a row belongs to which name."""

import re
from dataclasses import dataclass

import numpy as np

from mono.core._errors import InputError, warn
from mono.reader._aligned import check_alignment
from mono.reader._cells import WHOLE, readable, uncommented
from mono.reader._dialect import Dialect
from mono.reader._grid import Grid, Records
from mono.reader._header import find_header, without_units
from mono.reader._options import FileOptions, flag
from mono.reader._publishers import Publisher, publisher_of


@dataclass(frozen=True)
class Layout:
    """What the top of a file says about all of it."""

    header: int
    names: list[str]  # "" for a column without one
    named: int  # the fields in the row of names, blank ones too
    length: int  # the fields in a usual row
    sample: Grid  # the first rows of data
    publisher: Publisher | None
    quoted: set[int]  # the columns whose numbers are written as text

    @property
    def labels(self) -> list[str]:
        """A name for every column."""
        return [
            readable(name) or f"column {k + 1}" for k, name in enumerate(self.names)
        ]


@dataclass(frozen=True)
class Top:
    """The first rows that are not blank; for a text file, also as they are written."""

    records: Records
    dialect: Dialect | None = None
    lines: dict[int, str] | None = None

    def quoted(self, row: int) -> list[bool]:
        """Whether each field of a row stands in quotation marks."""
        found = (
            self.dialect.quoted(self.lines[row]) if self.dialect and self.lines else []
        )
        return found + [False] * (len(self.records[row]) - len(found))


def find_layout(top: Top, options: FileOptions) -> Layout:
    """Judge the layout from the first rows."""
    if not top.records and options.header is None:
        raise InputError("it is empty.")
    grid = Grid(top.records, options.codes)
    header = options.header or find_header(grid)
    if header not in top.records:
        raise InputError(f"row {header:,} is blank, so it cannot be the header.")
    names, sample = list(top.records[header]), grid.below(header)
    publisher = publisher_of(names)
    if not publisher:
        sample = without_units(sample)
    if not sample.records:
        raise no_data(header)
    sep = top.dialect and top.dialect.sep
    length = sample.usual_length if sep else max(len(names), sample.cells.shape[1])
    surplus = len(names) > (length if sep == " " else sample.lengths.max())
    if sep and surplus and re.fullmatch("#+|//|%", names[0]):
        del names[0]
    elif sep:
        names[0] = uncommented(names[0]) or names[0]
    if length == len(names) + 1 and _has_row_names(top, header, sample):
        names.insert(0, "")
    elif sep == " " and top.lines and not _is_marked(top.lines[header]):
        check_alignment(top.lines, header, sample)
    named = len(names) if sep else length
    names += [""] * (named - len(names))
    while len(names) > length and not names[-1]:
        names.pop()
    return Layout(header, names, named, length, sample, publisher, _quoted(top, sample))


def _is_marked(line: str) -> bool:
    return line.lstrip().startswith(("#", "//", "%"))


def no_data(header: int) -> InputError:
    """The refusal of names alone."""
    return InputError(f"it has no data below the names in row {header:,}.")


def _has_row_names(top: Top, header: int, sample: Grid) -> bool:
    """R starts each row with a name of its own, and writes nothing above those."""
    usual = sample.lengths == sample.usual_length
    firsts = sample.cells[usual, 0]
    if not top.dialect or not any(sample.cells[usual, sample.usual_length - 1]):
        return False
    quoted = [top.quoted(row)[0] for row in (header, *sample.rows[usual])]
    if all(quoted) and len(set(firsts)) == len(firsts):
        # With decimal commas between commas, the surplus field is no name.
        return top.dialect.sep != "," or _counts(firsts)
    if top.dialect.sep == "," or not _counts(firsts):
        return False
    warn(
        f"The rows have a field more than the names in row {header:,}. The first, which "
        f"counts them, was taken to be the unnamed one. If that is wrong, add a name "
        f"or pass {flag('sep')}."
    )
    return True


def _counts(cells: np.ndarray) -> bool:
    whole = len(cells) > 1 and all(re.fullmatch(WHOLE, cell) for cell in cells)
    return whole and cells[0] in "01" and bool((np.diff(cells.astype(int)) == 1).all())


def _quoted(top: Top, sample: Grid) -> set[int]:
    """Quotation marks mean text only where other numbers do without, and none needs them."""
    quoted = np.zeros(sample.cells.shape, dtype=bool)
    for flags, row in zip(quoted, sample.rows, strict=True):
        found = top.quoted(row)[: len(flags)]
        flags[: len(found)] = found
    bare = (sample.numbers & ~quoted).any(axis=0)
    needed = sample.matches(".*[, ].*").any(axis=0)
    return set(np.flatnonzero(sample.numeric & ~bare & ~needed & bare.any()).tolist())
