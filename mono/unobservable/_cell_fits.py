"""Local polynomial estimates of G(y | x, z) and its inverse, at every node z at once."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import comb
from typing import TypeAlias

import numpy as np

from mono.core._caching import unlocked_cached_property
from mono.core._errors import InputError
from mono.core._types import Floats, Indices
from mono.unobservable._boxes import centroids
from mono.unobservable._expansion import expanded_levels
from mono.unobservable._smoothing import exponents, product_positions
from mono_cy import _influence, _local_polynomial
from mono_cy._local_polynomial import FAR

# No quantile is estimated beyond these levels.
LOWEST, HIGHEST = 0.01, 0.99
# For each node, the levels at which a fitted quantile jumps, and its values up to them.
QuantileProcesses: TypeAlias = list[tuple[Floats, Floats]]
# The rows that share a `FirstStage`.
BLOCK = 128
# An interpolated process is fitted at this many levels, with this many steps for each.
_LEVELS, _STEPS = 200, 16
_NEGLIGIBLE = 1e-3
_BOX_WIDTH = 0.5


@contextmanager
def _solvable() -> Iterator[None]:
    try:
        yield
    except ArithmeticError as error:
        raise InputError(
            "a local quantile regression cannot be solved to full accuracy, because "
            "columns of x and z are nearly collinear or have extreme outliers. Drop the "
            "redundant column, or use ranks or logarithms."
        ) from error


class CellFits:
    """The fits in one cell: the rows that share the values of the matched regressors.

    They are sorted by y. The other regressors, z and the nodes are in bandwidths.
    """

    def __init__(
        self, x: Floats, y: Floats, z: Floats, nodes: Floats, degree: int
    ) -> None:
        self.y, self.nodes, self.degree = y, nodes, degree
        self.z = np.clip(z, nodes.min(axis=0) - FAR, nodes.max(axis=0) + FAR)
        self.u = np.ascontiguousarray(np.vstack([x.T, self.z.T]))
        self.controls = z.shape[1]
        self.exponents = exponents(len(self.u), degree, self.controls)

    @unlocked_cached_property
    def node_moments(self) -> Floats:
        """K(z_k - node) (z_k - node)^r, indexed by the powers r, node and row."""
        offsets = np.clip(self.z.T[:, None] - self.nodes.T[:, :, None], -FAR, FAR)
        powers = exponents(self.controls, 2 * self.degree, self.controls)
        table = np.empty((len(powers), *offsets.shape[1:]))
        table[:] = np.exp(-0.5 * np.minimum(np.sum(offsets**2, axis=0), FAR**2))
        for moment, row in zip(table, powers, strict=True):
            for control in np.repeat(np.arange(self.controls), row):
                moment *= offsets[control]
        return table

    @unlocked_cached_property
    def ends(self) -> Indices:
        """For each row, the last one whose y is no larger."""
        return np.searchsorted(self.y, self.y, side="right") - 1

    def weights_at(self, point: Floats) -> Floats:
        """The weights l_k(point, node) of equation (5.2), indexed by node and row."""
        return _local_polynomial.weights(self.u, self.exponents, self._along(point))

    @_solvable()
    def quantiles(self, points: Floats, taus: Floats) -> Floats:
        """Equation (5.4) at each point and node, for one tau each."""
        # Neighbours in this order share much of a basis.
        order = np.lexsort((taus.mean(axis=1), *np.round(points.T)))
        fitted = np.empty(taus.shape)
        fitted[order] = _local_polynomial.quantiles(
            self.u,
            self.exponents,
            self.y,
            points[order],
            self.nodes,
            self.node_moments[0],
            taus[order],
        )
        return fitted

    @_solvable()
    def processes(self, point: Floats) -> QuantileProcesses:
        """The whole quantile function at a point, for each node."""
        return _local_polynomial.processes(
            self.u, self.exponents, self.y, self._along(point), LOWEST, HIGHEST
        )

    def interpolated_processes(self, point: Floats) -> QuantileProcesses:
        """The same, straight between its values on a grid of levels."""
        # The levels crowd in the tails, where the quantile function is steep.
        low, high = np.arcsin(np.sqrt([LOWEST, HIGHEST]))
        taus = np.sin(np.linspace(low, high, _LEVELS)) ** 2
        fine = np.sin(np.linspace(low, high, _LEVELS * _STEPS)) ** 2
        ends = np.append((fine[:-1] + fine[1:]) / 2, np.inf)
        points, found = np.tile(point, (len(taus), 1)), []
        for node, weights in zip(
            self.nodes, np.abs(self.weights_at(point)), strict=True
        ):
            # Together the rows left out have next to no weight.
            near = weights > _NEGLIGIBLE / len(weights)
            x, z = np.hsplit(self.u[:, near].T, [len(point)])
            window = CellFits(x, self.y[near], z, node[None], self.degree)
            values = window.quantiles(points, taus[:, None])[:, 0]
            found.append((ends, np.interp(fine, taus, values)))
        return found

    def inverted_cdfs(self, point: Floats) -> QuantileProcesses:
        """The same from the first stage, rearranged to increase and then inverted."""
        levels = np.sort(np.cumsum(self.weights_at(point), axis=1)[:, self.ends])
        levels[:, -1] = np.inf
        # The slack keeps rounding from deciding at a level that is met exactly.
        return [(ends + 1e-9, self.y) for ends in levels]

    def own_levels(self, expand: bool) -> Iterator[tuple[Indices, Floats, Floats]]:
        """Some rows at a time, with G(y_i | x_i, node) and the leverages there."""
        x, left = self.u[: -self.controls], np.ones(len(self.y), dtype=bool)
        if expand and len(x) <= 1:
            # A constant stands in for no regressor, and its slope is penalised away.
            x = x if len(x) else np.zeros((1, len(left)))
            for found in expanded_levels(
                x, self.ends, self.degree, self.node_moments, self.controls
            ):
                left[found[0]] = False
                yield found
        rows = np.flatnonzero(left)
        for start in range(0, len(rows), BLOCK):
            stage = FirstStage(self, some := rows[start : start + BLOCK])
            yield some, stage.cdfs(), stage.leverages

    def rough_own_cdfs(self, rows: Indices) -> tuple[Floats, Indices, Floats]:
        """`own_cdfs` for some rows i, with each u_k moved to the centroid of its box.

        Gives G indexed by i and box; the box of each k; and G(y_k | u_k), less half of
        that row's own weight.
        """
        parts, count = [], 0
        boxes, ranks = np.empty(len(self.y), dtype=np.intp), np.empty(len(self.y))
        for members, box, points, near in centroids(self.u, _BOX_WIDTH):
            u, own = self.u.take(near, axis=1), near.searchsorted(members)
            sums = np.zeros((len(points), 1 + len(near)))
            weights = _local_polynomial.weights(u, self.exponents, points)
            np.cumsum(weights, axis=1, out=sums[:, 1:])
            parts.append(sums[:, near.searchsorted(self.ends[rows], side="right")])
            stops = near.searchsorted(self.ends[members], side="right")
            ranks[members] = sums[box, stops] - weights[box, own] / 2
            boxes[members], count = count + box, count + len(points)
        return np.ascontiguousarray(np.vstack(parts).T), boxes, ranks

    def own_cdfs(self) -> tuple[Floats, Floats]:
        """G(y_i | u_k) indexed by i and k, and each row's weight in its own fit."""
        return _local_polynomial.own_cdfs(self.u, self.exponents, self.ends)

    @_solvable()
    def ranks(self, starts: Floats) -> Floats:
        """For each row, the level at which the quantile fitted there reaches its y."""
        starts = np.clip(starts, LOWEST, HIGHEST)
        return _local_polynomial.ranks(
            self.u, self.exponents, self.y, starts, LOWEST, HIGHEST
        )

    def _along(self, point: Floats) -> Floats:
        return np.column_stack([np.tile(point, (len(self.nodes), 1)), self.nodes])


