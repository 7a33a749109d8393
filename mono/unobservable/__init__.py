"""Monotonicity in unobservables, after Hoderlein, Su and White (2011)."""

from mono.unobservable._control import control_variable
from mono.unobservable._fit import structural_function
from mono.unobservable._function import StructuralFunction
from mono.unobservable._result import UnobservableMonotonicityResult
from mono.unobservable._test import unobservable_monotonicity_test

__all__ = [
    "StructuralFunction",
    "UnobservableMonotonicityResult",
    "control_variable",
    "structural_function",
    "unobservable_monotonicity_test",
]
