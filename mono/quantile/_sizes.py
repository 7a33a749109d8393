"""A measure of size that neither outliers nor a majority of zeros upset."""

import numpy as np

from mono.core._types import Floats


def typical_size(values: Floats) -> float:
    """The median absolute value, or the mean one if most are zero up to rounding.

    Beside a value over 1e13 n times their size, the rest look like rounding too. Only
    the caller can tell the two apart, and must pull such a value in first.
    """
    return float(typical_sizes(values.reshape(1, -1))[0])


def typical_sizes(rows: Floats) -> Floats:
    """The `typical_size` of each row."""
    sizes = np.abs(rows)
    median, mean = np.median(sizes, axis=1), np.mean(sizes, axis=1)
    return np.where(median > 1e-13 * mean, median, mean)
