"""The test of stochastic monotonicity of Lee, Linton and Whang, and its limit law."""

from mono.stochastic._api import stochastic_monotonicity_test
from mono.stochastic._field import field_correlation, simulate_field
from mono.stochastic._limit import LimitLaw, curvature, limit_law
from mono.stochastic._result import StochasticMonotonicityResult

__all__ = [
    "LimitLaw",
    "StochasticMonotonicityResult",
    "curvature",
    "field_correlation",
    "limit_law",
    "simulate_field",
    "stochastic_monotonicity_test",
]
