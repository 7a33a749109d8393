"""The one form of a confidence band."""

from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.special import ndtri

from mono.core._scales import Scale
from mono.core._types import Floats


class Band(NamedTuple):
    """Estimates with their confidence limits and standard errors.

    Every fit gives its bands in this form, with each part in the shape of the estimate.

    Attributes
    ----------
    estimate, lower, upper, se : float or ndarray

    Examples
    --------
    >>> import mono
    >>> data = mono.datasets.engel1857()
    >>> fit = mono.transformation_model("income", "foodexp", data=data, rng=1)
    >>> band = fit.transform_band(800)
    >>> bool(band.lower < band.estimate < band.upper)
    True
    """

    estimate: Floats
    lower: Floats
    upper: Floats
    se: Floats


def normal_critical_value(level: float) -> float:
    """How many standard errors each way hold a normal error with this probability."""
    return float(ndtri((1 + level) / 2))


def normal_band(estimate: Floats, se: Floats, level: float) -> Band:
    """Pointwise limits for an estimate whose error is normal."""
    reach = normal_critical_value(level) * se
    return Band(estimate, estimate - reach, estimate + reach, se)


def percentile_band(
    estimate: Floats, draws: Floats, level: float, method: Literal["linear", "weibull"]
) -> Band:
    """Pointwise limits from a row of estimates for each resample.

    `method` is that of `numpy.quantile`.
    """
    tail = (1 - level) / 2
    lower, upper = np.quantile(draws, [tail, 1 - tail], axis=0, method=method)
    return Band(estimate, lower, upper, draws.std(axis=0))


def restored(band: Band, scale: Scale) -> Band:
    """The band in its variable's own units."""
    estimate, lower, upper = map(scale.restore, band[:3])
    return Band(estimate, lower, upper, scale.restore_width(band.se))


def shaped(band: Band, shape: Any) -> Band:
    """The band in the shape of the points asked for."""
    return Band(*(part.reshape(shape)[()] for part in band))
