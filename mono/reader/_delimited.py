"""CSV, TSV and other text with a separator. Arrow parses each block that is regular."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from io import StringIO
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from mono.core._errors import warn
from mono.reader._aligned import aligned
from mono.reader._batch import Batch
from mono.reader._cells import blanked, filled, plain, spaceless
from mono.reader._dialect import Dialect
from mono.reader._encoding import encoding_of, undecodable
from mono.reader._grid import Records
from mono.reader._layout import Layout, Top
from mono.reader._limits import bytes_bar
from mono.reader._options import SAMPLE_ROWS, FileOptions
from mono.reader._records import Splitter

# Characters for each column, so that a wide file's blocks have enough rows.
BLOCK_PER_COLUMN = 150_000
LINES_PER_PIECE = 1000
_LARGEST_BLOCK = 16_000_000


class TextFile:
    """The top of a text file, and its body in batches."""

    def __init__(self, path: Path, options: FileOptions) -> None:
        self._path, self._encoding = path, options.encoding or encoding_of(path)
        above = (options.header or 1) - 1
        with self._opened() as stream:
            lines = filter(str.strip, map(plain, islice(stream, above, None)))
            self._dialect = Dialect.of([*islice(lines, SAMPLE_ROWS)], options.sep)
        with self._opened() as stream:
            rows = islice(enumerate(Splitter(stream, self._dialect), 1), above, None)
            top = dict(
                islice(((k, row) for k, row in rows if any(row[0])), SAMPLE_ROWS)
            )
        self._lines = {row: "".join(lines) for row, (_, lines) in top.items()}
        records = {row: fields for row, (fields, _) in top.items()}
        self.top = Top(records, self._dialect, self._lines)
        self._swallowed = False

    @contextmanager
    def _opened(self) -> Iterator[TextIO]:
        try:
            with self._path.open(encoding=self._encoding) as stream:
                yield stream
        except UnicodeDecodeError:
            with self._path.open(encoding=self._encoding, errors="replace") as stream:
                bad = (k for k, line in enumerate(stream, 1) if "\ufffd" in line)
                raise undecodable(f"line {next(bad, 1):,}", self._encoding) from None
        except UnicodeError:  # UTF-16 without its mark
            raise undecodable("line 1", self._encoding) from None

    def batches(self, layout: Layout, places: Sequence[int]) -> Iterator[Batch]:
        """These columns, from the first row of data on."""
        size = min(BLOCK_PER_COLUMN * max(layout.length, 20), _LARGEST_BLOCK)
        total = self._path.stat().st_size
        with self._opened() as stream, bytes_bar(total, "Reading") as bar:
            splitter = Splitter(stream, self._dialect)
            for _ in islice(splitter, layout.sample.rows[0] - 1):
                pass
            yield from self._in_pieces(splitter, layout, places)
            while block := _decoded(stream, size):
                if batch := self._regular(block, splitter, layout, places):
                    yield batch
                else:
                    splitter.waiting.extend(StringIO(block.decode()))
                    yield from self._in_pieces(splitter, layout, places)
                bar.update(stream.buffer.tell() - bar.n)

    def _in_pieces(
        self, splitter: Splitter, layout: Layout, places: Sequence[int]
    ) -> Iterator[Batch]:
        """The waiting lines. An odd row slows down only those near it."""
        while lines := list(islice(splitter.waiting, LINES_PER_PIECE)):
            if batch := self._regular(
                "".join(lines).encode(), splitter, layout, places
            ):
                for _ in lines:
                    splitter.waiting.popleft()
            yield batch or self._irregular(splitter, len(lines), layout, places)

    def _regular(
        self, block: bytes, splitter: Splitter, layout: Layout, places: Sequence[int]
    ) -> Batch | None:
        """None unless every line is blank or a row of the usual length."""
        sep, quote = self._dialect.sep, self._dialect.quote
        if not sep.isascii() or layout.length < len(layout.names):
            return None
        content = pa.py_buffer(block)
        if (ord(quote) in block or sep == " ") and not self._dialect.is_regular(
            content
        ):
            return None
        unnamed = range(len(layout.names), layout.length)
        names = [str(place) for place in (*places, *unnamed)]
        try:
            table = pyarrow.csv.read_csv(
                content,
                pyarrow.csv.ReadOptions(
                    use_threads=False,
                    block_size=len(content) + 1,
                    column_names=[str(place) for place in range(layout.length)],
                ),
                pyarrow.csv.ParseOptions(
                    delimiter=sep, quote_char=quote, ignore_empty_lines=False
                ),
                pyarrow.csv.ConvertOptions(
                    check_utf8=False,
                    column_types=dict.fromkeys(names, pa.string()),
                    include_columns=names,
                    null_values=[""],
                    strings_can_be_null=True,
                ),
            )
        except pa.ArrowInvalid:
            return None
        columns = {int(name): table[name].chunk(0) for name in names}
        for place, cells in columns.items():
            if not spaceless(cells):
                cells = pc.utf8_trim_whitespace(cells)
                columns[place] = blanked(cells, pc.equal(cells, ""))
        if any(filled(columns.pop(place)) for place in unnamed):
            return None
        rows = np.arange(splitter.row, splitter.row + len(table)) + 1
        if all(cells.null_count for cells in columns.values()):
            # Only its line tells a blank row from one with gaps in these columns.
            kept = np.any([cells.is_valid() for cells in columns.values()], axis=0)
            lines, nothing = block.split(b"\n"), f"{sep}{quote} \t".encode()
            for index in np.flatnonzero(~kept).tolist():
                kept[index] = bool(lines[index].strip(nothing))
            rows, columns = rows[kept], {k: v.filter(kept) for k, v in columns.items()}
        splitter.row += len(table)
        splitter.line += len(table)
        end, numbers = splitter.row, rows[-SAMPLE_ROWS:].tolist()

        def last() -> Records:
            lines = block.rsplit(b"\n", end - numbers[0] + 2)
            wanted = b"\n".join(lines[row - end - 2] for row in numbers).decode()
            split = Splitter(StringIO(wanted), self._dialect)
            return dict(zip(numbers, (fields for fields, _ in split), strict=True))

        return Batch(rows, columns, last)

    def _irregular(
        self, splitter: Splitter, count: int, layout: Layout, places: Sequence[int]
    ) -> Batch:
        """The rows that start in the next lines, split one by one."""
        records, misfits, end = {}, {}, splitter.line + count
        sep, width = self._dialect.sep, len(layout.names)
        for fields, lines in splitter:
            if len(lines) > 1 and not self._swallowed:
                self._check_lines(lines, splitter.line, layout)
            if any(fields):
                if sep == " " and len(fields) < width:
                    placed = aligned(
                        fields, lines[0], self._lines[layout.header], width
                    )
                    if not placed:
                        misfits[splitter.row] = len(fields)
                    fields = placed or fields
                records[splitter.row] = fields
            if splitter.line >= end:
                break
        batch = Batch.of(records, layout, places)
        batch.misfits.update(misfits)
        return batch

    def _check_lines(self, lines: list[str], last: int, layout: Layout) -> None:
        """Two stray quotation marks, such as ditto marks, make one field of whole rows."""
        counts = {line.count(self._dialect.sep) + 1 for line in lines}
        if layout.length > 1 and counts == {layout.length}:
            self._swallowed = True
            warn(
                f"Quotation marks join lines {last - len(lines) + 1:,} to {last:,} into "
                "one row, though each looks like a row. If they are, remove the marks."
            )


def _decoded(stream: TextIO, size: int) -> bytes:
    """The next lines, in UTF-8."""
    text = stream.read(size) + stream.readline()
    return (plain(text).removesuffix("\n") + "\n").encode() if text else b""
