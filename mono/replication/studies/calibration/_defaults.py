"""Size and power of each test with its defaults, on designs that the papers skip."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri

from mono import TestResult
from mono.core._types import Floats
from mono.quantile._seam import (
    OBSERVED_ONLY,
    STATISTICS,
    ResidualTestOptions,
    settled_pvalues,
)
from mono.replication._comparison import Rejections, Summary
from mono.replication._study import Cell, Experiment, Study
from mono.replication.studies.calibration._replications import replications
from mono.stochastic import stochastic_monotonicity_test

_DRAWS = 99
_FEWER_DRAWS = 39  # for the residual tests, which refit their model to each
_DESIGNS = (
    "flat",
    "skewed x",
    "discrete x",
    "heavy tails",
    "heteroscedastic",
    "5% top-coded",
)
# The shares of y that are coded at the bottom and at the top.
_CODED_SHARES = {
    "5% top-coded": (0, 0.05),
    "1% top-coded": (0, 0.01),
    "coded both ends": (0.1, 0.1),
}
# Each test's known weak spots. The lighter top-coding is just too slight to be noticed.
_WEAK_SPOTS = {
    "stochastic": ("rare binary y",),
    "location-scale": ("1% top-coded", "coded both ends", "steep"),
    "quantile": ("1% top-coded", "coded both ends"),
}
_TAIL_DESIGNS = tuple(design for design in _DESIGNS if design != "skewed x")


def studies() -> list[Study]:
    """One study for each test, and fresh samples of two designs."""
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
        for cell in _size_cells("location-scale", {"design": design, "n": 400}, 600, {})
    ]
    return [*each, Study("calibration-second-look", title, cells)]


def _cells(test: str) -> Iterator[Cell]:
    draws: dict[str, Any] = {} if test == "stochastic" else {"draws": _FEWER_DRAWS}
    for tau in (0.5, 0.1, 0.9) if test == "quantile" else (0.5,):
        designs = (*_DESIGNS, *_WEAK_SPOTS[test]) if tau == 0.5 else _TAIL_DESIGNS
        for design, n in product(designs, (100, 400)):
            if (design, n) == ("1% top-coded", 100):
                continue  # one row is no heap
            labels: dict[str, Any] = {"tau": tau} if test == "quantile" else {}
            labels |= {"design": design, "n": n}
            count = partial(replications, test, tau, design, n)
            yield from _size_cells(test, labels, count(null=True), draws)
            if _has_power(tau, design, n):
                simulate = partial(_outcomes, test=test, null=False, **labels, **draws)
                power = Experiment(simulate, count(null=False))
                yield Cell({**labels, "measure": "power"}, power, Rejections())


def _has_power(tau: float, design: str, n: int) -> bool:
    if tau == 0.5:
        return design in (*_DESIGNS, "rare binary y")
    return (design, n) == ("discrete x", 400)


def _size_cells(
    test: str, labels: dict[str, Any], count: int, draws: dict[str, Any]
) -> Iterator[Cell]:
    size = Experiment(
        partial(_outcomes, test=test, null=True, **labels, **draws), count
    )
    yield Cell({**labels, "measure": "size"}, size, Rejections())
    yield Cell({**labels, "measure": "unwarned"}, size, Summary(1))


def _outcomes(
    rng: Generator,
    test: str,
    design: str,
    n: int,
    null: bool,
    tau: float = 0.5,
    draws: int = _DRAWS,
) -> list[float]:
    """The p-value, whether it rejects with no warning, and the statistic."""
    x, y = _sample(rng, test, design, n, null, tau)
    result: TestResult
    if test == "stochastic":
        result = stochastic_monotonicity_test(x, y, n_resamples=draws, rng=rng)
        pvalue = result.pvalue
    else:
        name, direction = ("ks", "increasing") if test == "quantile" else ("cvm", None)
        options = ResidualTestOptions(tau, name, direction=direction)
        pvalues, result = settled_pvalues(rng, x, y, options, draws)
        pvalue = pvalues[STATISTICS.index(name)]
    # The note on coding is not counted, which can only raise the unwarned rate.
    warned = any(OBSERVED_ONLY not in note for note in result.notes)
    return [pvalue, pvalue <= 0.05 + 1e-12 and not warned, result.statistic]


def _sample(
    rng: Generator, test: str, design: str, n: int, null: bool, tau: float = 0.5
) -> tuple[Floats, Floats]:
    """Curves and errors are set on u, the rank of x in its population."""
    u = rng.integers(8, size=n) / 7 if design == "discrete x" else rng.random(n)
    errors = rng.standard_t(2, n) if design == "heavy tails" else rng.normal(size=n)
    if design == "heteroscedastic":
        # A spread that grows around a flat centre would push the low quantiles down.
        errors = np.abs(errors) if test == "stochastic" else errors - ndtri(tau)
        errors *= 0.5 + u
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
        bottom, top = (round(share * n) for share in _CODED_SHARES[design])
        y = y.clip(*np.sort(y)[[max(bottom - 1, 0), -top]])
    if design == "rare binary y":
        y = 1.0 * (y > ndtri(0.9))
    return np.exp(ndtri(u)) if design == "skewed x" else u, y
