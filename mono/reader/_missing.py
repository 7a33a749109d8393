"""The caller's codes for a missing value, however the file stores them."""

from decimal import Decimal

import numpy as np
import pandas as pd


def without_codes(frame: pd.DataFrame, codes: list[str]) -> pd.DataFrame:
    """Blank the cells that hold a code, as text or as a number."""
    if not codes:
        return frame
    numbers = pd.to_numeric(pd.Series(codes, dtype=object), errors="coerce").dropna()
    exact = [*codes, *numbers, *(Decimal(str(number)) for number in numbers)]
    # Stata's default type holds -99.9 as -99.9000015.
    with np.errstate(over="ignore"):
        single = numbers.to_numpy(np.float32)
    coded = [
        column.isin(single if column.dtype == np.float32 else exact)
        for _, column in frame.items()
    ]
    return frame.mask(np.column_stack(coded))
