"""The test of monotonicity in a scalar unobservable."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr

from mono.core._errors import InputError, warn
from mono.core._options import one_of
from mono.core._resampling import Resampler, resampling_pvalue
from mono.core._results import Record
from mono.core._types import Columns, NanPolicy, Seed
from mono.parallel._blas import one_blas_thread
from mono.unobservable import _options
from mono.unobservable._notes import cautions_for_test
from mono.unobservable._procedure import TRIM, WEIGHTS, Procedure
from mono.unobservable._result import UnobservableMonotonicityResult

_MOST_ROWS = 6_000


def unobservable_monotonicity_test(
    x: Columns,
    y: Columns,
    z: Columns,
    *,
    bandwidth: Sequence[float] | float | str | None = None,
    x_star: Sequence[float] | float | None = None,
    discrete: Any = None,
    method: str = "bootstrap",
    weights: Sequence[Any] = WEIGHTS,
    degree: int = 1,
    detrend: bool = False,
    z_range: Sequence[float] | None = None,
    trim: float = TRIM,
    n_resamples: int = 199,
    rng: Seed = None,
    workers: int | None = None,
    progress: bool | None = None,
    data: Any = None,
    nan_policy: NanPolicy = "raise",
) -> UnobservableMonotonicityResult:
    """Test that y = m(x, A) is strictly monotone in one scalar unobservable A.

    This is the test of Hoderlein, Su and White (2011). It assumes that x is independent
    of A given z. Under the hypothesis every value of z gives the same estimate of A, so
    the test compares two averages over z. It has power only if z is related to A.

    Parameters
    ----------
    x, y, z : array_like or str
        The regressors, a continuous outcome, and one continuous conditioning variable,
        as in `structural_function`.
    bandwidth : sequence of float or "paper", optional
        As in `structural_function`, but the rule is 1.5 S n^(-1/5).
    x_star, discrete, degree, detrend, z_range
        As in `structural_function`. The bootstrap keeps discrete columns discrete.
    method : {"bootstrap", "normal"}
        The smoothed local bootstrap of Section 6.2, or the limit of Theorem 6.1. The
        limit is instant, but has almost no power at any sample size that is feasible.
    weights : pair
        The distributions H_1 and H_2, each like the `weight` of `structural_function`.
    trim : float
        The share of each tail of y, and of each smoothed regressor, whose rows are
        left out of the comparison.
    n_resamples : int
    rng : int or numpy.random.Generator, optional
        Without it a seed is picked, and reported in ``settings``.
    workers : int, optional
        The number of threads, or -1 for every core. The result does not depend on it.
    progress : bool, optional
        Show a progress bar; by default, after two seconds.
    data : DataFrame or mapping, optional
        Where column names are looked up.
    nan_policy : {"raise", "omit"}
        Whether a missing value is an error, or its row is dropped.

    Returns
    -------
    UnobservableMonotonicityResult

    Raises
    ------
    InputError
        If the input is wrong, or has more than 6,000 rows.

    Examples
    --------
    >>> import mono
    >>> data = mono.datasets.card().dropna(subset="IQ").head(200)
    >>> result = mono.unobservable_monotonicity_test(
    ...     "educ", "wage", "IQ", data=data, n_resamples=39, rng=1
    ... )
    >>> result.pvalue > 0.05
    True
    """
    normal = one_of("method", method, ("bootstrap", "normal")) == "normal"
    resampler = Resampler.from_options(n_resamples, rng, workers, progress)
    if not isinstance(weights, list | tuple | np.ndarray) or len(weights) != 2:
        raise InputError(f"weights must be a pair such as {WEIGHTS}; got {weights!r}.")
    if not isinstance(trim, numbers.Real) or not 0 <= float(trim) <= 0.25:
        raise InputError(f"trim must be a number from 0 to 0.25; got {trim!r}.")
    sample = _options.read_triples(x, y, z, data, nan_policy, _MOST_ROWS)
    rule = _options.make_rule(
        sample,
        _options.TESTING,
        bandwidth=bandwidth,
        x_star=x_star,
        discrete=discrete,
        degree=degree,
        detrend=detrend,
        z_range=z_range,
        nodes=_options.node_count(*weights),
    )
    with one_blas_thread():
        procedure = Procedure(sample, rule, weights, float(trim))
        notes = (
            *sample.notes,
            *map(warn, cautions_for_test(sample, procedure, normal)),
        )
        draws = None if normal else resampler.run(procedure.draws, 1)

    observed, estimator = procedure.observed, procedure.estimator
    if procedure.agrees_exactly:
        pvalue = 1.0
    elif draws is None:
        pvalue = float(ndtr(-observed.value))
    else:
        pvalue = resampling_pvalue(observed.value, draws)
    settings = sample.settings(estimator) | {
        "method": method,
        "weights": [
            weight if isinstance(weight, str) else shares
            for weight, shares in zip(weights, procedure.weights, strict=True)
        ],
        "trim": trim,
    }
    if not normal:
        settings |= {"n_resamples": resampler.n_resamples, "seed": resampler.seed}
    return UnobservableMonotonicityResult(
        statistic=observed.value,
        pvalue=pvalue,
        n=len(sample.y),
        null_hypothesis=(
            f"{sample.y_name} depends on {' and '.join(sample.x_names)} and, strictly "
            f"monotonically, on one unobservable that is independent of "
            f"{'them' if len(sample.x_names) > 1 else 'it'} given {sample.z_name}."
        ),
        null_distribution=draws,
        location=_widest_gap(sample, procedure),
        settings=Record(**settings),
        notes=notes,
        distance=observed.distance,
        bias=observed.bias,
        variance=observed.variance,
        estimates=estimator.in_row_order(observed.estimates),
        used=observed.used[np.argsort(estimator.order)],
    )


def _widest_gap(sample: _options.Triples, procedure: Procedure) -> Record:
    observed, estimator = procedure.observed, procedure.estimator
    widest = np.argmax(np.where(observed.used, np.ptp(observed.estimates, axis=1), -1))
    row = estimator.order[widest]
    return Record(
        row=np.flatnonzero(sample.complete)[row],
        x=sample.x[row],
        y=sample.y[row],
        estimates=observed.estimates[widest] + estimator.centre,
    )
