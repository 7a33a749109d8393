"""Derivatives of the estimates: the error's density, and the hazard given x.

Each is a count over an exposure, whose logarithm is fitted by a local quadratic
(Loader, 1996). That is exact for a normal density and for a constant hazard, and needs
no correction at the ends of a range.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from mono.core._types import Floats
from mono.transformation._estimate import Estimate

# Half a window is this many standard deviations, times the events to the power -1/7. That
# shrinks faster than is best, so that the bands may leave out the bias.
_WIDTH = 3.0
_CELLS_IN_A_WIDTH, _MOST_CELLS = 12, 400
# In events, on the level, slope and curvature: it steadies a window with very few.
_PRIOR = np.diag([0, 0.1, 1.0])
_STEPS = 25
_POINTS_AT_ONCE = 200


@dataclass(frozen=True)
class LogRate:
    """The fit in each window, and how it responds to each cell's count and exposure."""

    values: Floats
    slopes: Floats  # for each half window
    by_count: Floats
    by_exposure: Floats
    poisson_se: Floats
    exposure: Floats  # of the window


def log_rate(places: Floats, counts: Floats, exposure: Floats) -> LogRate:
    """Maximise a Poisson likelihood under a triweight kernel, in each row of cells.

    A cell's place is its distance from the point of interest, in half windows.
    """
    places = np.clip(places, -1, 1)
    kernel = (1 - places**2) ** 3
    powers = np.stack([np.ones_like(places), 3 * places, 4.5 * places**2], axis=1)
    moments = powers @ (kernel * counts)[..., None]
    moments[:, 0] += 1e-3

    shape = np.zeros((len(places), 3, 1))
    for _ in range(_STEPS):
        rate = np.exp(np.sum(shape[:, 1:] * powers[:, 1:], axis=1))
        level = moments[:, 0] / np.sum(kernel * rate * exposure, axis=1, keepdims=True)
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
        np.log(level[:, 0]),
        3 * shape[:, 1, 0],
        by_count,
        -by_count * rate,
        np.sqrt(np.sum(by_count**2 * rate * exposure, axis=1)),
        np.sum(kernel * exposure, axis=1),
    )


class Density:
    """Of the error, fitted at the edges of equal cells of u."""

    def __init__(self, estimate: Estimate) -> None:
        cdf = estimate.increasing_cdf
        shares = np.array([1e-4, 0.25, 0.75, 1 - 1e-4])
        low, first, third, high = cdf.quantile(
            cdf.values[0] + np.ptp(cdf.values) * shares
        )
        least = max(
            (high - low) * _CELLS_IN_A_WIDTH / _MOST_CELLS, 1e-6 * np.ptp(cdf.breaks)
        )
        self.width = width = max(_width(estimate) * (third - first), least)
        low, high = np.clip([low - width, high + width], *cdf.ends)
        cells = max(int((high - low) / width * _CELLS_IN_A_WIDTH + 1e-6), 3)

        self.edges = np.linspace(low, high, cells + 1)
        self.shares, middles = cdf(self.edges), _middles(self.edges)
        self.rows = estimate.observable(middles)
        self.fit = log_rate(
            (middles - self.edges[:, None]) / width,
            self.rows * np.diff(self.shares),
            self.rows * (high - low) / cells,
        )

    def at(self, u: Floats, values: Floats) -> Floats:
        """Between the edges, from `values` at them, which may have rows."""
        return np.apply_along_axis(lambda v: np.interp(u, self.edges, v), -1, values)

    def errors(self, shares: Floats) -> Floats:
        """In the log density at the edges, for each row of values of F there."""
        return (self.rows * np.diff(shares - self.shares)) @ self.fit.by_count.T


class Hazard:
    """At some points, each from the survival curve of its own x.

    That curve is steadier than Lambda_n and F_n, whose errors largely cancel in it and
    would not if each were smoothed by itself. A window is even in the curve's normal
    scores, so it suits any skewness of y and any strength of x.
    """

    def __init__(self, estimate: Estimate, y: Floats, x: Floats) -> None:
        cdf, ends = estimate.increasing_cdf, estimate.hazard_range
        u = np.clip(estimate.residual(y, x), *ends)
        z = (estimate.transform(y) - u)[:, None]
        first, last = (
            np.clip(v - z, *ends)
            for v in (estimate.values.min(), estimate.values.max())
        )
        # A row's own point is on a step of F_n, where rounding must not choose the side.
        slack = 1e-9 * (ends[1] - ends[0])
        low, high = cdf(first + slack), cdf(last + slack)
        here = _scores(np.clip(cdf(u + slack)[:, None], low, high))
        spread = _scores((low + 3 * high) / 4) - _scores((3 * low + high) / 4)
        width = np.maximum(_width(estimate) * spread, 1e-6)

        start = np.maximum(here - width, _scores(low))
        stop = np.minimum(here + width, _scores(high))
        scores = start + (stop - start) * np.linspace(0, 1, 2 * _CELLS_IN_A_WIDTH + 1)
        self.x, self.shares = x, ndtr(scores)
        self.u = np.clip(cdf.quantile(self.shares), first, last)
        self.y = estimate.inverse(self.u + z)

        # In a gap in y the curve is only interpolated, so it counts for a trace.
        known = np.where(estimate.setup.span.in_gap(_middles(self.y)), 1e-9, 1.0)
        self.rows = estimate.observable(_middles(self.u) + slack) * known
        # At a corner of the two ranges the curve is one step, and a window has no length.
        lengths, step = np.diff(self.y), np.median(np.diff(estimate.nodes))
        self.lengths = np.where(lengths.any(axis=1, keepdims=True), lengths, step)
        self.fit = log_rate(
            (_middles(scores) - here) / width,
            self.rows * np.diff(self.shares),
            self.rows * self.lengths * (1 - _middles(self.shares)) + 1e-12 * step,
        )

    @classmethod
    def in_batches(cls, estimate: Estimate, y: Floats, x: Floats) -> Iterator["Hazard"]:
        """So that many points take little memory."""
        for start in range(0, max(len(y), 1), _POINTS_AT_ONCE):
            batch = slice(start, start + _POINTS_AT_ONCE)
            yield cls(estimate, y[batch], x[batch])

    def errors(self, shares: Floats) -> Floats:
        """In the log hazard, for each resample's chances of ending by each of `y`."""
        errors = shares - self.shares
        counts, exposure = np.diff(errors), -self.lengths * _middles(errors)
        effects = counts * self.fit.by_count + exposure * self.fit.by_exposure
        return np.sum(self.rows * effects, axis=-1)


def _width(estimate: Estimate) -> float:
    """In interquartile ranges."""
    return float(_WIDTH / 1.349 * np.count_nonzero(estimate.setup.event) ** (-1 / 7))


def _scores(shares: Floats) -> Floats:
    return ndtri(np.clip(shares, 1e-9, 1 - 1e-9))


def _middles(edges: Floats) -> Floats:
    return (edges[..., :-1] + edges[..., 1:]) / 2
