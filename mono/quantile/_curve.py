"""Conditional quantile curves: the public function and its result."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mono.core._errors import InputError, warn
from mono.core._kernels import kernel_power
from mono.core._options import one_of, positive_numbers, probability
from mono.core._results import Record, Summary
from mono.core._sample import read_points, read_sample, sorted_rows
from mono.core._types import Columns, Floats, NanPolicy
from mono.quantile._local_linear import LocalLinear
from mono.quantile._rule_of_thumb import rule_of_thumb

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MIN_ROWS = 5
_MAX_COVARIATES = 20


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class QuantileCurve(Summary):
    """A fitted conditional quantile; call it with values of x.

    Attributes
    ----------
    tau : float
    bandwidth : float or tuple of float
        In the units of x; one for each covariate if there are several.
    n : int
        The number of rows used.
    settings : mapping
    notes : tuple of str

    Examples
    --------
    >>> import mono
    >>> fit = mono.quantile_curve(range(10), range(0, 20, 2), bandwidth=3)
    >>> fit.tau, fit.bandwidth, fit.n
    (0.5, 3.0, 10)
    """

    tau: float
    bandwidth: float | tuple[float, ...]
    n: int
    settings: Mapping[str, Any]
    notes: tuple[str, ...]
    _x: Floats
    _y: Floats
    _estimator: Callable[[Floats], Floats]

    def __call__(self, x: Columns) -> Floats:
        """Evaluate the curve, with a warning outside the range of the data.

        Parameters
        ----------
        x : float or array_like
            One point or several, with a column for each covariate. A DataFrame's
            columns are matched by name.

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> import mono
        >>> fit = mono.quantile_curve(range(10), range(0, 20, 2))
        >>> print(fit([2.5, 7.0]))
        [ 5. 14.]
        """
        points, shape = read_points(x, self.settings["x"])
        values = self._estimator(points)
        low, high = self._x.min(axis=0), self._x.max(axis=0)
        slack = 1e-9 * (high - low)
        outside = np.any((points < low - slack) | (points > high + slack), axis=1)
        if outside.any():
            warn(
                f"{outside.sum():,} of {len(points):,} points lie outside the range of "
                "the data; the curve there is an extrapolation."
            )
        return values.reshape(shape)[()]

    def plot(self, ax: "Axes | None" = None, *, scatter: bool = True) -> "Axes":
        """Draw the curve between the 1st and 99th percentiles of a single covariate.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default.
        scatter : bool
            Whether to draw the data too.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import mono
        >>> fit = mono.quantile_curve("income", "foodexp", data=mono.datasets.engel1857())
        >>> fit.plot().get_ylabel()
        'foodexp'
        """
        from mono._plots import curves

        if self._x.shape[1] > 1:
            raise InputError(
                "plot needs a single covariate; evaluate the fit along a line instead."
            )
        x = self._x[:, 0]
        grid = np.linspace(np.quantile(x, 0.01), np.quantile(x, 0.99), 200)
        return curves(
            ax,
            grid,
            {f"τ = {self.tau:g}": self(grid)},
            points=(x, self._y) if scatter else None,
            names=(self.settings["x"][0], self.settings["y"]),
        )

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        widths = ", ".join(f"{width:.4g}" for width in np.atleast_1d(self.bandwidth))
        given = " and ".join(self.settings["x"])
        return f"Quantile curve ({self.settings['method']})", [
            (
                "Estimates",
                f"the {self.tau:g} quantile of {self.settings['y']} given {given}",
            ),
            (
                "Bandwidth",
                f"{widths} ({self.settings['bandwidth_rule']}, n = {self.n:,})",
            ),
            *(("Note", note) for note in self.notes),
        ]


def quantile_curve(
    x: Columns,
    y: Columns,
    tau: float = 0.5,
    *,
    method: str = "local-linear",
    bandwidth: float | Sequence[float] | None = None,
    kernel: str = "epanechnikov",
    data: Any = None,
    nan_policy: NanPolicy = "raise",
) -> QuantileCurve:
    """Estimate the tau-th quantile of y as a smooth function of x.

    At each point, a line is fitted by kernel-weighted quantile regression, solved
    exactly. If several lines fit equally well, the lowest at that point is taken.

    Parameters
    ----------
    x : array_like or str or list of str
        The covariates, of shape (n,) or (n, d).
    y : array_like or str
        The outcome.
    tau : float
        The quantile, between 0 and 1.
    method : {"local-linear"}
    bandwidth : float or sequence of float, optional
        The window's half-width in the units of x, or one for each column. The default
        is the rule of thumb of Fan and Gijbels (1996), widened at any point whose
        window would hold too few rows.
    kernel : {"epanechnikov", "biweight"}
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
    one_of("method", method, ("local-linear",))
    tau, power = probability("tau", tau), kernel_power(kernel)
    sample = read_sample(
        x,
        y,
        data=data,
        nan_policy=nan_policy,
        min_rows=_MIN_ROWS,
        max_columns=_MAX_COVARIATES,
    )
    xs, ys = sorted_rows(sample.x, sample.y)
    if bandwidth is None:
        widths = rule_of_thumb(xs, ys, tau, power)
    else:
        widths = positive_numbers("bandwidth", bandwidth, xs.shape[1])
    return QuantileCurve(
        tau=tau,
        bandwidth=widths.item() if len(widths) == 1 else tuple(widths.tolist()),
        n=len(ys),
        settings=Record(
            x=sample.x_names,
            y=sample.y_name,
            method=method,
            kernel=kernel,
            bandwidth_rule="rule of thumb" if bandwidth is None else "given",
        ),
        notes=sample.notes,
        _x=xs,
        _y=ys,
        _estimator=LocalLinear(xs, ys, tau, power, widths, widen=bandwidth is None),
    )
