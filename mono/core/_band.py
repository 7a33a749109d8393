"""The one form of a confidence band."""

from typing import Any, NamedTuple

from mono.core._types import Floats


class Band(NamedTuple):
    """Estimates with their confidence limits and standard errors.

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


def shaped(band: Band, shape: Any) -> Band:
    """The band in the shape of the points asked for."""
    return Band(*(part.reshape(shape)[()] for part in band))
