"""Run every public method, and write its numbers and the kernels' files as JSON.

`make check-portable` does this on two builds. A public method or a kernel function
that no case reaches is an error.
"""

import inspect
import json
import sys
import warnings
from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

import mono
import mono_cy

# Neither fills a whole number of vectors, so the remainder loops run too.
SIZES = (83, 301)
DRAWS: dict[str, Any] = {"n_resamples": 29, "rng": 1, "progress": False}
Cases = Iterator[tuple[str, Any]]


def stochastic(x: Any, y: Any, z: Any) -> Cases:
    """Each calibration and each kernel, then two covariates."""
    variants: list[tuple[Any, dict[str, Any]]] = [
        (x, {}),
        (x, {"null": "independence", "kernel": "biweight"}),
        (x, {"method": "bootstrap"}),
        (x, {"method": "refined", "bandwidth": 0.4, "scale": "plugin"}),
        (np.c_[x, z], {"direction": "decreasing"}),
    ]
    for covariates, options in variants:
        test = mono.stochastic_monotonicity_test(covariates, y, **DRAWS, **options)
        yield f"stochastic {options}", [*_of_test(test), *test.process()]


def quantile(x: Any, y: Any, z: Any) -> Cases:
    """Both curves and both tests."""
    points = np.linspace(0.1, 0.9, 17)
    for method in ("local-linear", "noncrossing"):
        curve = mono.quantile_curve(x, y, 0.3, method=method)
        yield f"{method} curve", [curve(points), curve.rearranged()(points)]
    gaussian = mono.quantile_curve(np.c_[x, z], y, kernel="gaussian")
    yield "Gaussian curve", [gaussian(np.c_[points, points])]
    for model in ("location-scale", "location"):
        test = mono.location_scale_test(x, y, model=model, **DRAWS)
        yield f"{model} test", [*_of_test(test), *test.process()]
    monotone = mono.quantile_monotonicity_test(x, y, **DRAWS)
    yield "quantile test", [*_of_test(monotone), *monotone.process()]


def unobservable(x: Any, y: Any, z: Any) -> Cases:
    """The control variable, the structural function and its test."""
    yield "control variable", [mono.control_variable(y, x, covariates=z)]
    for degree, detrend in ((1, False), (2, True)):
        fit = mono.structural_function(x, y, z, degree=degree, detrend=detrend)
        at = 0.4, np.quantile(y, [0.3, 0.6])
        yield (
            f"structural function of degree {degree}",
            [
                fit(*at),
                fit.unobservable,
                fit.unobservable_by_inversion,
                *fit.interval(*at, method="asymptotic"),
            ],
        )
    test = mono.unobservable_monotonicity_test(
        x, y, z, n_resamples=3, rng=1, progress=False
    )
    yield "unobservable test", [*_of_test(test), test.bias, test.variance]


def transformation(x: Any, y: Any, z: Any) -> Cases:
    """Each estimator, with each kind of band that it has."""
    for method in ("rank", "horowitz", "average", "pooled"):
        printed = method in ("horowitz", "average")
        fit = mono.transformation_model(
            np.c_[x, z], y, method=method, weight="smooth" if printed else None, **DRAWS
        )
        levels, errors = np.linspace(*fit.y_range, 9), np.linspace(*fit.u_range, 9)
        for band in ("bootstrap", "asymptotic") if printed else ("bootstrap",):
            yield (
                f"{method} transformation, {band} bands",
                [
                    fit.coef,
                    fit.predict([0.5, 0.5]),
                    *fit.transform_band(levels, method=band),
                    *fit.error_cdf_band(errors, method=band),
                ],
            )


def simplex(x: Any, y: Any, z: Any) -> Cases:
    """The methods reach these two only from other kernels."""
    ones = np.ones(len(y))
    design = np.c_[ones, x, z, x * z]
    yield "quantile process", mono_cy._simplex.process(design, y, ones, 0.05, 0.95)
    basis = mono_cy._simplex.solve(design, y, ones, 0.4)[1]
    proved = mono_cy._certified_quantile.solve(design, y, ones, 0.45, basis)
    yield "shortcut", [proved is None, [] if proved is None else proved]


def _of_test(test: mono.TestResult) -> list[Any]:
    draws = test.null_distribution
    return [test.statistic, test.pvalue, [] if draws is None else draws]


def watch(module: ModuleType, unreached: set[str]) -> None:
    """List a module's public functions, and strike each off when it is called."""

    def watched(label: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **options: Any) -> Any:
            unreached.discard(label)
            return function(*arguments, **options)

        unreached.add(label)
        return call

    for name, item in list(vars(module).items()):
        if inspect.isroutine(item) and not name.startswith("_"):
            setattr(module, name, watched(f"{module.__name__}.{name}", item))


def outputs() -> dict[str, list[float]]:
    """Every case's numbers, on samples with and without ties."""
    found = {}
    for n, ties in product(SIZES, (False, True)):
        rng = np.random.default_rng(n)
        x, z = rng.random((2, n))
        y = 2 * x + z + (0.4 + 0.3 * x) * rng.normal(size=n)
        if ties:
            x, y = x.round(2), y.round(1)
        for cases in (stochastic, quantile, unobservable, transformation, simplex):
            for name, arrays in cases(x, y, z):
                numbers = np.concatenate([np.ravel(a) for a in arrays], dtype=float)
                found[f"{name}, n = {n}{', ties' * ties}"] = numbers.tolist()
    return found


def main(path: Path) -> None:
    """Write the record, if the cases reach everything."""
    warnings.simplefilter("ignore", mono.MonoWarning)
    kernels = [getattr(mono_cy, name) for name in mono_cy.__all__]
    unreached: set[str] = set()
    for module in (mono, *kernels):
        watch(module, unreached)
    record = {"kernels": [kernel.__file__ for kernel in kernels], "outputs": outputs()}
    if missed := sorted(unreached - {"mono.read_table"}):
        sys.exit(f"Add a case to {Path(__file__).name} that calls {', '.join(missed)}.")
    path.write_text(json.dumps(record))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
