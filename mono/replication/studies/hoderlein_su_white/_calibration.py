"""Size and power of the unobservable test's defaults, on designs that the paper skips."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
from numpy.random import Generator

from mono.core._types import Floats
from mono.replication._comparison import WarpSpeed
from mono.replication._study import Cell, Experiment, Study
from mono.unobservable._seam import bootstrap_statistics, warns

_DESIGNS = (
    "flat",
    "skewed x",
    "discrete x",
    "heavy tails",
    "heteroscedastic",
    "5% top-coded",
    "steep",
)


@dataclass(frozen=True)
class _Unwarned(WarpSpeed):
    """Rejections that came with no warning."""

    def estimate(self, outcomes: Floats) -> tuple[float, float]:
        statistics = np.where(outcomes[:, 2] > 0, -np.inf, outcomes[:, 0])
        return super().estimate(np.column_stack([statistics, outcomes[:, 1]]))


def studies() -> list[Study]:
    """By the warp-speed method, since a draw costs as much as a sample."""
    title = "Size and power at 5% of the unobservable test's defaults"
    return [Study("calibration-unobservable", title, [*_cells()])]


def _cells() -> Iterator[Cell]:
    for design, n in product(_DESIGNS, (100, 200)):
        size, power = (
            Experiment(partial(_outcomes, design=design, n=n, null=null), count)
            for null, count in ((True, 300), (False, 100))
        )
        labels = {"design": design, "n": n}
        yield Cell({**labels, "measure": "size"}, size, WarpSpeed())
        yield Cell({**labels, "measure": "unwarned"}, size, _Unwarned())
        if design != "steep":
            yield Cell({**labels, "measure": "power"}, power, WarpSpeed())


def _outcomes(rng: Generator, design: str, n: int, null: bool) -> list[float]:
    """The statistic, that of one resample, and whether the test warns."""
    statistics = bootstrap_statistics(*_sample(rng, design, n, null))
    return [statistics.observed.value, *statistics.draws(rng, 1), warns(statistics)]


def _sample(
    rng: Generator, design: str, n: int, null: bool
) -> tuple[Floats, Floats, Floats]:
    """Curves and errors are set on u, the normal score of x."""
    z, u_noise, a_noise, other = rng.standard_normal((4, n))
    u, a = 0.6 * z + 0.8 * u_noise, 0.5 * z + a_noise
    if design == "discrete x":
        u = np.clip(np.round(2 * u), -3, 3) / 2
    if not null:
        # Above the middle of x, a second unobservable that is U-shaped in z takes over.
        a = np.where(u > 0.3, z**2 - 1 + 0.7 * other, a)
    if design == "heavy tails":
        a = a / np.sqrt(rng.chisquare(2, n) / 2)
    slope = {"flat": 0, "steep": 3}.get(design, 0.5)
    y = slope * u + (np.exp(u / 2) if design == "heteroscedastic" else 1) * a
    if design == "5% top-coded":
        y = np.minimum(y, np.sort(y)[-round(0.05 * n)])
    return np.exp(u) if design == "skewed x" else u, y, z
