"""Every public function that takes data, in one form for the tests of the input rules."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

import mono

DRAWS = {"n_resamples": 49, "rng": 1}
Z = np.random.default_rng(2).random(80)


def of_test(result):
    return [result.statistic, result.pvalue, result.n]


def of_curve(fit):
    points = np.quantile(fit._x, [0.2, 0.5, 0.9], axis=0, method="lower")
    return [*(fit(points) - fit._y.min()) / np.ptp(fit._y), fit.n]


def of_structure(fit):
    a = np.sort(fit.unobservable)
    return [*(a[[10, 20]] - a[0]) / (np.ptp(a) or 1), fit.n]


def of_control(z):
    return np.sort(z[~np.isnan(z)]).tolist()


def of_transformation(fit):
    values = fit.transform(np.linspace(*fit.y_range, 4))
    return [*values / (np.ptp(values) or 1), fit.n]


@dataclass(frozen=True)
class Method:
    function: Callable
    # From a result to numbers that do not depend on units or on the order of rows.
    numbers: Callable
    fixed: dict = field(default_factory=dict)

    def __call__(self, x, y, rows=None, **options):
        """Those that need a third variable get these `rows` of Z."""
        if "z" in inspect.signature(self.function).parameters:
            options["z"] = (
                Z[: 80 if isinstance(y, str) else len(y)] if rows is None else Z[rows]
            )
        return self.function(x, y, **self.fixed | options)

    def naming(self, message):
        """The message, with this function's name for its second argument."""
        return re.sub(
            r"\by\b", [*inspect.signature(self.function).parameters][1], message
        )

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
    "unobservable": Method(
        mono.unobservable_monotonicity_test, of_test, {**DRAWS, "n_resamples": 2}
    ),
    "structural": Method(mono.structural_function, of_structure),
    "control": Method(mono.control_variable, of_control),
    "transformation": Method(mono.transformation_model, of_transformation),
}
