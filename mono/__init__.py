"""Tests and estimators for monotonicity in econometrics."""

from mono import datasets, stochastic, transformation
from mono._version import __version__
from mono.core._band import Band
from mono.core._errors import InputError, MonoWarning
from mono.core._results import TestResult
from mono.general import BinnedCurve, MonotonicityResult, Stretch, monotonicity_test
from mono.quantile import (
    LocationScaleResult,
    QuantileCurve,
    QuantileMonotonicityResult,
    location_scale_test,
    quantile_curve,
    quantile_monotonicity_test,
)
from mono.reader import read_table
from mono.stochastic import StochasticMonotonicityResult, stochastic_monotonicity_test
from mono.transformation import TransformationModel, transformation_model
from mono.unobservable import (
    StructuralFunction,
    UnobservableMonotonicityResult,
    control_variable,
    structural_function,
    unobservable_monotonicity_test,
)

__all__ = [
    "Band",
    "BinnedCurve",
    "InputError",
    "LocationScaleResult",
    "MonoWarning",
    "MonotonicityResult",
    "QuantileCurve",
    "QuantileMonotonicityResult",
    "StochasticMonotonicityResult",
    "Stretch",
    "StructuralFunction",
    "TestResult",
    "TransformationModel",
    "UnobservableMonotonicityResult",
    "__version__",
    "control_variable",
    "datasets",
    "location_scale_test",
    "monotonicity_test",
    "quantile_curve",
    "quantile_monotonicity_test",
    "read_table",
    "stochastic",
    "stochastic_monotonicity_test",
    "structural_function",
    "transformation",
    "transformation_model",
    "unobservable_monotonicity_test",
]
