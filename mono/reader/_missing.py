"""The caller's codes for a missing value, however the file stores them."""

from decimal import Decimal

import numpy as np
import pandas as pd


def without_codes(column: pd.Series, codes: list[str]) -> pd.Series:
    """Blank the cells that hold a code, as text, as a number or as a date."""
    if not codes:
        return column
    texts = pd.Series(codes, dtype=object)
    if column.dtype.kind == "M":
        dates = texts[texts.str.match("[0-9]{4}-")]
        coded = pd.to_datetime(dates, format="ISO8601", errors="coerce").dropna()
        return column.mask(column.dt.tz_localize(None).isin(coded))
    numbers = pd.to_numeric(texts, errors="coerce").dropna()
    if column.dtype == np.float32:
        # Stata's default type holds -99.9 as -99.9000015.
        with np.errstate(over="ignore"):
            return column.mask(column.isin(numbers.to_numpy(np.float32)))
    if column.dtype == np.float64:
        return column.mask(column.isin(numbers.to_numpy(np.float64)))
    exact = [*codes, *numbers, *(Decimal(str(number)) for number in numbers)]
    return column.mask(column.isin(exact))
