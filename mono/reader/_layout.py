"""Where in a grid the table is: below titles and units, above totals and notes."""

import numpy as np
import pandas as pd

from mono.core._errors import InputError, warn
from mono.reader._grid import TEXT, Grid, readable
from mono.reader._numbers import MISSING, NUMBER
from mono.reader._options import SAMPLE_ROWS, FileOptions, flag

_SUMMARY = (
    r"(?i:(?:\S+ )?(?:sub-?)?total[es]?|sum|mean|average|summe|gesamt|insgesamt|"
    r"somme|suma|totaal|итого|合计|合計):?"
)


def find_table(grid: Grid, options: FileOptions) -> tuple[list[str], pd.DataFrame]:
    """The column names, and the rows of data."""
    header = options.header or _header(grid.cells.iloc[:SAMPLE_ROWS])
    if header not in grid.cells.index:
        raise InputError(f"row {header:,} is blank, so it cannot be the header.")
    names, body = grid.cells.loc[header], grid.cells.loc[header + 1 :]
    body = _without_units(body, options.codes)
    if options.footer is None:
        body = _without_footer(body)
    else:
        body = body.iloc[: max(len(body) - options.footer, 0)]
    if body.empty:
        raise InputError(f"it has no data below the names in row {header:,}.")
    if grid.sep:
        _check_lengths(grid, header, body)
    used = (names != "") | (body != "").any()
    labels = [readable(name) or f"column {k + 1}" for k, name in names[used].items()]
    return labels, body.loc[:, used]


def _matches(cells: pd.DataFrame, pattern: str) -> pd.DataFrame:
    texts = cells.to_numpy()
    found = pd.Series(texts.ravel(), dtype=TEXT).str.fullmatch(pattern).to_numpy(bool)
    return pd.DataFrame(found.reshape(texts.shape), cells.index, cells.columns)


def _header(top: pd.DataFrame) -> int:
    """The first of the fullest rows without numbers, if it could head all the data."""
    filled = (~_matches(top, MISSING)).sum(axis=1)
    numeric = _matches(top, NUMBER).any(axis=1)
    if not numeric.all():
        row = filled[~numeric].idxmax()
        data_above = (filled[numeric].loc[:row] >= filled[row]).any()
        if 2 * filled[row] >= filled.max() and not data_above:
            return int(row)
    raise InputError(
        "no row is clearly the row of column names. Add one, or if some of the names "
        f"are numbers, pass its number as {flag('header')}."
    )


def _without_units(body: pd.DataFrame, codes: list[str]) -> pd.DataFrame:
    """Leave out the first rows if they have only words where others have numbers."""
    top = body.iloc[:SAMPLE_ROWS]
    numbers, present = (
        _matches(top, NUMBER),
        ~(_matches(top, MISSING) | top.isin(codes)),
    )
    numeric = (2 * numbers.sum() > present.sum()).to_numpy()
    units = present.loc[:, numeric].any(axis=1) & ~numbers.loc[:, numeric].any(axis=1)
    count = int(units.cummin().sum())
    for row in top.index[:count]:
        warn(
            f"{_quoted(body, row)} holds no numbers, and was left out. If it has the "
            f"column names, pass {flag('header', int(row))}."
        )
    return body.iloc[count:]


def _without_footer(body: pd.DataFrame) -> pd.DataFrame:
    """Leave out the last rows if they are notes, or are labelled as totals."""
    summary = pd.Series(False, body.index)
    for _, cells in body.items():
        words = cells[~cells.str[-1:].str.isdigit()]  # the pattern is slow on numbers
        labels = words[words.str.fullmatch(_SUMMARY)]
        # A label that recurs, such as the grade "average", is a category.
        recurs = labels.duplicated(keep=False) & ~labels.str.contains("(?i)sub")
        summary[labels.index[~recurs]] = True
    end = body.iloc[-SAMPLE_ROWS:]
    numbers, present = _matches(end, NUMBER).any(axis=1), ~_matches(end, MISSING)
    note = (present.sum(axis=1) == 1) & ~numbers & numbers.any()
    if body.shape[1] > 1:  # or a word among the numbers could pass for a note
        summary[note.index[note[::-1].cummin()[::-1]]] = True
    kept = len(body) - int(summary[::-1].cummin().sum())
    if kept < len(body):
        warn(
            f"{_quoted(body, body.index[kept])} and any below it were left out, as "
            f"totals or notes. To keep them, pass {flag('footer', 0)}."
        )
    if summary.iloc[:kept].any():
        warn(
            f"{_quoted(body, summary.idxmax())} looks like a total, but is among the "
            "data and was kept. Delete such rows."
        )
    return body.iloc[:kept]


def check_last_row(values: pd.Series, name: str) -> None:
    """Refuse a column that ends in its own sum, which no label gave away."""
    others, last = values.iloc[:-1].dropna(), values.iloc[-1]
    stands_out = (
        np.count_nonzero(others) >= 5 and others.abs().max() < abs(last) < np.inf
    )
    # The rows may have been rounded after they were added.
    if stands_out and np.isclose(others.sum(), last, rtol=1e-4, atol=0):
        raise InputError(
            f"row {values.index[-1]:,} holds the sum of column {name!r}. If it is "
            f"a total, pass {flag('footer')} with the number of rows to leave out; "
            f"if it is data, {flag('footer', 0)}."
        )


def _check_lengths(grid: Grid, header: int, body: pd.DataFrame) -> None:
    """A row of another length may have its values under the wrong names."""
    named, lengths = grid.lengths[header], grid.lengths[body.index]
    usual = lengths.mode()[0]
    long = (lengths > max(named, usual)) | (body.iloc[:, named:] != "").any(axis=1)
    if long.any():
        row = long.idxmax()
        raise InputError(
            f"row {row:,} has {lengths[row]} fields, but the names in row {header:,} "
            f"have {named}. Put quotation marks around values that hold {grid.sep!r}, "
            f"or pass {flag('sep')} or {flag('header')}."
        )
    # Separators at the end of the names alone do not make every row short.
    last_name = np.flatnonzero(grid.cells.loc[header] != "")[-1]
    short = lengths < min(named, max(usual, last_name + 1))
    if short.any():
        warn(
            f"{_quoted(body, short.idxmax())} has too few fields ({short.sum():,} such "
            "in all). The last columns were taken to be the missing ones."
        )


def _quoted(cells: pd.DataFrame, row: int) -> str:
    text = readable(next(filter(None, cells.loc[row])))
    return f"Row {row:,} ({text[:40]!r})"
