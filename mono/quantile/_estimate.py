"""The location-scale model fitted to the sample: all that later steps know of y."""

from dataclasses import dataclass

from mono.core._errors import InputError
from mono.core._ranks import sorted_rows
from mono.core._rows import Rows
from mono.core._types import Floats
from mono.quantile._location_scale import (
    LocationScaleEstimator,
    QuantileAndScale,
    make_estimator,
)
from mono.quantile._options import ResidualTestOptions, in_numbers
from mono.quantile._ties import Ties


@dataclass(frozen=True)
class LocationScaleEstimate:
    """The sample's own fit, by sorted row. It is in the estimator's units of y."""

    estimator: LocationScaleEstimator
    fit: QuantileAndScale  # of a single sample
    observed: Floats  # y as given, before its ties were spread
    ties: Ties

    @property
    def residuals(self) -> Floats:
        """(Y - q(X)) / s(X)."""
        return ((self.estimator.y - self.fit.quantile) / self.fit.scale)[0]


def estimate_model(sample: Rows, options: ResidualTestOptions) -> LocationScaleEstimate:
    """Sort the rows, and fit q and s. The default bandwidth spreads ties in y first."""
    x, y = sorted_rows(sample.x, sample.y)
    ties = Ties.of(y)
    spread = y + ties.jitter() if options.bandwidth is None else y
    bandwidth = in_numbers(options.bandwidth, sample)
    estimator = make_estimator(x[:, 0], spread, bandwidth, options.scaled)
    if estimator.noiseless:
        raise InputError(
            "y is an exact function of x, so there are no residuals to test. "
            "stochastic_monotonicity_test needs none."
        )
    fit = estimator.fit(estimator.y[None], float(options.tau), options.scaled)
    return LocationScaleEstimate(estimator, fit, y, ties)
