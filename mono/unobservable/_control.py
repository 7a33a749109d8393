"""The control variable of Imbens and Newey (2009), as estimated in Section 8.2."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mono.core._types import Floats
from mono.core._variables import Variable
from mono.parallel._progress import progress_bar
from mono.unobservable import _smoothing
from mono_cy import _local_polynomial

_BLOCK = 64


def conditional_ranks(
    x: Floats,
    variables: Sequence[Variable],
    bandwidth: Any,
    discrete: Any,
    degree: int,
) -> Floats:
    """Equation (8.3): F(x | the given columns) at each row."""
    given, scales = [v.values for v in variables], [v.scale for v in variables]
    # A fixed order of summation makes the result independent of the rows' order.
    order = np.lexsort((*given, x))
    u = np.column_stack(given)[order]
    flags = _smoothing.discrete_columns(discrete, u, scales)
    widths = _smoothing.given_bandwidths(bandwidth, u, scales)
    matched = _smoothing.matched_columns(u, flags) if widths is None else widths == 0
    _smoothing.check_smoothed(matched, "instrument with covariates")
    if widths is None:
        rate = 1 / (4 + np.sum(~matched))
        widths = 1.06 * len(u) ** -rate * _smoothing.spreads(u, bandwidth is None)

    scaled = (u - u[0])[:, ~matched] / widths[~matched]
    z = np.empty(len(x))
    for rows in _smoothing.cells(u[:, matched]).values():
        z[order[rows]] = _own_levels(x[order[rows]], scaled[rows], degree)
    return z


def _own_levels(x: Floats, u: Floats, degree: int) -> Floats:
    """The fitted chance of a value up to each row's own, for sorted x."""
    if not u.shape[1]:
        return np.searchsorted(x, x, side="right") / len(x)
    terms, levels = _smoothing.exponents(u.shape[1], degree), np.empty(len(x))
    columns, u = np.ascontiguousarray(u.T), np.ascontiguousarray(u)
    with progress_bar(None, len(x), "row") as bar:
        for start in range(0, len(x), _BLOCK):
            block = slice(start, start + _BLOCK)
            weights = _local_polynomial.weights(columns, terms, u[block])
            levels[block] = np.sum(weights, axis=1, where=x <= x[block, None])
            bar.update(len(weights))
    return np.clip(levels, 0, 1)
