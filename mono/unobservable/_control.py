"""The control variable of Imbens and Newey (2009), as estimated in Section 8.2."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mono.core._columns import columns_of
from mono.core._errors import InputError
from mono.core._options import whole_number
from mono.core._sample import columns_up_to, complete_values
from mono.core._types import Columns, Floats, NanPolicy
from mono.parallel._progress import progress_bar
from mono.unobservable import _smoothing
from mono.unobservable._options import MIN_ROWS, MOST_COLUMNS, check_size
from mono_cy import _local_polynomial

_MOST_ROWS = 50_000
_BLOCK = 64


def control_variable(
    x: Columns,
    instrument: Columns,
    *,
    covariates: Columns = None,
    bandwidth: Sequence[float] | float | str | None = None,
    discrete: Any = None,
    degree: int = 2,
    data: Any = None,
    nan_policy: NanPolicy = "raise",
) -> Floats:
    """Estimate z = F(x | instrument, covariates), equation (8.3), for each row.

    If x rises with a scalar first-stage error, and the instrument and covariates are
    independent of all errors, then x is independent of the outcome's error given z.

    Parameters
    ----------
    x : array_like or str
        The endogenous regressor, which should be continuous.
    instrument, covariates : array_like or str or list of str
        At most three of their columns can be smoothed; discrete ones with few values
        are matched exactly, and do not count.
    bandwidth : sequence of float or "paper", optional
        The Gaussian kernel's standard deviation for each column of the instrument,
        then of the covariates; 0 matches exactly. The default is Silverman's rule,
        with standard deviations capped against outliers. "paper" does not cap them.
    discrete : list, optional
        As in `structural_function`, for the same columns as `bandwidth`.
    degree : int
        Of the local polynomial, from 0 to 3.
    data : DataFrame or mapping, optional
        Where column names are looked up.
    nan_policy : {"raise", "omit"}
        With "omit" an incomplete row gets NaN, so that z still lines up with the data.

    Returns
    -------
    ndarray
        Values in [0, 1], in row order.

    Raises
    ------
    InputError
        If the input is wrong, or has more than 50,000 rows.

    Examples
    --------
    >>> import mono
    >>> data = mono.datasets.engel95()
    >>> z = mono.control_variable("logexp", "logwages", covariates="nkids", data=data)
    >>> print(z.mean().round(2), z.std().round(2))
    0.51 0.29
    """
    given = columns_up_to(MOST_COLUMNS, "instrument", instrument, data)
    if covariates is not None:
        given += columns_of("covariates", covariates, data)
    (target, *values), complete = complete_values(
        columns_up_to(1, "x", x, data) + given, nan_policy, MIN_ROWS
    )
    check_size(len(target), _MOST_ROWS)
    degree = whole_number("degree", degree, 0, 3)
    if _smoothing.has_few_values(target):
        raise InputError(
            f"x has only {len(np.unique(target))} distinct values. Its rank identifies "
            "the first-stage error only if it is continuous."
        )
    # A fixed order of summation makes the result independent of the rows' order.
    order = np.lexsort((*values, target))
    u, names = np.column_stack(values)[order], [column.name for column in given]
    flags = _smoothing.discrete_columns(discrete, u, names)
    widths = _smoothing.given_bandwidths(bandwidth, u, names)
    matched = _smoothing.matched_columns(u, flags) if widths is None else widths == 0
    _smoothing.check_smoothed(matched, "instrument with covariates")
    if widths is None:
        rate = 1 / (4 + np.sum(~matched))
        widths = 1.06 * len(u) ** -rate * _smoothing.spreads(u, bandwidth is None)

    scaled = (u - u[0])[:, ~matched] / widths[~matched]
    z = np.full(len(complete), np.nan)
    for rows in _smoothing.cells(u[:, matched]).values():
        z[np.flatnonzero(complete)[order[rows]]] = _own_levels(
            target[order[rows]], scaled[rows], degree
        )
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
