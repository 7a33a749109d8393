"""The evidence for a column's decimal mark."""

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

from mono.reader._cells import (
    MISSING,
    NUMBER,
    OTHER_MARK,
    SPELLINGS,
    UNITS,
    Cells,
    blanked,
    count,
    filled,
    matches,
)
from mono.reader._codes import are_codes, are_quantities
from mono.reader._grid import Grid


def proofs(cells: Cells) -> dict[str, int]:
    """For each decimal mark, the first cell that is a number under it alone, if any."""
    fits = {mark: matches(cells, pattern) for mark, pattern in SPELLINGS.items()}
    first = {
        mark: pc.index(pc.and_not(fits[mark], fits[other]), True).as_py()
        for mark, other in OTHER_MARK.items()
    }
    return {mark: index for mark, index in first.items() if index >= 0}


def marks_in(sample: Grid, quoted: set[int]) -> Iterator[str]:
    """The marks that the columns of quantities prove. Dates and codes prove nothing."""
    for place, texts in enumerate(sample.cells.T):
        cells = pa.array(texts, pa.string())
        cells = blanked(cells, matches(cells, MISSING))
        numeric = 2 * count(cells, NUMBER) > filled(cells)
        if numeric and are_quantities(cells) and not are_codes(cells, place in quoted):
            yield from proofs(without_unit(cells))


def look_grouped(cells: Cells) -> bool:
    """Whether 622 and 866 stand beside 2.509, as only thousands would have it."""
    hundreds = cells.filter(matches(cells, "-?[1-9][0-9]{2}"))
    return len(hundreds.unique()) >= 3


def without_unit(cells: Cells) -> Cells:
    """Drop a currency sign, or apply a percent sign, if every number has the same."""
    if not count(cells, f".*[{UNITS}].*"):
        return cells
    numbers = cells.filter(matches(cells, NUMBER))
    for unit in UNITS:
        if pc.all(pc.match_substring(numbers, unit)).as_py():
            bare = pc.replace_substring_regex(cells, f" ?[{unit}] ?", "")
            return pc.binary_join_element_wise(bare, "e-2", "") if unit == "%" else bare
    return cells
