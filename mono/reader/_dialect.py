"""How a text file separates and quotes its fields."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import pyarrow as pa

from mono.reader._cells import NUMBER, matches, uncommented

_SAMPLE_CHARACTERS = 1000  # of each line
_MOST_LINES = 10  # of one field


@dataclass(frozen=True)
class Dialect:
    """The separator, and the quotation mark."""

    sep: str
    quote: str

    @classmethod
    def of(cls, lines: Sequence[str], sep: str | None) -> "Dialect":
        """Judge it from the first lines."""
        lines = [line[:_SAMPLE_CHARACTERS].strip(" \n") for line in _rejoined(lines)]
        lines = [line for line in lines if uncommented(line) == line] or lines
        wrapped = re.compile(r"(^|[\t;|, ])'[^']*'($|[\t;|, ])")
        single = sum(bool(wrapped.search(line)) for line in lines)
        double = any('"' in line for line in lines)
        quote = "'" if 2 * single > len(lines) and not double else '"'
        return cls(sep or _separator(lines, quote), quote)

    def is_regular(self, block: pa.Buffer) -> bool:
        """Whether each line is a row, quoted as the standard has it."""
        sep, quote = f"\\x{ord(self.sep):02x}", self.quote
        bare = f" *(?:[^{quote}{sep}\\n ][^{sep}\\n]*)?"
        field = f"(?:{quote}(?:[^{quote}\\n]|{quote}{quote})*{quote}|{bare})"
        if self.sep == " ":
            field = field.replace(bare, f"[^{quote} \\n][^ \\n]*")
        ends = pa.array([0, len(block)], pa.int32()).buffers()[1]
        whole = pa.Array.from_buffers(pa.binary(), 1, [None, ends, block])
        return matches(whole, f"(?:{field}[{sep}\\n])*")[0].as_py()

    def loosely(self, line: str) -> list[re.Match[str]] | None:
        """The fields of a line, whatever its habit of quoting; None if one is not closed."""
        line = line.strip(" \n") if self.sep == " " else line.rstrip("\n")
        fields, start = [], 0
        while start <= len(line):
            if not (field := self._field.match(line, start)):
                return None
            fields.append(field)
            start = field.end() + 1
        return fields

    def text(self, field: re.Match[str]) -> str:
        """What a field from `loosely` says."""
        if field["escaped"] is not None:
            return re.sub(rf"\\([\\{self.quote}])", r"\1", field["escaped"])
        if field["doubled"] is not None:
            return field["doubled"].replace(2 * self.quote, self.quote)
        return field["nested"] or field["bare"]

    def quoted(self, line: str) -> list[bool]:
        """Whether each field of a line stands in quotation marks."""
        fields = self.loosely(line) if self.quote in line else None
        return [field["bare"] is None for field in fields or ()]

    @cached_property
    def _field(self) -> re.Pattern[str]:
        s, q = re.escape(self.sep), self.quote
        padding = "" if self.sep == " " else " *"
        return re.compile(
            f" *+(?:{q}(?P<doubled>(?:[^{q}]|{q}{q})*+){q}"
            rf"|{q}(?P<escaped>(?:[^{q}\\]|\\.)*+){q}"  # "the \"best\" one"
            f"|{q}(?P<nested>[^{q}]*(?:{q}[^{q}{s}]+{q}[^{q}]*)+?){q}"  # "the "best" one"
            f"|(?P<bare>(?:{q}[^{q}]*{q}|(?!{q}))[^{s}]*)"  # "Best" Foods
            f"){padding}(?={s}|$)"
        )


def _rejoined(lines: Sequence[str]) -> list[str]:
    """With the lines of a quoted field as one. A stray mark joins only a few."""
    rows, start = [], 0
    odd = [line.count('"') % 2 for line in lines]
    while start < len(lines):
        following = odd[start + 1 : start + _MOST_LINES] if odd[start] else []
        end = start + 1 + (following.index(1) + 1 if 1 in following else 0)
        rows.append("".join(lines[start:end]).replace("\n", " "))
        start = end
    return rows


def _separator(lines: list[str], quote: str) -> str:
    """Of those that split most rows, the one that leaves the most text as numbers."""
    scores: dict[str, int] = {}
    for sep in "\t;|, ":
        rows = [next(csv.reader([x], delimiter=sep, quotechar=quote)) for x in lines]
        splits = 2 * sum(len(row) > 1 for row in rows) > len(rows)
        if splits and not (sep == " " and scores):
            cells = pa.array([cell.strip() for row in rows for cell in row])
            numbers = cells.filter(matches(cells, f"{NUMBER}(?: [a-z]{{1,2}})?"))
            scores[sep] = sum(map(len, numbers.to_pylist()))
    return max(scores, key=scores.__getitem__, default=",")
