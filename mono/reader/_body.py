"""Collecting the wanted columns of a table's body, and checking its rows."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mono.core._errors import InputError, warn
from mono.core._types import Indices
from mono.reader._batch import Batch
from mono.reader._cells import WHOLE, Cells, letterless, padded
from mono.reader._footer import Summaries, footer_length
from mono.reader._grid import Grid
from mono.reader._layout import Layout, Top, no_data
from mono.reader._limits import check_cells
from mono.reader._options import SAMPLE_ROWS, FileOptions, flag


class Source(Protocol):
    """A text file or a sheet."""

    top: Top

    def batches(self, layout: Layout, places: Sequence[int]) -> Iterator[Batch]:
        """These columns, from the first row of data on."""


@dataclass(frozen=True)
class Body:
    """The rows of data."""

    rows: Indices  # their numbers in the file
    # By place. A chunk is text, or the integers that the text spelled.
    chunks: dict[int, list[Cells]]
    ends: Grid  # the first and last rows, with every field
    doubt: str | None  # why one of the rows may be no data

    def column(self, place: int) -> Cells:
        """A column, as integers if it held whole numbers and nothing else."""
        chunks = self.chunks[place]
        if all(pa.types.is_integer(chunk.type) for chunk in chunks):
            kind = max((chunk.type for chunk in chunks), key=lambda t: t.bit_width)
        else:
            kind = pa.string()
        cells = pa.chunked_array([chunk.cast(kind) for chunk in chunks])
        return cells[: len(self.rows)]


def read_body(
    source: Source, layout: Layout, places: Sequence[int], options: FileOptions
) -> Body:
    """Read the columns at these places, down to the footer."""
    summaries = Summaries(layout)
    whole = layout.sample.matches(f"{WHOLE}|").all(axis=0)
    integers = set(np.flatnonzero(whole).tolist()) - layout.quoted
    chunks: dict[int, list[Cells]] = {place: [] for place in places}
    misfits: dict[int, int] = {}
    short: dict[int, str] = {}
    numbers, total = [], 0
    recent: deque[Batch] = deque()
    for batch in source.batches(layout, sorted({*places, *summaries.places})):
        if not len(batch.rows):
            continue
        total += len(batch.rows)
        check_cells(total, len(chunks))
        summaries.note(batch)
        for place, column in chunks.items():
            cells = batch.columns[place]
            packed = _packed(cells) if place in integers else None
            column.append(cells if packed is None else packed)
            if packed is None:
                integers.discard(place)
        numbers.append(batch.rows)
        misfits |= batch.misfits
        short |= batch.short
        recent.append(batch)
        while (
            sum(len(each.rows) for each in recent) - len(recent[0].rows) >= SAMPLE_ROWS
        ):
            recent.popleft()
        # No footer explains so many.
        if len(misfits) > SAMPLE_ROWS + (options.footer or 0):
            raise _misfit(misfits, layout, source.top)
    last = [item for batch in recent for item in batch.last().items()]
    end = Grid(dict(last[-SAMPLE_ROWS:]), options.codes)
    footer = options.footer
    if footer is None:
        footer = footer_length(end, layout, summaries)
    if footer >= total:
        raise no_data(layout.header)
    rows = np.concatenate(numbers)[: total - footer]
    if misfits and min(misfits) <= rows[-1]:
        raise _misfit(misfits, layout, source.top)
    records = {**layout.sample.records, **end.records}
    ends = Grid({row: fields for row, fields in records.items() if row <= rows[-1]})
    if kept := [name for row, name in short.items() if row <= rows[-1]]:
        warn(
            f"{kept[0]} has too few fields ({len(kept):,} such in all). The last "
            "columns were taken to be the missing ones."
        )
    return Body(rows, chunks, ends, summaries.doubt(rows, ends))


def _packed(cells: Cells) -> Cells | None:
    """The smallest integers that give the text back, in a fraction of its room."""
    if not letterless(cells) or padded(cells, whole=True):
        return None
    try:
        values = cells.cast(pa.int32())
    except pa.ArrowInvalid:
        return None
    largest = max(abs(end.as_py() or 0) for end in pc.min_max(values).values())
    smallest = pa.from_numpy_dtype(np.min_scalar_type(-largest - 1))
    return values.cast(smallest, safe=False)


def _misfit(misfits: dict[int, int], layout: Layout, top: Top) -> InputError:
    row, sep = min(misfits), top.dialect and top.dialect.sep
    advice = f"Put quotation marks around values that hold {sep!r}"
    if misfits[row] < layout.named and sep == " ":
        advice = "Write NA for each blank, quote names of several words"
    elif misfits[row] == layout.length == layout.named + 1:
        advice = f"Name every column, quote values that hold {sep!r}"
    return InputError(
        f"row {row:,} has {misfits[row]} fields, but the names in row {layout.header:,} "
        f"have {len(layout.names)}. {advice}, or pass {flag('sep')} or {flag('header')}."
    )
