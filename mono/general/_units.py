"""Numbering the independent units, whatever their labels and the order of the rows."""

import numpy as np

from mono.core._types import Floats, Indices

# A bundle of independent units is a cluster too. With this many, a standard error's own
# relative error is about 1%, and memory stays bounded.
MOST_UNITS = 4096


def bundled(unit: Indices, marks: Floats) -> tuple[Indices, int]:
    """Number the units by their sums of `marks`, bundle them if many, and count them."""
    sums = np.bincount(unit, marks)
    # Neighbours in that order are alike. Dealt in turn, they would make bundles alike.
    numbers = np.empty(len(sums), dtype=np.intp)
    numbers[np.argsort(sums)] = np.random.default_rng(0).permutation(len(sums))
    return (numbers % MOST_UNITS)[unit], min(len(sums), MOST_UNITS)


def arbitrary(count: int) -> Floats:
    """Fixed numbers with no pattern, so that different units get different sums."""
    return 1 + np.random.default_rng(0).random(count)
