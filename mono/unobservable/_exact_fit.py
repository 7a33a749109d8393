"""Data in which y has no variation of its own, so that no unobservable is left to test."""

import numpy as np

from mono.core._errors import InputError
from mono.core._rows import Rows
from mono.core._types import Floats
from mono.unobservable._smoothing import cells, exponents, spread, spreads


def check_not_exact(sample: Rows) -> None:
    """Refuse a y that x, or x and z, fix."""
    given, scales = sample.x, sample.x_scales
    for columns, names in (
        (given, scales),
        (np.c_[given, sample.matrix("z")], (*scales, *sample.scales("z"))),
    ):
        if _is_function(sample.y, columns):
            raise InputError(
                f"{sample.y_name} is an exact function of "
                f"{' and '.join(scale.name for scale in names)}, so there is no "
                "unobservable to test. Check that it was not computed from "
                f"{'them' if len(names) > 1 else 'it'}."
            )


def _is_function(y: Floats, columns: Floats) -> bool:
    """A polynomial, a monotone function of one column, or a value for each cell."""
    groups = cells(columns).values()
    if 2 * len(groups) <= len(y) and not any(np.ptp(y[rows]) for rows in groups):
        return True
    return any(_is_monotone(y, column) for column in columns.T) or _is_cubic(y, columns)


def _is_monotone(y: Floats, column: Floats) -> bool:
    order = np.argsort(column)
    steps, tied = np.diff(y[order]), np.diff(column[order]) == 0
    # A y that is nearly constant can be in order by chance.
    varied = np.count_nonzero(steps) >= 10
    ordered = steps.min() >= 0 or steps.max() <= 0
    return bool(varied and ordered and not steps[tied].any())


def _is_cubic(y: Floats, columns: Floats) -> bool:
    """Or of a lower degree, if a cubic would have under two rows for each term."""
    scaled = (columns - np.median(columns, axis=0)) / spreads(columns, capped=True)
    y, count = y - np.median(y), columns.shape[1]
    for degree in (1, 2, 3):
        if 2 * len(powers := exponents(count, degree)) > len(y):
            break
        terms = np.column_stack([np.prod(scaled**row, axis=1) for row in powers])
        left = y - terms @ np.linalg.lstsq(terms, y)[0]
        if np.abs(left).max() <= 1e-9 * spread(y):
            return True
    return False
