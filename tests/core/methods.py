"""Every public function that takes data, in one form for the tests of the input rules."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

import mono

DRAWS = {"n_resamples": 49, "rng": 1}


def of_test(result):
    return [result.statistic, result.pvalue, result.n]


def of_curve(fit):
    points = np.quantile(fit._x, [0.2, 0.5, 0.9], axis=0, method="lower")
    return [*(fit(points) - fit._y.min()) / np.ptp(fit._y), fit.n]


@dataclass(frozen=True)
class Method:
    function: Callable
    # From a result to numbers that do not depend on units or on the order of rows.
    numbers: Callable
    fixed: dict = field(default_factory=dict)

    def __call__(self, x, y, **options):
        return self.function(x, y, **self.fixed | options)

    def answer(self, x, y, **options):
        return self.numbers(self(x, y, **options))


METHODS = {
    "permutation": Method(mono.stochastic_monotonicity_test, of_test, DRAWS),
    "bootstrap": Method(
        mono.stochastic_monotonicity_test, of_test, {**DRAWS, "method": "bootstrap"}
    ),
    "local-linear": Method(mono.quantile_curve, of_curve),
    "noncrossing": Method(mono.quantile_curve, of_curve, {"method": "noncrossing"}),
    "location-scale": Method(mono.location_scale_test, of_test, DRAWS),
    "quantile": Method(mono.quantile_monotonicity_test, of_test, DRAWS),
}
