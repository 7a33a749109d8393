"""Stata's numbers, which pandas reads many times as fast as ReadStat, and its dates."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from mono.core._errors import ignoring
from mono.reader._limits import rows_bar

_BYTES_AT_ONCE = 30_000_000
_MONTHS_IN = {"m": 1, "q": 3, "h": 6}


def read_numbers(path: Path, places: list[int], rows: int) -> dict[int, pd.Series]:
    """The numeric columns at these places, some rows at a time."""
    size = max(_BYTES_AT_ONCE * rows // path.stat().st_size, 1)
    plain = {"convert_dates": False, "convert_categoricals": False}
    with (
        ignoring(r"\s*One or more strings"),  # text is not taken from here
        pd.read_stata(path, iterator=True, **plain) as reader,
        rows_bar(rows) as bar,
    ):
        stored, parts = list(reader.variable_labels()), []
        for start in range(0, rows, size):
            part = reader.read(size, columns=[stored[place] for place in places])
            parts.append(part.copy())  # or it could keep every column in memory
            bar.update(min(size, rows - start))
    return {
        place: pd.concat([part[stored[place]] for part in parts], ignore_index=True)
        for place in places
    }


def as_dates(values: pd.Series, shown: str) -> pd.Series:
    """Stata counts periods from 1960, and only a column's format tells which."""
    if not (found := re.match("%-?(?:t([cCdwmqh])|d)", shown)):
        return values
    unit, known = found[1] or "d", values.notna().to_numpy()
    counts = np.floor(values.fillna(0).to_numpy(float)).astype(np.int64)
    if unit == "w":  # every year has 52
        years = np.datetime64("1960") + counts // 52
        dates = years.astype("datetime64[D]") + 7 * (counts % 52)
    elif unit in _MONTHS_IN:
        dates = np.datetime64("1960-01") + counts * _MONTHS_IN[unit]
    else:
        dates = np.datetime64("1960-01-01", "D" if unit == "d" else "ms") + counts
    return pd.Series(
        dates.astype("datetime64[ms]" if unit in "cC" else "datetime64[s]")
    ).where(known)
