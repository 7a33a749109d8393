"""Estimating a structural function that is monotone in its unobservable."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mono.core._errors import warn
from mono.core._results import Record
from mono.core._types import Columns, NanPolicy
from mono.parallel._blas import one_blas_thread
from mono.unobservable import _options
from mono.unobservable._estimator import Estimator
from mono.unobservable._function import StructuralFunction
from mono.unobservable._notes import cautions_for_fit

_MOST_ROWS = 20_000


def structural_function(
    x: Columns,
    y: Columns,
    z: Columns,
    *,
    bandwidth: Sequence[float] | float | str | None = None,
    x_star: Sequence[float] | float | None = None,
    weight: str | Sequence[float] | Callable[[float], float] = "beta",
    discrete: Any = None,
    degree: int = 1,
    detrend: bool = False,
    z_range: Sequence[float] | None = None,
    data: Any = None,
    nan_policy: NanPolicy = "raise",
) -> StructuralFunction:
    """Estimate m and A in y = m(x, A), after Hoderlein, Su and White (2011).

    m must be strictly increasing in the scalar A, and x independent of A given z.
    Each value of z then identifies m by Corollary 3.4, and the estimate is an average
    over z. `unobservable_monotonicity_test` tests these assumptions.

    Parameters
    ----------
    x : array_like or str or list of str
        The regressors, of shape (n,) or (n, d). At most three can be smoothed; those
        that are matched exactly do not count.
    y : array_like or str
        A continuous outcome.
    z : array_like or str
        One continuous variable: a proxy for A, or a `control_variable`.
    bandwidth : sequence of float or "paper", optional
        The Gaussian kernel's standard deviation for each column of x, then z, in their
        units; 0 matches a column exactly. The default is the paper's 1.06 S n^(-1/6),
        with each standard deviation S capped at 1.5 interquartile ranges. "paper" does
        not cap it.
    x_star : float or sequence of float, optional
        Where m(x, a) = a. By default the medians, within the commonest values of the
        columns that are matched exactly.
    weight : {"beta", "uniform"} or callable or sequence of float
        The distribution H over `z_range`: beta(3, 3), uniform, a density in z, or one
        weight for each of any number of equally spaced nodes. The first three use 30.
    discrete : list, optional
        The discrete columns of x: names, positions, or a flag for each. By default,
        those with at most 20 values. One with at most 5 values is matched exactly if
        that leaves 20 rows in every cell, and if `bandwidth` does not say otherwise.
    degree : int
        Of the local polynomials, the paper's p: 1, 2 or 3.
    detrend : bool
        Take a rough trend in x out of y before smoothing, which the paper does not.
        The model is the same, and where y is steep in x the bias is far smaller.
    z_range : (float, float), optional
        By default from the 5% to the 95% quantile of z.
    data : DataFrame or mapping, optional
        Where column names are looked up.
    nan_policy : {"raise", "omit"}
        Whether a missing value is an error, or its row is dropped.

    Returns
    -------
    StructuralFunction
        ``fit(x, a)`` estimates m, and ``fit.unobservable`` each row's A.

    Raises
    ------
    InputError
        If the input is wrong, or has more than 20,000 rows.

    Examples
    --------
    Someone who earns 600 cents an hour with 12 years of schooling would earn, with 16:

    >>> import mono
    >>> data = mono.datasets.card().dropna(subset="IQ")
    >>> fit = mono.structural_function("educ", "wage", "IQ", x_star=12, data=data)
    >>> round(fit(16, 600))
    659
    """
    sample = _options.read_triples(x, y, z, data, nan_policy, _MOST_ROWS)
    rule = _options.make_rule(
        sample,
        _options.ESTIMATING,
        bandwidth=bandwidth,
        x_star=x_star,
        discrete=discrete,
        degree=degree,
        detrend=detrend,
        z_range=z_range,
        nodes=_options.node_count(weight),
    )
    estimator = Estimator(sample.x, sample.y, sample.z, rule)
    shares = _options.node_weights("weight", weight, estimator.nodes)
    with one_blas_thread():
        cautions = cautions_for_fit(sample, estimator)
    settings = Record(
        **sample.settings(estimator),
        weight=weight if isinstance(weight, str) else shares,
    )
    return StructuralFunction(
        n=len(sample.y),
        rows=np.flatnonzero(sample.complete),
        bandwidth=settings["bandwidth"],
        x_star=settings["x_star"],
        settings=settings,
        notes=(*sample.notes, *map(warn, cautions)),
        _estimator=estimator,
        _weight=shares,
    )
