"""Where the search for the transformation starts: the fit with a logistic error."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from mono.core._types import Floats
from mono.transformation._lattice import Lattice

_MOST_STEPS = 40
# Cells further out than this many scales are let go, lest a few stray rows set the scale.
_FAR = 6.0


@dataclass(frozen=True)
class LogisticStart:
    """P(y below a node | cell) = expit((value - z - moves @ offsets) / scale)."""

    values: Floats
    offsets: Floats
    scale: float
    information: Floats  # on each node's value, from each cell
    spread: float  # of the index, among the cells that tell of one node


def logistic_start(table: Floats, lattice: Lattice, moves: Floats) -> LogisticStart:
    """Maximise the likelihood of every node's split at once, which is concave.

    `moves` has each group's change in the index for a unit of each offset.
    """
    above, below = table
    mass, z, step = above + below, lattice.z, lattice.step
    # Without an error, a node would split the cells at this index.
    order = np.argsort(z, kind="stable")
    passed = np.cumsum(mass[:, order], axis=1) < below.sum(axis=1, keepdims=True) - 1e-6
    split = z[order][np.minimum(passed.sum(axis=1), len(z) - 1)]
    own = np.maximum(np.diff(lattice.edges).max() / 4, 1) * step
    columns = np.empty((1 + moves.shape[1], *mass.shape))
    columns[0] = (split[:, None] - z) / own
    columns[1:] = -moves[lattice.groups].T[:, None]
    # A trace of a row on each side keeps a node with no rows on one of them finite.
    trace = 0.05 * (z == split[:, None])
    below, mass = below + trace, mass + 2 * trace

    levels, slopes = np.zeros(len(split)), np.eye(len(columns))[0]
    limits = own / (30 * (np.ptp(z) + step)), 4 * own / step
    for _ in range(3):
        levels, slopes = _maximise(below, mass, columns, levels, slopes, limits)
        odds = levels[:, None] + np.tensordot(slopes, columns, 1)
        near = np.abs(odds) <= np.maximum(_FAR, np.abs(odds).min(axis=1, keepdims=True))
        if near.all():
            break
        below, mass = below * near, mass * near

    scale = own / slopes[0]
    information = mass * expit(odds) * expit(-odds) + 1e-200 * near
    offsets = scale * slopes[1:]
    moved = z + (moves @ offsets)[lattice.groups]
    means = information @ moved / information.sum(axis=1)
    variance = np.sum(information * (moved - means[:, None]) ** 2) / information.sum()
    values = split + scale * levels
    return LogisticStart(values, offsets, scale, information, float(np.sqrt(variance)))


def _maximise(
    below: Floats,
    mass: Floats,
    columns: Floats,
    levels: Floats,
    slopes: Floats,
    limits: tuple[float, float],
) -> tuple[Floats, Floats]:
    """Newton's method, with the nodes' levels solved out of each step."""

    def fit(levels: Floats, slopes: Floats) -> tuple[float, Floats]:
        odds = levels[:, None] + np.tensordot(slopes, columns, 1)
        small = np.exp(-np.abs(odds))
        costs = mass * (np.maximum(odds, 0) + np.log1p(small)) - below * odds
        return float(costs.sum()), np.where(odds > 0, 1, small) / (1 + small)

    cost, chance = fit(levels, slopes)
    for _ in range(_MOST_STEPS):
        excess, weight = below - mass * chance, mass * chance * (1 - chance)
        total = weight.sum(axis=1) + 1e-3
        means = np.sum(weight * columns, axis=2) / total
        flat = (columns - means[..., None]).reshape(len(columns), -1)
        curvature = (flat * weight.ravel()) @ flat.T
        ridge = 1e-6 * total.sum() * np.eye(len(columns))
        change = np.linalg.solve(curvature + ridge, flat @ excess.ravel())
        change[0] = np.clip(slopes[0] + change[0], *limits) - slopes[0]
        rise = excess.sum(axis=1) / total - change @ means
        for share in 0.5 ** np.arange(20):
            trial = levels + share * rise, slopes + share * change
            lower, chance = fit(*trial)
            if lower <= cost:
                break
        else:
            break
        (levels, slopes), gain, cost = trial, cost - lower, lower
        if gain <= 1e-4 * cost:
            break
    return levels, slopes
