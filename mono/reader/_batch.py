"""Some rows of a table's body, as columns of text."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mono.core._types import Indices
from mono.reader._cells import Cells, blanked
from mono.reader._grid import Records, named_row
from mono.reader._layout import Layout
from mono.reader._options import SAMPLE_ROWS


@dataclass(frozen=True)
class Batch:
    """Rows that are not blank."""

    rows: Indices  # their numbers in the file
    columns: dict[int, Cells]  # by place
    last: Callable[[], Records]  # the last rows, with every field
    # The rows whose values cannot be matched to the names, and their numbers of fields.
    misfits: dict[int, int] = field(default_factory=dict)
    short: dict[int, str] = field(default_factory=dict)  # as a message names them

    @classmethod
    def of(cls, records: Records, layout: Layout, places: Sequence[int]) -> "Batch":
        """From rows that were split one by one."""
        width, most = len(layout.names), max(layout.named, layout.length)
        long = {
            k: len(v) for k, v in records.items() if len(v) > most or any(v[width:])
        }
        short = {k: named_row(k, v) for k, v in records.items() if len(v) < width}
        fields = list(zip_longest(*(v[:width] for v in records.values()), fillvalue=""))
        fields += [("",) * len(records)] * (width - len(fields))
        texts = {place: pa.array(fields[place], pa.string()) for place in places}
        columns = {k: blanked(text, pc.equal(text, "")) for k, text in texts.items()}
        last = {row: records[row] for row in list(records)[-SAMPLE_ROWS:]}
        return cls(np.array(list(records), np.intp), columns, lambda: last, long, short)
