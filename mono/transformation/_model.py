"""A fitted transformation model."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtri

from mono.core._band import Band, shaped
from mono.core._errors import InputError
from mono.core._options import one_of, probability
from mono.core._resampling import Resampler
from mono.core._results import Printable, plain
from mono.core._types import Columns, Floats
from mono.transformation import _box_cox, _report
from mono.transformation._bands import BandMaker
from mono.transformation._bootstrap import BootstrapErrors
from mono.transformation._estimate import Estimate
from mono.transformation._influence import InfluenceErrors, checked_smoother
from mono.transformation._points import Points

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BAND_CELLS = 20_000_000


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class TransformationModel(Printable):
    """The estimates of Λ(y) = β′x + U. Print it for a summary.

    Λ is estimated on `y_range`, and the distribution of U on `u_range`. Beyond them each
    method returns the value at the nearer end, which is only a bound, and warns.

    Attributes
    ----------
    coef, coef_se : ndarray
        β, starting with β₁ = ±1, and its standard errors.
    y_range, u_range : tuple of float
    n : int
        The number of rows used.
    settings : mapping
        The options used, with defaults filled in.
    notes : tuple of str
        Dropped rows, and reasons for caution.

    Examples
    --------
    >>> import mono
    >>> fit = mono.transformation_model("income", "foodexp", data=mono.datasets.engel1857())
    >>> fit.n, fit.coef.tolist(), fit.settings["method"]
    (235, [1.0], 'rank')
    """

    n: int
    settings: Mapping[str, Any]
    notes: tuple[str, ...]
    _estimate: Estimate
    _resampler: Resampler

    @property
    def coef(self) -> Floats:
        """β, with |β₁| = 1."""
        return self._estimate.coef.copy()

    @property
    def coef_se(self) -> Floats:
        """Sandwich standard errors; zero for β₁, and for coefficients that were given."""
        return self._estimate.setup.index.standard_errors

    @property
    def y_range(self) -> tuple[float, float]:
        """Where Λ is estimated."""
        return self._estimate.y_range

    @property
    def u_range(self) -> tuple[float, float]:
        """Where F is estimated: at least a tenth of the sample is observable at each end."""
        return self._estimate.u_range

    def transform(self, y: Columns) -> Floats:
        """The transformation Λ.

        Parameters
        ----------
        y : float or array_like

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> import mono
        >>> data = mono.datasets.engel1857()
        >>> fit = mono.transformation_model("income", "foodexp", y0=500, data=data)
        >>> print(fit.transform([500, 800]).round(-2))
        [  0. 500.]
        """
        points, shape = self._points.outcomes(y)
        values = np.interp(points, self._estimate.nodes, self._estimate.values)
        return values.reshape(shape)[()]

    def error_cdf(self, u: Columns) -> Floats:
        """The distribution function F of the error, by equation (2.9).

        Parameters
        ----------
        u : float or array_like

        Returns
        -------
        float or ndarray
            For "rank" and "pooled" it is rearranged, so that it never decreases.

        Examples
        --------
        >>> import mono
        >>> data = mono.datasets.engel1857()
        >>> fit = mono.transformation_model("income", "foodexp", data=data)
        >>> print(fit.error_cdf([-1000, -800]).round(1))
        [0.2 0.7]
        """
        points, shape = self._points.errors(u)
        return self._estimate.cdf(points).reshape(shape)[()]

    def predict(self, x: Columns, tau: float = 0.5) -> Floats:
        """The tau-th quantile of y given x, as in Section 2e.

        Parameters
        ----------
        x : float or array_like
            One point or several, with a column for each regressor. A DataFrame's
            columns are matched by name.
        tau : float

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> import mono
        >>> data = mono.datasets.engel1857()
        >>> fit = mono.transformation_model("income", "foodexp", data=data)
        >>> print(fit.predict([600, 1200]).round(-2))
        [400. 800.]
        """
        _, targets, shape = self._points.regressors(x, tau)
        values = self._estimate.inverse(targets) + self._estimate.setup.y_origin
        return values.reshape(shape)[()]

    def coef_band(self, *, level: float = 0.95) -> Band:
        """A confidence interval for each coefficient, from `coef_se`.

        Parameters
        ----------
        level : float

        Returns
        -------
        Band

        Examples
        --------
        >>> import mono
        >>> card = mono.datasets.card()
        >>> fit = mono.transformation_model(["educ", "exper", "black"], "wage", data=card)
        >>> bool(fit.coef_band().upper[2] < 0)
        True
        """
        coef, se = self.coef, self.coef_se
        half = ndtri((1 + probability("level", level)) / 2) * se
        return Band(coef, coef - half, coef + half, se)

    def transform_band(
        self,
        y: Columns,
        *,
        level: float = 0.95,
        uniform: bool = False,
        method: str = "bootstrap",
    ) -> Band:
        """Λ with standard errors and confidence limits.

        Parameters
        ----------
        y : float or array_like
        level : float
        uniform : bool
            Whether the limits hold at all the points at once, or at each by itself.
        method : {"bootstrap", "asymptotic"}
            "asymptotic" uses the covariance estimators of Appendix B. It needs a fit with
            method "horowitz" or "average", and ``weight="smooth"``.

        Returns
        -------
        Band

        Examples
        --------
        >>> import mono
        >>> data = mono.datasets.engel1857()
        >>> fit = mono.transformation_model("income", "foodexp", data=data, rng=1)
        >>> each, both = (fit.transform_band([400, 800], uniform=u) for u in (False, True))
        >>> bool(all(both.lower < each.lower))
        True
        """
        points, shape = self._points.outcomes(y)
        bands = self._bands(len(points), level, uniform, method)
        return shaped(bands.transform(points), shape)

    def error_cdf_band(
        self,
        u: Columns,
        *,
        level: float = 0.95,
        uniform: bool = False,
        method: str = "bootstrap",
    ) -> Band:
        """F with standard errors and confidence limits.

        Parameters
        ----------
        u : float or array_like
        level, uniform, method
            As in `transform_band`.

        Returns
        -------
        Band

        Examples
        --------
        >>> import mono
        >>> data = mono.datasets.engel1857()
        >>> fit = mono.transformation_model("income", "foodexp", data=data, rng=1)
        >>> band = fit.error_cdf_band(-900)
        >>> bool(0 < band.lower < band.upper < 1)
        True
        """
        points, shape = self._points.errors(u)
        bands = self._bands(len(points), level, uniform, method)
        return shaped(bands.cdf(points), shape)

    def predict_band(
        self,
        x: Columns,
        tau: float = 0.5,
        *,
        level: float = 0.95,
        uniform: bool = False,
        method: str = "bootstrap",
    ) -> Band:
        """The conditional quantile with standard errors and confidence limits.

        Parameters
        ----------
        x, tau
            As in `predict`.
        level, uniform, method
            As in `transform_band`.

        Returns
        -------
        Band
            A limit that would lie beyond `y_range` is infinite.

        Examples
        --------
        >>> import mono
        >>> data = mono.datasets.engel1857()
        >>> fit = mono.transformation_model("income", "foodexp", data=data, rng=1)
        >>> band = fit.predict_band(1000, tau=0.25)
        >>> bool(500 < band.lower < band.upper < 700)
        True
        """
        points, _, shape = self._points.regressors(x, tau)
        bands = self._bands(len(points), level, uniform, method)
        *values, se = bands.quantile(points, tau)
        estimate, lower, upper = np.array(values) + self._estimate.setup.y_origin
        return shaped(Band(estimate, lower, upper, se), shape)

    def box_cox(
        self, power: float | None = None, *, level: float = 0.95
    ) -> _box_cox.BoxCox:
        """Compare Λ with the Box-Cox curves over `y_range`, by the bootstrap.

        Parameters
        ----------
        power : float, optional
            The one curve to test, from -3 to 3: 0 is the logarithm. By default the test
            is of the whole family.
        level : float
            Of the interval for the best power.

        Returns
        -------
        BoxCox

        Examples
        --------
        >>> import mono
        >>> data = mono.datasets.engel1857()
        >>> fit = mono.transformation_model("income", "foodexp", data=data, rng=1)
        >>> fit.box_cox(0).pvalue < 0.05
        True
        """
        level, power = probability("level", level), _box_cox.checked_power(power)
        _box_cox.check_applies(self._estimate, self.settings["y"])
        draws = self._bootstrap.values
        return _box_cox.compare(self._estimate, draws, power, level, self.settings["y"])

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        curve: str | None = None,
        level: float = 0.95,
        uniform: bool = True,
    ) -> "Axes":
        """Draw Λ against the best Box-Cox curve, and F, each with its bootstrap band.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default.
        curve : {"transform", "error_cdf"}, optional
            Which to draw. By default a new figure has both, and `ax` gets Λ.
        level, uniform
            As in `transform_band`.

        Returns
        -------
        matplotlib.axes.Axes
            Of two, the first.

        Examples
        --------
        >>> import mono
        >>> data = mono.datasets.engel1857()
        >>> fit = mono.transformation_model("income", "foodexp", data=data, rng=1)
        >>> [ax.get_xlabel() for ax in fit.plot().figure.axes]
        ['foodexp', 'u']
        """
        from mono.transformation._plots import draw

        if curve is not None:
            one_of("curve", curve, ("transform", "error_cdf"))
        bands = self._bands(len(self._estimate.nodes), level, uniform, "bootstrap")
        return draw(ax, curve, bands, self.settings["y"])

    def to_dict(self) -> dict[str, Any]:
        """The estimates and settings, in types that JSON can hold.

        Returns
        -------
        dict
            Λ is listed at its nodes, and F at 201 points. ``box_cox_power`` is None
            unless y is positive over `y_range`.

        Examples
        --------
        >>> import mono
        >>> data = mono.datasets.engel1857()
        >>> mono.transformation_model("income", "foodexp", data=data).to_dict()["coef"]
        [1.0]
        """
        context = {"settings": self.settings, "notes": self.notes}
        return plain(_report.fields(self._estimate) | context, list)

    @cached_property
    def _bootstrap(self) -> BootstrapErrors:
        # A copy, so that an interrupted run starts again from the same numbers.
        return BootstrapErrors(self._estimate, copy.deepcopy(self._resampler))

    @cached_property
    def _influence(self) -> InfluenceErrors:
        smoother = checked_smoother(self._estimate, self.settings.get("weight"))
        return InfluenceErrors(self._estimate, smoother, self._resampler)

    def _bands(self, count: int, level: float, uniform: bool, method: str) -> BandMaker:
        level = probability("level", level)
        if not isinstance(uniform, bool | np.bool_):
            raise InputError(f"uniform must be True or False; got {uniform!r}.")
        resampled = one_of("method", method, ("bootstrap", "asymptotic")) == "bootstrap"
        rows = self._resampler.n_resamples if resampled else 3 * self.n
        most = max(_MOST_BAND_CELLS // rows, len(self._estimate.nodes))
        if not 0 < count <= most:
            raise InputError(f"a band takes 1 to {most:,} points here; got {count:,}.")
        source = self._bootstrap if resampled else self._influence
        return BandMaker(self._estimate, source, level, uniform)

    @property
    def _points(self) -> Points:
        return Points(self._estimate, self.settings["x"])

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        rows = _report.summary_rows(self._estimate, self.settings)
        return _report.TITLE, rows + [("Note", note) for note in self.notes]
