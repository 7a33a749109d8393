"""Tests and estimators for monotonicity in econometrics."""

from mono import datasets, stochastic
from mono._version import __version__
from mono.core._errors import InputError, MonoWarning
from mono.core._results import TestResult
from mono.quantile import QuantileCurve, quantile_curve
from mono.stochastic import StochasticMonotonicityResult, stochastic_monotonicity_test

__all__ = [
    "InputError",
    "MonoWarning",
    "QuantileCurve",
    "StochasticMonotonicityResult",
    "TestResult",
    "__version__",
    "datasets",
    "quantile_curve",
    "stochastic",
    "stochastic_monotonicity_test",
]
