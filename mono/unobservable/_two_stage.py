"""The two-stage estimators of Section 4.1, node by node."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress

import numpy as np

from mono.core._caching import unlocked_cached_property
from mono.core._errors import InputError
from mono.core._scales import Scale
from mono.core._types import Floats, Indices, Mask
from mono.unobservable._cell_fits import (
    HIGHEST,
    LOWEST,
    CellFits,
    FirstStage,
    QuantileProcesses,
    read_off,
)
from mono.unobservable._smoothing import cells, spread, spreads, tied
from mono.unobservable._trend import Trend

_BLOCK = 128
_Z_TRIM = 0.05


@dataclass(frozen=True)
class FittingRule:
    """How an estimator is fitted to a sample, the observed one or a resample."""

    # A bandwidth is factor * spread * n^(-rate), unless all are given.
    factor: float
    rate: float
    x_scales: tuple[Scale, ...]
    matched: Mask  # for each column of x
    discrete: Mask  # for each column of x, then z
    degree: int = 1
    nodes: int = 30
    capped: bool = True
    detrend: bool = False
    bandwidth: Floats | None = None
    x_star: Floats | None = None
    z_range: Floats | None = None


class TwoStageEstimator:
    """A rule fitted to a sample. Here y is less its `baseline`, and sorts the rows."""

    def __init__(self, x: Floats, y: Floats, z: Floats, rule: FittingRule) -> None:
        self.rule, self.order = rule, np.lexsort((z, *x.T, y))
        self.centre = float(y[self.order[len(y) // 2]])
        self.x, self.y, self.z = (
            x[self.order],
            y[self.order] - self.centre,
            z[self.order],
        )
        self.x_star = self._usual_point() if rule.x_star is None else rule.x_star
        self._trend: Trend | None = None
        if rule.detrend:
            self._take_out_trend()
        self.members = cells(self.x[:, rule.matched])
        self.bandwidth = (
            self._bandwidths() if rule.bandwidth is None else rule.bandwidth
        )
        # Measuring z from a value of its own keeps a large offset from costing digits.
        origin = np.sort(z)[len(z) // 2]
        low, high = (
            np.quantile(z - origin, [_Z_TRIM, 1 - _Z_TRIM], method="hazen")
            if rule.z_range is None
            else rule.z_range - origin
        )
        self.origin, self.offsets = origin, np.linspace(low, high, rule.nodes)
        self.nodes = origin + self.offsets
        self.cells = {
            key: CellFits(
                self.scaled(self.x[rows]),
                self.y[rows],
                (self.z[rows] - origin) / self.bandwidth[-1],
                self.offsets / self.bandwidth[-1],
                rule.degree,
            )
            for key, rows in self.members.items()
        }
        self.reference_key = tuple(self.x_star[rule.matched].tolist())
        self.reference = self.cell_of(self.reference_key)

    def baseline(self, x: Floats) -> Floats:
        """What was taken from y at each x: its median, and any trend."""
        return self.centre + (
            self._trend(x - self.x_star) if self._trend else np.zeros(len(x))
        )

    def scaled(self, x: Floats) -> Floats:
        """The smoothed regressors, from x* and in bandwidths."""
        smoothed = ~self.rule.matched
        offsets = (x - self.x_star)[:, smoothed] / self.bandwidth[:-1][smoothed]
        return np.ascontiguousarray(offsets)

    def cell_of(self, key: tuple[float, ...]) -> CellFits:
        """The rows with these values of the matched regressors."""
        if key not in self.cells:
            pairs = zip(
                compress(self.rule.x_scales, self.rule.matched), key, strict=True
            )
            texts = ", ".join(scale.long_text(value) for scale, value in pairs)
            raise InputError(
                f"no row has the value {texts} of the discrete regressors, which are "
                "matched exactly; use values that occur."
            )
        return self.cells[key]

    @unlocked_cached_property
    def reference_weights(self) -> Floats:
        """l_k(x*, node), indexed by node and row of the reference cell."""
        return self.reference.weights_at(self.scaled(self.x_star[None])[0])

    @unlocked_cached_property
    def reference_processes(self) -> QuantileProcesses:
        """The whole quantile function at x*, for each node."""
        return self.reference.processes(self.scaled(self.x_star[None])[0])

    def reference_levels(self, a: Floats) -> Floats:
        """G(a | x*, node), within the levels that quantiles are estimated at."""
        cdfs = np.pad(np.cumsum(self.reference_weights, axis=1).T, [(1, 0), (0, 0)])
        below = np.searchsorted(self.reference.y, a, side="right")
        return np.clip(cdfs[below], LOWEST, HIGHEST)

    def first_stages(
        self, key: tuple[float, ...]
    ) -> Iterator[tuple[slice, FirstStage]]:
        """Blocks of a cell's rows, each with its weights."""
        cell = self.cells[key]
        for start in range(0, len(cell.y), _BLOCK):
            block = slice(start, start + _BLOCK)
            yield block, FirstStage(cell, block)

    def unobservables(self) -> Floats:
        """Each row's estimate of A from each node."""
        levels = np.empty((len(self.y), len(self.nodes)))
        for key, rows in self.members.items():
            for block, stage in self.first_stages(key):
                levels[rows[block]] = stage.cdfs()
        return read_off(self.reference_processes, np.clip(levels, LOWEST, HIGHEST))

    def responses(self, x: Floats, a: Floats) -> Floats:
        """The estimate of m(x, a) from each node."""
        levels = self.reference_levels(a)
        for cell, rows in self.by_cell(x):
            levels[rows] = cell.quantiles(self.scaled(x[rows]), levels[rows])
        return levels

    def response(self, weight: Floats, x: Floats, a: Floats) -> Floats:
        """The estimate of m(x, a): the nodes' average, with the `baseline` put back."""
        return self.responses(x, a) @ weight + self.baseline(x)

    def inverse_responses(self, weight: Floats) -> Floats:
        """For each row, an a at which m(x, a) rises to y, by bisection.

        The estimate jumps only at values of y in the reference cell, and is flat beyond
        the outermost quantiles that are fitted at x*.
        """
        outermost = np.outer([LOWEST, HIGHEST], np.ones(len(weight)))
        ends = np.sort(read_off(self.reference_processes, outermost) @ weight)
        jumps = np.unique(np.clip(self.reference.y, ends[0], ends[1]))
        low, high = (
            np.zeros(len(self.y), dtype=np.intp),
            np.full(len(self.y), len(jumps) - 1),
        )
        # A fit through the row itself equals its y up to rounding.
        slack = 1e-9 * spread(self.y)
        while len(rows := np.flatnonzero(low < high)):
            middle = (low[rows] + high[rows]) // 2
            fitted = self.responses(self.x[rows], jumps[middle]) @ weight
            reached = fitted >= self.y[rows] - slack
            high[rows[reached]], low[rows[~reached]] = (
                middle[reached],
                middle[~reached] + 1,
            )
        return jumps[low]

    def in_row_order(self, values: Floats) -> Floats:
        """Undo the sorting and the centring of estimates of A."""
        restored = values[np.argsort(self.order)] + self.centre
        restored.flags.writeable = False
        return restored

    def by_cell(self, x: Floats) -> list[tuple[CellFits, Indices]]:
        """The cells that some points fall in, each with its points."""
        found = cells(x[:, self.rule.matched]) if len(x) else {}
        return [(self.cell_of(key), rows) for key, rows in found.items()]

    def _take_out_trend(self) -> None:
        self._trend = Trend(self.x - self.x_star, self.y, self.z - self.z[0])
        y = tied(self.y - self._trend(self.x - self.x_star), spread(self.y))
        rows = np.argsort(y, kind="stable")
        self.order, self.x, self.y, self.z = (
            self.order[rows],
            self.x[rows],
            y[rows],
            self.z[rows],
        )

    def _usual_point(self) -> Floats:
        """The medians, within the largest cell."""
        x = self.x[max(cells(self.x[:, self.rule.matched]).values(), key=len)]
        observed = np.sort(x, axis=0)[(len(x) - 1) // 2]
        return np.where(self.rule.discrete[:-1], observed, np.median(x, axis=0))

    def _bandwidths(self) -> Floats:
        rule = self.rule
        sizes = spreads(np.column_stack([self.x, self.z]), rule.capped)
        widths = rule.factor * sizes * len(self.y) ** -rule.rate
        return np.where(np.append(rule.matched, False), 0.0, widths)
