"""Ranks, with ties sharing the middle of theirs."""

import numpy as np

from mono.core._types import Floats, Indices


def mid_ranks(x: Floats) -> tuple[Floats, Floats, Indices]:
    """The distinct values, their mid-ranks on [0, 1], and each row's place among them."""
    values, code, counts = np.unique(x, return_inverse=True, return_counts=True)
    return values, (np.cumsum(counts) - counts / 2) / len(x), code
