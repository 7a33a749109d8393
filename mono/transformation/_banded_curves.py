"""The confidence bands of a fit, at the caller's points."""

import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mono.core._band import Band, normal_critical_value, restored, shaped
from mono.core._errors import InputError
from mono.core._options import one_of, probability
from mono.core._resampling import Resampler
from mono.core._types import Columns, Floats
from mono.transformation._bands import BandMaker
from mono.transformation._bootstrap import BootstrapErrors
from mono.transformation._curves import FittedCurves
from mono.transformation._influence import InfluenceErrors, checked_smoother

_MOST_BAND_CELLS = 20_000_000


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class BandedCurves(FittedCurves):
    """The part of `TransformationModel` that gives a `Band` for each estimate."""

    _resampler: Resampler

    @property
    def coef_se(self) -> Floats:
        """Standard errors; zero for β₁, and for coefficients that were given."""
        setup = self._estimate.setup
        if setup.loose.any():  # no sandwich covers these
            return np.r_[0, self._bootstrap.spread(self._bootstrap.coefs[:, 1:])]
        return setup.units.spread(setup.index.influence)

    def coef_band(self, *, level: float = 0.95) -> Band:
        """A confidence interval for each coefficient, from `coef_se`.

        Parameters
        ----------
        level : float

        Returns
        -------
        Band
            The limits of a coefficient that is not identified are infinite.

        Examples
        --------
        >>> import mono
        >>> card = mono.datasets.card()
        >>> fit = mono.transformation_model(["educ", "exper", "black"], "wage", data=card)
        >>> bool(fit.coef_band().upper[2] < 0)
        True
        """
        coef, se, setup = self.coef, self.coef_se, self._estimate.setup
        critical = normal_critical_value(probability("level", level))
        half = setup.units.widened(critical) * se
        if setup.unbounded.any():
            # If the first is among them, so is the unit of all the others.
            half[1:][(setup.unbounded | setup.unbounded[0])[1:]] = np.inf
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
        band = shaped(Band(estimate, lower, upper, se), shape)
        return restored(band, self._estimate.setup.y_scale)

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
