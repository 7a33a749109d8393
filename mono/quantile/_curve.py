"""A fitted conditional quantile curve."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from mono.core._errors import InputError, warn
from mono.core._options import one_of
from mono.core._points import read_points
from mono.core._results import Printable, Record, plain
from mono.core._scales import Scale, point_values
from mono.core._types import Columns, Floats, Mask
from mono.quantile._noncrossing import rearranged

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_KNOTS = 2000


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class QuantileCurve(Printable):
    """A fitted conditional quantile; call it with values of x.

    Attributes
    ----------
    tau : float
    bandwidth : float or tuple of float
        For "local-linear", in the units of x, with one for each covariate if there are
        several. For "noncrossing", (h, d, b); the default's h is on the ranks of x.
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
    _x_scales: tuple[Scale, ...]
    _y_scale: Scale
    _estimator: Callable[[Floats], Floats]
    _scale: Callable[[Floats], Floats] | None = None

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
        return self._y_scale.restore(self._evaluate(self._estimator, x))

    def scale(self, x: Columns) -> Floats:
        """The conditional median of |y - curve|, equation (2.4); "noncrossing" only.

        Parameters
        ----------
        x : float or array_like

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> import mono
        >>> data = mono.datasets.engel1857()
        >>> fit = mono.quantile_curve("income", "foodexp", method="noncrossing", data=data)
        >>> bool(fit.scale(1500) > fit.scale(500))
        True
        """
        if self._scale is None:
            raise InputError("scale needs a fit with method='noncrossing'.")
        return self._y_scale.restore_width(self._evaluate(self._scale, x))

    def rearranged(self, direction: str = "increasing") -> "QuantileCurve":
        """The monotone curve that takes the same values over the same lengths of x.

        It rearranges the broken line through the fit at the observed x, or at 2,000
        quantiles of them if there are more. A monotone line is left as it is.

        Parameters
        ----------
        direction : {"increasing", "decreasing"}

        Returns
        -------
        QuantileCurve

        Examples
        --------
        >>> import mono
        >>> falling = mono.quantile_curve(range(10), range(9, -1, -1))
        >>> print(falling.rearranged()([1, 8]))
        [1. 8.]
        """
        one_of("direction", direction, ("increasing", "decreasing"))
        knots = np.unique(self._single_covariate("rearranged"))
        knots = np.unique(
            np.quantile(knots, np.linspace(0, 1, _MOST_KNOTS), method="nearest")
        )
        sign = 1.0 if direction == "increasing" else -1.0
        values = (
            sign * rearranged(knots, sign * self._estimator(knots[:, None])[None])[0]
        )
        return replace(
            self,
            settings=Record(**{**self.settings, "rearranged": direction}),
            _estimator=partial(_broken_line, knots, values),
        )

    def to_dict(self) -> dict[str, Any]:
        """The settings and some points of the curve, in types that JSON can hold.

        Returns
        -------
        dict
            ``x`` lists the distinct rows of x at the 5th, 10th, ..., 95th percentiles
            of its first column, and ``fitted`` the curve there.

        Examples
        --------
        >>> import mono
        >>> record = mono.quantile_curve(range(21), range(0, 42, 2)).to_dict()
        >>> record["x"][9], round(record["fitted"][9])
        ([10.0], 20)
        """
        rows = np.rint(np.linspace(0.05, 0.95, 19) * (self.n - 1)).astype(int)
        points = np.unique(self._x[rows], axis=0)
        fields = {
            "fit": "Quantile curve",
            "tau": self.tau,
            "bandwidth": self.bandwidth,
            "n": self.n,
            "x": [point_values(self._x_scales, point) for point in points],
            "fitted": self._y_scale.values(self._estimator(points)),
            "settings": self.settings,
            "notes": self.notes,
        }
        return plain(fields, list)

    def plot(self, ax: "Axes | None" = None, *, scatter: bool = True) -> "Axes":
        """Draw the curve between the 1st and 99th percentiles of a single covariate.

        It is left blank where no data lie within a bandwidth that was given.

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
        from mono.core._plots import curves

        x = self._single_covariate("plot")
        grid = np.linspace(np.quantile(x, 0.01), np.quantile(x, 0.99), 200)
        if self._x_scales[0].ordinal:
            grid = np.unique(x)
        values, near = np.full(len(grid), np.nan), self._near_data(grid)
        values[near] = self._estimator(grid[near, None])
        return curves(
            ax,
            grid,
            {f"τ = {self.tau:g}{self._suffix}": values},
            points=(x, self._y) if scatter else None,
            names=(self._x_scales[0], self._y_scale),
        )

    @property
    def _suffix(self) -> str:
        return ", rearranged" if "rearranged" in self.settings else ""

    def _near_data(self, grid: Floats) -> Mask:
        """A fixed bandwidth leaves the curve undefined in a gap; the defaults do not."""
        if self.settings["bandwidth_rule"] not in ("given", "paper"):
            return np.ones(len(grid), dtype=bool)
        reach = 0.999 * np.ravel(self.bandwidth)[0]
        before, after = np.searchsorted(self._x[:, 0], [grid - reach, grid + reach])
        return before < after

    def _single_covariate(self, what: str) -> Floats:
        if self._x.shape[1] > 1:
            raise InputError(
                f"{what} needs a single covariate; evaluate the fit along a line instead."
            )
        return self._x[:, 0]

    def _evaluate(self, estimator: Callable[[Floats], Floats], x: Columns) -> Floats:
        given = read_points("x", x, self._x_scales)
        points, shape = given.values, given.shape
        values = estimator(points)
        low, high = self._x.min(axis=0), self._x.max(axis=0)
        slack = 1e-9 * (high - low)
        outside = np.any((points < low - slack) | (points > high + slack), axis=1)
        if outside.any():
            warn(
                f"{outside.sum():,} of {len(points):,} points lie outside the range of "
                "the data; the curve there is an extrapolation."
            )
        return values.reshape(shape)[()]

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        scales = self._x_scales
        if self.settings["method"] == "noncrossing":  # (h, d, b); h may be on ranks
            on_ranks = self.settings["bandwidth_rule"] == "unit-free"
            scales = (Scale("h") if on_ranks else scales[0], self._y_scale, Scale("b"))
        pairs = zip(scales, np.atleast_1d(self.bandwidth), strict=True)
        widths = ", ".join(scale.width_text(width) for scale, width in pairs)
        given = " and ".join(self.settings["x"])
        return f"Quantile curve ({self.settings['method']}{self._suffix})", [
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


def _broken_line(knots: Floats, values: Floats, points: Floats) -> Floats:
    return np.interp(points[:, 0], knots, values)
