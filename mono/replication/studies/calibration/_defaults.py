"""Size and power of each test with its defaults, on designs that the papers skip."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri

from mono import TestResult
from mono.core._types import Floats
from mono.quantile._seam import STATISTICS, ResidualTestOptions, settled_pvalues
from mono.replication._comparison import Rejections, Summary
from mono.replication._study import Cell, Experiment, Study
from mono.stochastic import stochastic_monotonicity_test

_DRAWS = 99
_DESIGNS = (
    "flat",
    "skewed x",
    "discrete x",
    "heavy tails",
    "heteroscedastic",
    "5% top-coded",
)
_CODED_SHARES = {"5% top-coded": 0.05, "1% top-coded": 0.01}
# Each test's known weak spots. The lighter top-coding is just too slight for a warning.
_WEAK_SPOTS = {
    "stochastic": ("rare binary y",),
    "location-scale": ("1% top-coded", "steep"),
    "quantile": ("1% top-coded",),
}
# For size and for power, by n. The residual tests refit their model to every draw.
_REPLICATIONS = {100: (300, 100), 400: (200, 50)}
_OPTIONS = {
    "location-scale": ResidualTestOptions(),
    "quantile": ResidualTestOptions(statistic="ks", direction="increasing"),
}


def studies() -> list[Study]:
    """One study for each test, and fresh samples where it left a doubt."""
    each = [
        Study(
            f"calibration-{test}",
            f"Size and power at 5% of the {test} test's defaults",
            [*_cells(test)],
        )
        for test in _WEAK_SPOTS
    ]
    title = "The location-scale test's two highest unwarned sizes, on fresh samples"
    cells = [
        cell
        for design in ("heavy tails", "heteroscedastic")
        for cell in _size_cells("location-scale", design, 400, 600)
    ]
    return [*each, Study("calibration-second-look", title, cells)]


def _cells(test: str) -> Iterator[Cell]:
    for design, n in product((*_DESIGNS, *_WEAK_SPOTS[test]), _REPLICATIONS):
        if (design, n) == ("1% top-coded", 100):
            continue  # one row is no heap
        size, power = (1000, 500) if test == "stochastic" else _REPLICATIONS[n]
        # The steep curve's size is near the 0.08 that we accept, so it needs more samples.
        yield from _size_cells(test, design, n, 3 * size if design == "steep" else size)
        if design in _DESIGNS or test == "stochastic":
            simulate = partial(_outcomes, test=test, design=design, n=n, null=False)
            labels = {"design": design, "n": n, "measure": "power"}
            yield Cell(labels, Experiment(simulate, power), Rejections())


def _size_cells(test: str, design: str, n: int, replications: int) -> Iterator[Cell]:
    simulate = partial(_outcomes, test=test, design=design, n=n, null=True)
    for measure, summary in (("size", Rejections()), ("unwarned", Summary(1))):
        labels = {"design": design, "n": n, "measure": measure}
        yield Cell(labels, Experiment(simulate, replications), summary)


def _outcomes(
    rng: Generator, test: str, design: str, n: int, null: bool
) -> list[float]:
    """The p-value, whether it rejects with no warning, and the statistic."""
    x, y = _sample(rng, test, design, n, null)
    result: TestResult
    if test == "stochastic":
        result = stochastic_monotonicity_test(x, y, n_resamples=_DRAWS, rng=rng)
        pvalue = result.pvalue
    else:
        pvalues, result = settled_pvalues(rng, x, y, _OPTIONS[test], _DRAWS)
        pvalue = pvalues[STATISTICS.index(_OPTIONS[test].statistic)]
    return [pvalue, pvalue <= 0.05 + 1e-12 and not result.notes, result.statistic]


def _sample(
    rng: Generator, test: str, design: str, n: int, null: bool
) -> tuple[Floats, Floats]:
    """Curves and errors are set on u, the rank of x in its population."""
    u = rng.integers(8, size=n) / 7 if design == "discrete x" else rng.random(n)
    errors = rng.standard_t(2, n) if design == "heavy tails" else rng.normal(size=n)
    if design == "heteroscedastic":
        # A spread that grows around a flat centre would push the low quantiles down.
        errors = (0.5 + u) * (np.abs(errors) if test == "stochastic" else errors)
    if design == "steep":
        curve = 10 * np.tanh(10 * (u - 0.5))
    elif design == "flat" or test == "stochastic":
        curve = np.zeros(n)
    else:
        curve = 10 * np.maximum(u - 0.5, 0)
    if not null and test == "location-scale":
        errors *= 1 + 0.8 * (2 * u - 1) * np.sign(errors)
    elif not null:
        curve -= 1.5 * np.exp(-50 * (u - 0.3) ** 2)
    y = curve + errors
    if design in _CODED_SHARES:
        y = np.minimum(y, np.sort(y)[-round(_CODED_SHARES[design] * n)])
    if design == "rare binary y":
        y = 1.0 * (y > ndtri(0.9))
    return np.exp(ndtri(u)) if design == "skewed x" else u, y