def read_off(processes: QuantileProcesses, taus: Floats) -> Floats:
    """The fitted quantiles at levels with a column for each node."""
    pairs = zip(processes, taus.T, strict=True)
    return np.array([values[ends.searchsorted(tau)] for (ends, values), tau in pairs]).T


class FirstStage:
    """The weights l_k(x, node) for a block of rows, never formed one by one.

    The kernel and the polynomial's terms are products of a part in x and a part in
    z, so every sum over k is a matrix product.
    """

    def __init__(self, cell: CellFits, rows: slice | Indices) -> None:
        self._table, self._ends = cell.node_moments, cell.ends[rows]
        controls, degree = cell.controls, cell.degree
        # One control stays as the last variable, which `weighted_terms` leaves out.
        u = cell.u[: len(cell.u) - controls + 1]
        points = np.ascontiguousarray(u[:, rows].T)
        doubled = exponents(len(u), 2 * degree)
        in_x = doubled[doubled[:, -1] == 0]
        moments = []
        self._parts: list[tuple[Floats, int]] = []
        parts = _local_polynomial.weighted_terms(u, in_x, points)
        for power, part in zip(in_x.sum(axis=1).tolist(), parts, strict=True):
            count = comb(2 * degree - power + controls, controls)
            moments.append(part @ self._z_terms(count).T)
            if power <= degree:
                self._parts.append((part, comb(degree - power + controls, controls)))
        self._shape = (len(points), -1, len(cell.nodes))
        stacked = np.hstack(moments).reshape(self._shape).swapaxes(0, 1)
        first = _local_polynomial.equivalent_kernels(
            np.ascontiguousarray(stacked).reshape(len(stacked), -1),
            product_positions(len(cell.u), degree, controls),
        )
        by_point = first.reshape(len(first), len(points), -1).swapaxes(0, 1)
        ends = np.cumsum([count for _, count in self._parts])
        self._coefs = np.split(by_point, ends[:-1], axis=1)

    @property
    def leverages(self) -> Floats:
        """The weight that a row at (x_i, node) would have in the fit there."""
        return self._coefs[0][:, 0]

    def cdfs(self) -> Floats:
        """G(y_i | x_i, node), indexed by i and node."""
        total = np.zeros((len(self._ends), self._shape[2]))
        # The rows are sorted by y, so the sums differ only in their last few terms.
        shared, stop = self._ends[0] + 1, self._ends[-1] + 1
        below = np.arange(shared, stop) <= self._ends[:, None]
        for (part, count), coefs in zip(self._parts, self._coefs, strict=True):
            terms = self._z_terms(count).T
            sums = part[:, :shared] @ terms[:shared]
            sums += (part[:, shared:stop] * below) @ terms[shared:stop]
            total += np.einsum("mrz,mrz->mz", coefs, sums.reshape(self._shape))
        return total

    def add_scores(self, out: Floats, factors: Floats, cdfs: Floats) -> None:
        """Add the first stage's influence of each row k on each row i.

        It sums factors[i, node] l_k(x_i, node) (1{y_k <= y_i} - cdfs[i, k]) over nodes.
        """
        for (part, count), coefs in zip(self._parts, self._coefs, strict=True):
            scaled = (coefs * factors[:, None]).reshape(len(part), -1)
            _influence.add_cdf_scores(
                out, part, scaled @ self._z_terms(count), cdfs, self._ends
            )

    def _z_terms(self, count: int) -> Floats:
        return self._table[:count].reshape(-1, self._table.shape[2])
