"""Whether the bands of `quantile_curve` hold the true curve."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr, ndtri, stdtrit

from mono.core._types import Floats
from mono.quantile import quantile_curve
from mono.replication._comparison import Summary
from mono.replication._study import Cell, Experiment, Study

_RANKS = np.linspace(0.05, 0.95, 10)


@dataclass(frozen=True)
class _Design:
    """y is `outcome(u, e)`, which rises in a standard normal e; u is the rank of x."""

    outcome: Callable[[Floats, Floats], Floats]
    tau: float = 0.5
    clusters: int = 100
    size: int = 8  # a cluster's mean number of rows
    shared_x: float = 0.5  # the correlation within a cluster, of the normal score of x
    shared_e: float = 0.5
    unequal: bool = False  # geometric cluster sizes
    weights: str | None = None
    skewed_x: bool = False
    method: str = "local-linear"


def _wave(u: Floats, e: Floats) -> Floats:
    return np.sin(5 * u) + 0.5 * e


def _wage(u: Floats, e: Floats) -> Floats:
    return np.exp(2 * u - u**2 + 0.6 * e)


def _fan(u: Floats, e: Floats) -> Floats:
    return 2 * u**2 + (0.5 + u) * e


def _heavy(u: Floats, e: Floats) -> Floats:
    return np.log(0.2 + u) + 0.5 * stdtrit(2, ndtr(e))


def _share(u: Floats, e: Floats) -> Floats:
    return ndtr(1 - 2.5 * u + 0.8 * e)


def _hump(u: Floats, e: Floats) -> Floats:
    return u + np.exp(-30 * (u - 0.5) ** 2) + 0.5 * e


# The bands' constants were chosen on the first kind, with other random numbers.
_DESIGNS = {
    "tuned": {
        "wave, independent": _Design(_wave, clusters=500, size=1),
        "wave": _Design(_wave),
        "wave, x by cluster": _Design(_wave, shared_x=1),
        "wage, weights": _Design(_wage, weights="random"),
        "wage, tau 0.9": _Design(_wage, 0.9, clusters=200),
        "fan, 30 clusters": _Design(_fan, 0.25, clusters=30, size=30),
    },
    "held out": {
        "heavy tails, unequal clusters": _Design(_heavy, unequal=True),
        "share, tau 0.1": _Design(_share, 0.1, clusters=250, size=4, shared_e=0.7),
        "wage, skewed x": _Design(_wage, 0.75, skewed_x=True, shared_x=0.8),
        "fan, weights by y": _Design(_fan, clusters=200, weights="by y"),
        "hump, panel": _Design(_hump, clusters=400, size=5, shared_x=0.9, shared_e=0.8),
        "share, 50 clusters": _Design(_share, clusters=50, size=20, shared_x=0),
        "wage, independent, non-crossing": _Design(
            _wage, 0.25, clusters=300, size=1, method="noncrossing"
        ),
    },
}


def studies() -> list[Study]:
    """One study."""
    cells = [
        Cell(
            {"kind": kind, "design": design, "measure": measure},
            Experiment(partial(_covers, kind=kind, design=design), 350),
            Summary(column),
        )
        for kind, designs in _DESIGNS.items()
        for design in designs
        for column, measure in enumerate(("pointwise", "uniform", "clusters ignored"))
    ]
    return [Study("calibration-bands", "Coverage of quantile curves' 95% bands", cells)]


def _covers(rng: Generator, kind: str, design: str) -> list[float]:
    """The share of points covered, whether all are, and the share without `cluster`."""
    d = _DESIGNS[kind][design]
    u, y, weights, cluster = _sample(rng, d)
    x, points = (np.exp(ndtri(v)) if d.skewed_x else v for v in (u, _RANKS))
    truth = d.outcome(_RANKS, ndtri(d.tau))
    curve = partial(quantile_curve, x, y, d.tau, method=d.method, sample_weight=weights)
    fit = curve(cluster=cluster if d.size > 1 else None)
    bands = [fit.band(points), fit.band(points, uniform=True, rng=rng)]
    bands.append(curve().band(points) if d.size > 1 else bands[0])
    each, all_, naive = ((b.lower <= truth) & (truth <= b.upper) for b in bands)
    return [each.mean(), float(all_.all()), naive.mean(), bands[0].se.mean()]


def _sample(rng: Generator, d: _Design) -> tuple[Floats, Floats, Floats | None, Floats]:
    sizes = rng.geometric(1 / d.size, d.clusters) if d.unequal else d.size
    cluster = np.repeat(np.arange(d.clusters), sizes)

    def normal(shared: float) -> Floats:
        common, own = rng.normal(size=d.clusters), rng.normal(size=len(cluster))
        return np.sqrt(shared) * common[cluster] + np.sqrt(1 - shared) * own

    u, e = ndtr(normal(d.shared_x)), normal(d.shared_e)
    kept, weights = np.ones(len(e), dtype=bool), None
    if d.weights == "random":
        weights = 20_000 * np.exp(0.6 * normal(0.5))
    elif d.weights == "by y":
        chance = 0.2 + 0.8 * ndtr(e)
        kept = rng.random(len(e)) < chance
        weights = 1 / chance[kept]
    return u[kept], d.outcome(u, e)[kept], weights, cluster[kept].astype(float)
