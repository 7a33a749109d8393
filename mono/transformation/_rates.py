"""Derivatives of the estimates: the error's density and hazard, and the slope of Λ.

Each is a count over an exposure, whose logarithm is fitted by a local quadratic
(Loader, 1996). That is exact for a normal density, for the hazard of Cox's model and for
a logarithmic Λ, and needs no correction at the ends of a range.
"""

from dataclasses import dataclass

import numpy as np

from mono.core._types import Floats
from mono.transformation._clumps import centred
from mono.transformation._estimate import Estimate

# Half a window is this many standard deviations, times the events to the power -1/7. That
# shrinks faster than is best, so that the bands may leave out the bias.
_WIDTH = 3.7
_CELLS_IN_A_WIDTH, _MOST_CELLS, _MOST_CENTRES = 12, 400, 100
# In events, on the level, slope and curvature: it steadies a window with very few.
_PRIOR = np.diag([0, 0.1, 1.0])
_STEPS = 25


@dataclass(frozen=True)
class LogRate:
    """The fit at each centre, and how it responds to each cell's count and exposure."""

    centres: Floats
    values: Floats
    slopes: Floats
    by_count: Floats
    by_exposure: Floats
    poisson_se: Floats
    exposure: Floats  # of the window

    def at(self, points: Floats, values: Floats | None = None) -> Floats:
        """The fit between the centres, or else these `values`, which may have rows."""
        values = self.values if values is None else values
        return np.apply_along_axis(
            lambda v: np.interp(points, self.centres, v), -1, values
        )


def log_rate(
    t: Floats, counts: Floats, exposure: Floats, centres: Floats, width: float
) -> LogRate:
    """Maximise a Poisson likelihood of the cells at t, under a triweight kernel."""
    distance = t - centres[:, None]
    third = np.sort(np.abs(distance), axis=1)[:, min(2, len(t) - 1)]
    widths = np.maximum(width, 1.5 * third)[:, None]
    scaled = np.clip(distance / widths, -1, 1)
    kernel = (1 - scaled**2) ** 3
    powers = np.stack([np.ones_like(scaled), 3 * scaled, 4.5 * scaled**2], axis=1)
    moments = (powers * kernel[:, None]) @ counts[:, None]
    moments[:, 0] += 1e-3

    shape = np.zeros((len(centres), 3, 1))
    for _ in range(_STEPS):
        rate = np.exp(np.sum(shape[:, 1:] * powers[:, 1:], axis=1))
        level = moments[:, 0] / ((kernel * rate) @ exposure)[:, None]
        rate *= level
        weighted = powers * (kernel * rate * exposure)[:, None]
        inverse = np.linalg.inv(weighted @ powers.transpose(0, 2, 1) + _PRIOR)
        step = inverse @ (
            moments - weighted.sum(axis=2, keepdims=True) - _PRIOR @ shape
        )
        longest = np.abs(step[:, 1:]).max(axis=1, keepdims=True)
        if longest.max() < 1e-9:
            break
        shape += step / np.maximum(longest, 1)

    by_count = (inverse[:, :1] @ powers)[:, 0] * kernel
    return LogRate(
        centres,
        np.log(level[:, 0]),
        3 * shape[:, 1, 0] / widths[:, 0],
        by_count,
        -by_count * rate,
        np.sqrt((by_count**2 * rate) @ exposure),
        kernel @ exposure,
    )


class ErrorRate:
    """The density of the error, or with `hazard` that over 1 - F."""

    def __init__(self, estimate: Estimate, hazard: bool) -> None:
        cdf = estimate.cdf if estimate.setup.monotone else estimate.cdf.rearranged()
        shares = np.array([1e-4, 0.25, 0.75, 1 - 1e-4])
        low, first, third, high = cdf.quantile(
            cdf.values[0] + np.ptp(cdf.values) * shares
        )
        width = _width(estimate, (third - first) / 1.349)
        least = 1e-6 * np.ptp(cdf.breaks)
        width = max(width, (high - low) * _CELLS_IN_A_WIDTH / _MOST_CELLS, least)
        low, high = np.clip([low - width, high + width], *cdf.breaks[[0, -1]])
        cells = max(int((high - low) / width * _CELLS_IN_A_WIDTH + 1e-6), 3)

        self.edges, self.hazard = np.linspace(low, high, cells + 1), hazard
        self.shares, middles = cdf(self.edges), _middles(self.edges)
        self.rows, self.step = estimate.observable(middles), (high - low) / cells
        at_risk = np.maximum(1 - _middles(self.shares), 1e-6) if hazard else 1.0
        counts, exposure = self.rows * np.diff(self.shares), self.rows * self.step
        self.fit = log_rate(middles, counts, exposure * at_risk, self.edges, width)

    def errors(self, shares: Floats) -> Floats:
        """In the log rate at the centres, for each row of values of F at the edges."""
        errors = shares - self.shares
        found = (self.rows * np.diff(errors)) @ self.fit.by_count.T
        if self.hazard:
            found -= (self.rows * self.step * _middles(errors)) @ self.fit.by_exposure.T
        return found


class Slope:
    """The derivative of Λ in y, as a function of Λ."""

    def __init__(self, estimate: Estimate) -> None:
        setup, values = estimate.setup, np.sort(estimate.values)
        seen = estimate.transform(setup.y[setup.event])
        weights = setup.weights[setup.event]
        seen = centred(seen, setup.clumps[setup.event], weights)
        spread = np.sqrt(weights @ seen**2 / weights.sum()) + 1e-6 * np.ptp(values)

        self.values = estimate.values
        self.cells = ~setup.span.in_gap(_middles(estimate.nodes))
        if not self.cells.any():  # each clump has a single value of y
            self.cells = ~self.cells
        self.events = len(seen) / (2.5 * spread)  # for each unit of Λ
        counts, exposure = (np.diff(v)[self.cells] for v in (values, estimate.nodes))
        few = np.linspace(0, len(values) - 1, _MOST_CENTRES).astype(np.intp)
        centres = np.r_[values[few], estimate.transform(setup.span.gaps.ravel())]
        self.fit = log_rate(
            _middles(values)[self.cells],
            self.events * counts,
            self.events * exposure,
            np.unique(centres),
            _width(estimate, spread),
        )

    def errors(self, values: Floats) -> Floats:
        """In the log slope at the centres, for each row of values at the nodes."""
        rises = np.diff(values - self.values)[:, self.cells]
        return self.events * rises @ self.fit.by_count.T


def _width(estimate: Estimate, spread: float) -> float:
    return float(_WIDTH * spread * np.count_nonzero(estimate.setup.event) ** (-1 / 7))


def _middles(edges: Floats) -> Floats:
    return (edges[..., :-1] + edges[..., 1:]) / 2
