"""Bands for the density, survival and hazard, from the same resamples as the others."""

from dataclasses import dataclass

import numpy as np

from mono.core._band import Band
from mono.core._types import Floats, Mask
from mono.transformation._bands import BandMaker
from mono.transformation._bootstrap import BootstrapErrors, angle
from mono.transformation._points import beyond
from mono.transformation._rates import ErrorRate, LogRate, Slope


@dataclass(frozen=True)
class DurationBands:
    """A limit is open wherever the data do not identify the curve."""

    maker: BandMaker
    source: BootstrapErrors

    def survival(self, y: Floats, x: Floats) -> Band:
        """Across a gap in y, only the order of its two ends is known."""
        estimate = self.maker.estimate
        band, span = self._survival(y, x), estimate.setup.span
        if span.in_gap(y).any():
            before, after = (self._survival(ends, x) for ends in span.around(y))
            band = band._replace(lower=after.lower, upper=before.upper)
        early, late = beyond(y, (span.low, span.high))
        low, high = beyond(estimate.residual(y, x), estimate.cdf.ends)
        band.lower[late | high], band.upper[early | low] = 0, 1
        return band

    def density(self, u: Floats, rate: ErrorRate) -> Band:
        """The band for f."""
        estimate, fit = self.maker.estimate, rate.fit
        errors = self._rate_errors(u, self.source.origin_shifts[:, None], rate)
        unknown = np.logical_or(*beyond(u, estimate.cdf.ends))
        unknown |= estimate.setup.span.in_gap(estimate.setup.y0)
        return self._rate(u, fit, 1.0, errors, unknown)

    def hazard(self, y: Floats, x: Floats, slope: Slope, rate: ErrorRate) -> Band:
        """The errors in its logarithm add up, from Λ′, from F and from u."""
        estimate, span = self.maker.estimate, self.maker.estimate.setup.span
        u, height = estimate.residual(y, x), estimate.transform(y)
        outside = *beyond(y, (span.low, span.high)), *beyond(u, estimate.hazard_range)
        unknown = np.any([*outside, span.in_gap(y)], axis=0)
        u = np.clip(u, *estimate.hazard_range)
        errors = self._rate_errors(u, self.source.residual(y, x), rate)
        errors += slope.fit.at(height, slope.errors(self.source.values))
        return self._rate(u, rate.fit, np.exp(slope.fit.at(height)), errors, unknown)

    def _survival(self, y: Floats, x: Floats) -> Band:
        estimate = self.maker.estimate
        u = estimate.residual(y, x)
        draws = self.source.shares(u + self.source.residual(y, x))
        F, lower, upper, se = self.maker.share(u, angle(draws) - angle(estimate.cdf(u)))
        return Band(1 - F, 1 - upper, 1 - lower, se)

    def _rate_errors(self, u: Floats, shifts: Floats, rate: ErrorRate) -> Floats:
        """In the log rate, where each resample has its u `shifts` away from the fit's."""
        # A resample's F lies wherever its level of Λ puts it, which is no change of shape.
        level = self.source.error_quantile(float(rate.shares[[0, -1]].mean()))[:, None]
        errors = rate.errors(self.source.shares(rate.edges + level))
        return rate.fit.at(u, errors) + rate.fit.at(u, rate.fit.slopes) * (
            shifts - level
        )

    def _rate(
        self,
        u: Floats,
        fit: LogRate,
        factor: Floats | float,
        errors: Floats,
        unknown: Mask,
    ) -> Band:
        """Symmetric in the cube root, as suits a count."""
        value = factor * np.exp(fit.at(u))
        worth = self.maker.estimate.setup.worth
        least = fit.at(u, fit.poisson_se) / np.sqrt(worth)
        se, half = self.maker.widths(errors, least)
        lower, upper = value * np.maximum(1 + np.array([-half, half]) / 3, 0) ** 3
        # With less than one event in the window, the limit is that of a count of zero.
        unseen = (
            -np.log(1 - self.maker.level) * factor / fit.at(u, fit.exposure * worth)
        )
        empty = value < unseen / 3
        lower[empty], upper[empty] = 0, (value + unseen)[empty]
        lower[unknown], upper[unknown] = 0, np.inf
        return Band(value, lower, upper, value * se)
