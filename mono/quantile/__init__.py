"""Conditional quantile curves, and the tests of Birke, Neumeyer and Volgushev."""

from mono.quantile._api import location_scale_test, quantile_monotonicity_test
from mono.quantile._curve import QuantileCurve
from mono.quantile._fit import quantile_curve
from mono.quantile._result import LocationScaleResult, QuantileMonotonicityResult

__all__ = [
    "LocationScaleResult",
    "QuantileCurve",
    "QuantileMonotonicityResult",
    "location_scale_test",
    "quantile_curve",
    "quantile_monotonicity_test",
]
