"""The statistic of Section 6.1: the gap between two estimates of A, standardised."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mono.core._caching import unlocked_cached_property
from mono.core._types import Floats, Mask
from mono.unobservable._cell_fits import HIGHEST, LOWEST, read_off
from mono.unobservable._density import Density, width_and_floor
from mono.unobservable._smoothing import spread
from mono.unobservable._two_stage import TwoStageEstimator
from mono_cy import _influence


@dataclass(frozen=True)
class Statistic:
    """J_n, with its estimated bias and variance under the null hypothesis."""

    distance: float
    bias: float
    variance: float
    estimates: Floats  # of A, less the median of y: a column for each weight
    raw_levels: Floats  # G(y_i | x_i, node), before it is clipped
    used: Mask  # the rows with pi_i = 1

    @property
    def value(self) -> float:
        """T_n of equation (6.2)."""
        if self.variance == 0:
            return 0.0
        return float((self.distance - self.bias) / np.sqrt(self.variance))


class Comparison:
    """What the statistic needs of a sample, whatever the trim and the density."""

    def __init__(self, estimator: TwoStageEstimator, weights: Floats) -> None:
        self.estimator, self._weights = estimator, weights
        self.spread = spread(estimator.y)

    def density(self, narrower: float = 1.0, lower: float = 1.0) -> Density:
        """g(y | x*, node), with the default bandwidth and floor divided by these."""
        estimator = self.estimator
        h, floor = width_and_floor(self.spread, len(estimator.y))
        return Density(
            estimator.reference.y,
            estimator.reference_weights,
            h / narrower,
            floor / lower,
            self.fitted_values(),
        )

    def fitted_values(self) -> Floats:
        """Every value that a quantile fitted at x* takes."""
        return np.concatenate(
            [values for _, values in self.estimator.reference_processes]
        )

    def inside(self, trim: float) -> Mask:
        """The rows with no smoothed regressor, nor y, in an outer share `trim`."""
        estimator = self.estimator
        values = np.column_stack([estimator.scaled(estimator.x), estimator.y])
        low, high = np.quantile(values, [trim, 1 - trim], axis=0, method="hazen")
        return np.all((low <= values) & (values <= high), axis=1)

    def statistic(self, used: Mask, density: Callable[[Floats], Floats]) -> Statistic:
        """Sum the squared gaps over the rows in use, and find their null moments.

        With M_ik the influence of row k on row i's gap, the bias is |M|^2 and the
        variance 2 |M'M|^2. Row i is influenced only by its own cell and that of x*.
        """
        estimator = self.estimator
        raw = np.empty((len(used), len(estimator.nodes)))
        estimates = np.empty((len(used), 2))
        shared: Floats | None = None
        bias, variance = 0.0, 0.0
        for key, rows in estimator.members.items():
            first, second, raw[rows], estimates[rows] = self._cell(
                key, used[rows], density
            )
            if first is not second:
                bias += _squared(first)
                variance += _squared(first.T @ first) + 2 * _squared(first.T @ second)
            del first
            bias += _squared(second)
            products = second.T @ second
            shared = (
                products if shared is None else np.add(shared, products, out=shared)
            )
        assert shared is not None
        variance += _squared(shared)
        gaps = np.diff(estimates[used], axis=1) / self.spread
        # The sums are in units of the spread of y, where fourth powers are safe.
        widths = estimator.bandwidth[:-1]
        unit = float(np.prod(widths[widths > 0])) * self.spread**2
        return Statistic(
            unit * _squared(gaps),
            unit * bias,
            2 * unit**2 * variance,
            estimates,
            raw,
            used,
        )

    def _cell(
        self, key: tuple[float, ...], used: Mask, density: Callable[[Floats], Floats]
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """The two stages' influences on a cell's rows, their raw levels and their A.

        In the cell of x* both stages act through the same rows, and share one array.
        """
        estimator = self.estimator
        cdfs, ranks = self._own_fits[key][0], self._ranks
        second = np.zeros((len(used), len(ranks)))
        first = second if key == estimator.reference_key else np.zeros(cdfs.shape)
        raw = np.empty((len(used), len(estimator.nodes)))
        estimates = np.empty((len(used), 2))
        difference = (self._weights[0] - self._weights[1]) / self.spread
        for block, stage in estimator.first_stages(key):
            raw[block] = stage.cdfs()
            taus = np.clip(raw[block], LOWEST, HIGHEST)
            quantiles = read_off(estimator.reference_processes, taus)
            estimates[block] = quantiles @ self._weights.T
            factors = np.ascontiguousarray(
                used[block, None] * difference / density(quantiles)
            )
            stage.add_scores(first[block], factors, cdfs[block])
            _influence.add_quantile_scores(
                second[block], factors, taus, estimator.reference_weights, ranks
            )
        return first, second, raw, estimates

    @unlocked_cached_property
    def _own_fits(self) -> dict[tuple[float, ...], tuple[Floats, Floats]]:
        return {key: cell.own_cdfs() for key, cell in self.estimator.cells.items()}

    @unlocked_cached_property
    def _ranks(self) -> Floats:
        """The t_k for which 1{t_k <= tau} stands for 1{y_k <= inverse of G(tau | u_k)}."""
        cdfs, own = self._own_fits[self.estimator.reference_key]
        return self.estimator.reference.ranks(cdfs.diagonal() - own)


def _squared(matrix: Floats) -> float:
    return float(np.vdot(matrix, matrix))
