"""Monotonicity in unobservables, after Hoderlein, Su and White (2011)."""

from mono.unobservable._api import unobservable_monotonicity_test
from mono.unobservable._control import control_variable
from mono.unobservable._fit import structural_function
from mono.unobservable._function import StructuralFunction
from mono.unobservable._result import UnobservableMonotonicityResult

__all__ = [
    "StructuralFunction",
    "UnobservableMonotonicityResult",
    "control_variable",
    "structural_function",
    "unobservable_monotonicity_test",
]
