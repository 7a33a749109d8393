"""Bands for the density, survival and hazard, from the same resamples as the others."""

from dataclasses import dataclass

import numpy as np

from mono.core._band import Band
from mono.core._types import Floats, Mask
from mono.transformation._bands import BandMaker
from mono.transformation._bootstrap import BootstrapErrors, angle
from mono.transformation._points import beyond
from mono.transformation._rates import Density, Hazard, LogRate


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

    def density(self, u: Floats, density: Density) -> Band:
        """The band for f."""
        estimate, source, fit = self.maker.estimate, self.source, density.fit
        # A resample's F lies wherever its level of Λ puts it, which is no change of shape.
        level = source.error_quantile(float(density.shares[[0, -1]].mean()))[:, None]
        errors = density.at(u, density.errors(source.shares(density.edges + level)))
        slopes = density.at(u, fit.slopes) / density.width
        errors += slopes * (source.origin_shifts[:, None] - level)
        unknown = np.logical_or(*beyond(u, estimate.cdf.ends))
        unknown |= estimate.setup.span.in_gap(estimate.setup.y0)
        return self._rate(density.at(u, _parts(fit)), errors, unknown)

    def hazard(self, y: Floats, x: Floats) -> Band:
        """Its errors are those of the survival curve, over each point's window."""
        estimate, span = self.maker.estimate, self.maker.estimate.setup.span
        parts, errors = [], []
        for hazard in Hazard.in_batches(estimate, y, x):
            rows = np.repeat(hazard.x, hazard.y.shape[1], axis=0)
            shifts = self.source.residual(hazard.y.ravel(), rows)
            draws = self.source.shares(hazard.u.ravel() + shifts)
            errors.append(hazard.errors(draws.reshape(-1, *hazard.y.shape)))
            parts.append(_parts(hazard.fit))
        u = estimate.residual(y, x)
        outside = *beyond(y, (span.low, span.high)), *beyond(u, estimate.hazard_range)
        unknown = np.any([*outside, span.in_gap(y)], axis=0)
        return self._rate(np.hstack(parts), np.hstack(errors), unknown)

    def _survival(self, y: Floats, x: Floats) -> Band:
        estimate = self.maker.estimate
        u = estimate.residual(y, x)
        draws = self.source.shares(u + self.source.residual(y, x))
        F, lower, upper, se = self.maker.share(u, angle(draws) - angle(estimate.cdf(u)))
        return Band(1 - F, 1 - upper, 1 - lower, se)

    def _rate(self, parts: Floats, errors: Floats, unknown: Mask) -> Band:
        """Symmetric in the cube root, as suits a count."""
        logs, least, exposure = parts
        value, worth = np.exp(logs), self.maker.estimate.setup.worth
        se, half = self.maker.widths(errors, least / np.sqrt(worth))
        lower, upper = value * np.maximum(1 + np.array([-half, half]) / 3, 0) ** 3
        # With less than one event in the window, the limit is that of a count of zero.
        unseen = -np.log(1 - self.maker.level) / (exposure * worth)
        empty = value < unseen / 3
        lower[empty], upper[empty] = 0, (value + unseen)[empty]
        lower[unknown], upper[unknown] = 0, np.inf
        return Band(value, lower, upper, value * se)


def _parts(fit: LogRate) -> Floats:
    return np.array([fit.values, fit.poisson_se, fit.exposure])
