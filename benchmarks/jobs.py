"""One job for each method, for the profile and the scaling plots."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import mono
from benchmarks import samples
from benchmarks.transformation import default_fit
from mono.core._types import Floats


@dataclass(frozen=True)
class Job:
    """A call with default options, on samples of several sizes."""

    name: str
    function: Callable[..., object]
    sample: Callable[[int], tuple[Floats, ...]]
    sizes: tuple[int, ...]
    typical: int

    def prepare(self, n: int) -> Callable[[], object]:
        """Draw the sample, so that only the call is timed."""
        return partial(self.function, *self.sample(n))


def _drawing(function: Callable[..., object], draws: int, **options: Any) -> Any:
    return partial(function, n_resamples=draws, rng=1, progress=False, **options)


def _curve(x: Floats, y: Floats) -> Floats:
    return mono.quantile_curve(x, y)(np.linspace(x[0], x[-1], 50))


def _structural(x: Floats, y: Floats, z: Floats) -> Floats:
    return mono.structural_function(x, y, z).unobservable


def _control(x: Floats, y: Floats, z: Floats) -> Floats:
    return mono.control_variable(x, z)


_SMALL = (100, 300, 1000, 3000, 10_000, 30_000, 100_000)
_LARGE = (*_SMALL[2:], 300_000, 1_000_000)
_STOCHASTIC = mono.stochastic_monotonicity_test

JOBS = (
    Job(
        "Monotonicity test, 999 draws",
        _drawing(mono.monotonicity_test, 999),
        samples.independent,
        _LARGE,
        100_000,
    ),
    Job(
        "Stochastic test, 999 permutations",
        _drawing(_STOCHASTIC, 999),
        samples.independent,
        (*_SMALL, 300_000, 1_000_000),
        10_000,
    ),
    Job(
        "Stochastic test, 199 bootstrap draws",
        _drawing(_STOCHASTIC, 199, method="bootstrap"),
        samples.independent,
        _SMALL,
        10_000,
    ),
    Job(
        "Stochastic test, rule (12)",
        partial(_STOCHASTIC, method="refined"),
        samples.independent,
        _LARGE,
        1_000_000,
    ),
    Job(
        "Local linear curve, 50 points", _curve, samples.location_scale, _LARGE, 100_000
    ),
    Job(
        "Location-scale test, 19 draws",
        _drawing(mono.location_scale_test, 19),
        samples.location_scale,
        _SMALL,
        10_000,
    ),
    Job(
        "Unobservable statistic and 1 draw",
        _drawing(mono.unobservable_monotonicity_test, 1),
        samples.unobservable,
        _SMALL,
        1200,
    ),
    Job(
        "Estimates of the unobservable",
        _structural,
        samples.unobservable,
        _SMALL,
        6000,
    ),
    Job(
        "Control variable",
        _control,
        samples.unobservable,
        _LARGE,
        5000,
    ),
    Job("Transformation model", default_fit, samples.log_linear, _LARGE, 100_000),
)
