"""From sampling errors to confidence bands."""

from dataclasses import dataclass

import numpy as np

from mono.core._band import Band, normal_critical_value
from mono.core._types import Floats
from mono.transformation._bootstrap import BootstrapErrors, angle
from mono.transformation._estimate import Estimate
from mono.transformation._influence import InfluenceErrors
from mono.transformation._rank_estimator import RankEstimator


@dataclass(frozen=True)
class BandMaker:
    """Each band is symmetric on a scale where its errors are close to normal."""

    estimate: Estimate
    source: BootstrapErrors | InfluenceErrors
    level: float
    uniform: bool

    def transform(self, y: Floats) -> Band:
        """The band for Lambda."""
        values = np.interp(y, self.estimate.nodes, self.estimate.values)
        se, half = self._widths(self.source.transform(y), 0.0)
        estimator = self.estimate.setup.estimator
        if isinstance(estimator, RankEstimator) or estimator.unscored is not None:
            # Near y0 the estimate rests on a count of a few rows, which is skewed.
            # This is the Cornish-Fisher term for a Poisson count.
            critical = half / np.where(se > 0, se, np.inf)
            half += self._rise_per_row() * np.maximum(critical**2 - 1, 0) / 6
        return Band(values, values - half, values + half, se)

    def cdf(self, u: Floats) -> Band:
        """The band for F."""
        F = self.estimate.cdf(u)
        # Where F_n is 0 or 1 its errors vanish, but the binomial error does not.
        least = 0.5 / np.sqrt(self.estimate.observable(u))
        se, half = self._widths(self.source.cdf(u), least)
        lower, upper = np.sin(np.clip([angle(F) - half, angle(F) + half], 0, np.pi / 2))
        return Band(F, lower**2, upper**2, se * 2 * np.sqrt(F * (1 - F)))

    def quantile(self, x: Floats, tau: float) -> Band:
        """The band for the conditional quantile; open where it leaves Lambda_n's range."""
        estimate = self.estimate
        ends = estimate.values[0], estimate.values.max()
        target = x @ estimate.coef + estimate.cdf.quantile(tau)
        y = estimate.inverse(target)
        se, half = self._widths(self.source.quantile(x, y, tau), 0.0)
        lower, upper = estimate.inverse(target + np.array([-half, half]))
        lower[target - half < ends[0]] = -np.inf
        upper[target + half > ends[1]] = np.inf

        # The slope of the inverse is taken over a standard error each way.
        near = np.clip(np.clip(target, *ends) + np.array([-se, se]), *ends)
        run = estimate.inverse(near[1]) - estimate.inverse(near[0])
        slope = run / np.where(near[1] > near[0], near[1] - near[0], np.inf)
        return Band(y, lower, upper, se * slope)

    def _rise_per_row(self) -> float:
        estimate, y = self.estimate, self.estimate.setup.y
        rows = np.searchsorted(y, estimate.nodes)
        middle, reach = np.searchsorted(y, estimate.setup.y0), 2 * np.sqrt(len(y))
        near = np.clip([middle - reach, middle + reach], rows[0], rows[-1])
        rise = np.ptp(np.interp(near, rows, estimate.values))
        return float(rise / max(np.ptp(near), 1))

    def _widths(self, errors: Floats, least: Floats | float) -> tuple[Floats, Floats]:
        """The standard errors, and the band's half-widths."""
        se = self.source.spread(errors)
        scale = np.maximum(se, least)
        critical = normal_critical_value(self.level)
        varying = scale > 1e-9 * scale.max(initial=0.0)
        if self.uniform and varying.any():
            draws = self.source.draws(errors[:, varying] / scale[varying])
            largest = np.abs(draws).max(axis=1)
            critical = max(critical, float(np.quantile(largest, self.level)))
        return se, critical * scale
