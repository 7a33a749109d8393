"""The smoothed local bootstrap of Section 6.2."""

import numpy as np

from mono.core._scheme import Scheme
from mono.core._types import Floats, Indices
from mono.unobservable._cell_fits import QuantileProcesses, read_off
from mono.unobservable._smoothing import cells, spread, spreads, tied
from mono.unobservable._two_stage import TwoStageEstimator
from mono_cy import _local_polynomial

# Distinct values of x times rows; each takes about a kilobyte.
_MOST_TABULATED = 300_000


class LocalBootstrap:
    """Samples in which y is monotone in an A that is independent of x given z."""

    def __init__(
        self, estimator: TwoStageEstimator, weights: Floats, estimates: Floats
    ) -> None:
        self.estimator, self._weight = estimator, weights.mean(axis=0)
        self._a = estimates.mean(axis=1)
        self._u = np.column_stack([estimator.x, estimator.z])
        sizes = spreads(np.column_stack([self._u, self._a]), estimator.rule.capped)
        self._widths = sizes * len(self._a) ** (-1 / 6)
        distinct = len(np.unique(estimator.x, axis=0))
        lattice = estimator.rule.discrete[:-1].all()
        tabulate = lattice and distinct * len(self._a) <= _MOST_TABULATED
        self._processes: dict[tuple[float, ...], QuantileProcesses] | None = (
            {} if tabulate else None
        )

    def sample(self, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
        """Steps 2 to 4: one resample of x, y and z."""
        estimator, n = self.estimator, len(self._a)
        noise = rng.standard_normal((n, len(self._widths))) * self._widths
        # The row that z* grew from is itself a draw from the weights of step 3.
        rows = Scheme(n).rows(rng)
        u = self._u[rows] + noise[:, :-1] * ~estimator.rule.discrete
        x, z = u[:, :-1], u[:, -1]
        a = self._a[self._neighbours(rng, z)] + noise[:, -1]
        return x, self._outcomes(x, a), z

    def _outcomes(self, x: Floats, a: Floats) -> Floats:
        tabulated = self._processes is not None
        y = (self._looked_up if tabulated else self.estimator.responses)(
            x, a
        ) @ self._weight
        return tied(y, spread(self.estimator.y))

    def _looked_up(self, x: Floats, a: Floats) -> Floats:
        """The responses, from whole quantile processes that serve every draw."""
        estimator, table = self.estimator, self._processes
        assert table is not None
        levels = estimator.reference_levels(a)
        for point, rows in cells(x).items():
            if point not in table:
                [(cell, _)] = estimator.by_cell(x[rows[:1]])
                table[point] = cell.processes(estimator.scaled(x[rows[:1]])[0])
            levels[rows] = read_off(table[point], levels[rows])
        return levels

    def _neighbours(self, rng: np.random.Generator, z: Floats) -> Indices:
        """For each z, a row drawn with its kernel weight."""
        origin, width = self.estimator.origin, self._widths[-2]
        return _local_polynomial.neighbours(
            (self.estimator.z - origin) / width,
            (z - origin) / width,
            rng.random(len(z)),
        )
