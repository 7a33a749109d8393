"""Tests and estimators for monotonicity in econometrics."""

from mono import datasets, stochastic, transformation
from mono._version import __version__
from mono.core._errors import InputError, MonoWarning
from mono.core._results import TestResult
from mono.quantile import (
    LocationScaleResult,
    QuantileCurve,
    QuantileMonotonicityResult,
    location_scale_test,
    quantile_curve,
    quantile_monotonicity_test,
)
from mono.stochastic import StochasticMonotonicityResult, stochastic_monotonicity_test
from mono.transformation import TransformationModel, transformation_model

__all__ = [
    "InputError",
    "LocationScaleResult",
    "MonoWarning",
    "QuantileCurve",
    "QuantileMonotonicityResult",
    "StochasticMonotonicityResult",
    "TestResult",
    "TransformationModel",
    "__version__",
    "datasets",
    "location_scale_test",
    "quantile_curve",
    "quantile_monotonicity_test",
    "stochastic",
    "stochastic_monotonicity_test",
    "transformation",
    "transformation_model",
]
