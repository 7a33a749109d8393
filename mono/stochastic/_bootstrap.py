"""The paper's bootstrap. New rows of x change the weights, so nothing is kept."""

import numpy as np

from mono.core._scheme import Scheme
from mono.core._types import Floats
from mono.stochastic._kendall_process import KendallProcess
from mono_cy import _kendall


def bootstrap_suprema(
    process: KendallProcess, monotone: bool, rng: np.random.Generator, size: int
) -> Floats:
    """The statistic of `size` samples whose x and y are drawn separately."""
    level, lowest, highest = process.null_levels(monotone)
    x_rows, y_rows = Scheme(process.n).rows(rng, (2, size, process.n))
    return _kendall.bootstrap_suprema(
        process.windows, x_rows, level[y_rows], lowest, highest
    )
