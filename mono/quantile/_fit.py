"""Estimating a conditional quantile curve."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from mono.core._errors import InputError, warn
from mono.core._options import one_of, positive_numbers, probability
from mono.core._results import Record
from mono.core._sample import read_sample, sorted_rows
from mono.core._types import Columns, Floats, NanPolicy
from mono.quantile._curve import QuantileCurve
from mono.quantile._kernels import find_kernel
from mono.quantile._local_linear import LocalLinear
from mono.quantile._model import MIN_ROWS, Model, make_model
from mono.quantile._notes import curve_cautions, rule_cautions
from mono.quantile._rule_of_thumb import rule_of_thumb

# For each method, the fewest rows and the most covariates.
_SHAPES = {"local-linear": (5, 20), "noncrossing": (MIN_ROWS, 1)}


def quantile_curve(
    x: Columns,
    y: Columns,
    tau: float = 0.5,
    *,
    method: str = "local-linear",
    bandwidth: float | str | Sequence[float] | None = None,
    kernel: str = "epanechnikov",
    data: Any = None,
    nan_policy: NanPolicy = "raise",
) -> QuantileCurve:
    """Estimate the tau-th quantile of y as a smooth function of x.

    Parameters
    ----------
    x : array_like or str or list of str
        The covariates, of shape (n,) or (n, d).
    y : array_like or str
        The outcome.
    tau : float
        The quantile, between 0 and 1.
    method : {"local-linear", "noncrossing"}
        "local-linear" fits a line at each point by kernel-weighted quantile regression,
        solved exactly; of equally good lines it takes the lowest there. "noncrossing"
        inverts a smoothed local cubic estimate of the distribution of y, as in Birke,
        Neumeyer and Volgushev (2017). It takes one covariate, its curves for different
        tau never cross, and it also estimates the scale.
    bandwidth : float or sequence of float or "paper", optional
        For "local-linear", the window's half-width in the units of x, or one for each
        column. The default is the rule of thumb of Fan and Gijbels (1996), widened at
        any point whose window would hold too few rows. For "noncrossing", as in
        `location_scale_test`: a unit-free default, "paper", or (h, d, b).
    kernel : {"epanechnikov", "biweight", "gaussian"}
        For "local-linear" only. The Gaussian kernel's bandwidth is its standard
        deviation, as in ``lprq`` of R's quantreg.
    data : DataFrame or mapping, optional
        Where column names are looked up.
    nan_policy : {"raise", "omit"}
        Whether a missing value is an error, or its row is dropped.

    Returns
    -------
    QuantileCurve
        A function of x.

    Raises
    ------
    InputError
        If the input is wrong.

    Examples
    --------
    >>> import mono
    >>> data = mono.datasets.engel95()
    >>> median = mono.quantile_curve("logexp", "food", data=data)
    >>> print(median([5.0, 5.5, 6.0]).round(2))
    [0.26 0.2  0.14]
    """
    min_rows, max_columns = _SHAPES[one_of("method", method, _SHAPES)]
    tau, shape = probability("tau", tau), find_kernel(kernel)
    sample = read_sample(
        x,
        y,
        data=data,
        nan_policy=nan_policy,
        min_rows=min_rows,
        max_columns=max_columns,
    )
    xs, ys = sorted_rows(sample.x, sample.y)
    curve = partial(QuantileCurve, tau=tau, n=len(ys), _x=xs, _y=ys)
    settings = partial(Record, x=sample.x_names, y=sample.y_name, method=method)

    if method == "noncrossing":
        if kernel != "epanechnikov":
            raise InputError(
                "kernel applies to method='local-linear' only; leave it out."
            )
        model = make_model(xs[:, 0], ys, bandwidth, scaled=True)
        cautions = rule_cautions(model, bandwidth) + curve_cautions(ys)
        return curve(
            bandwidth=model.bandwidth,
            settings=settings(bandwidth_rule=model.rule),
            notes=(*sample.notes, *map(warn, cautions)),
            _estimator=partial(_noncrossing, model, tau, False),
            _scale=partial(_noncrossing, model, tau, True),
        )
    if bandwidth is None:
        widths, rule = rule_of_thumb(xs, ys, tau, shape), "rule of thumb"
    else:
        widths, rule = positive_numbers("bandwidth", bandwidth, xs.shape[1]), "given"
    return curve(
        bandwidth=widths.item() if len(widths) == 1 else tuple(widths.tolist()),
        settings=settings(kernel=kernel, bandwidth_rule=rule),
        notes=sample.notes,
        _estimator=LocalLinear(xs, ys, tau, shape, widths, widen=bandwidth is None),
    )


def _noncrossing(model: Model, tau: float, scale: bool, points: Floats) -> Floats:
    return model.curve(points[:, 0], tau, scale)
