"""One run of the estimator, on the sample or on a resample of it."""

from dataclasses import dataclass

import numpy as np

from mono.core._caching import unlocked_cached_property
from mono.core._types import Floats
from mono.transformation._error_distribution import StepFunction, error_distribution
from mono.transformation._setup import FitSetup


@dataclass(frozen=True)
class Estimate:
    """The coefficients, Lambda_n and F_n."""

    setup: FitSetup
    coef: Floats
    counts: Floats  # how often each row was drawn
    z: Floats  # each row's index
    values: Floats  # Lambda_n at the nodes
    denominators: Floats  # the values of G_nz behind it, if any

    @property
    def nodes(self) -> Floats:
        """Where Lambda_n was computed; it is a straight line in between."""
        return self.setup.estimator.nodes

    @property
    def offset(self) -> float:
        """What to add to the user's u, since x is measured from its median here."""
        return float(self.setup.x_origin @ self.coef)

    @property
    def y_range(self) -> tuple[float, float]:
        """The ends of the nodes, from the user's origin."""
        low, high = self.nodes[[0, -1]] + self.setup.y_origin
        return float(low), float(high)

    @property
    def u_range(self) -> tuple[float, float]:
        """The ends of F_n, from the user's origin."""
        low, high = self.cdf.breaks[[0, -1]] - self.offset
        return float(low), float(high)

    @unlocked_cached_property
    def transformed(self) -> Floats:
        """Lambda_n at each row, infinite outside its range."""
        return np.interp(self.setup.y, self.nodes, self.values, -np.inf, np.inf)

    @unlocked_cached_property
    def cdf(self) -> StepFunction:
        """F_n."""
        ends = self.values[[0, -1]]
        steps = error_distribution(self.z, self.transformed, ends, self.counts)
        return steps.rearranged() if self.setup.monotone else steps

    def observable(self, u: Floats) -> Floats:
        """How many rows are observable at each u: n B_n(u)."""
        ends = np.searchsorted(np.sort(self.z), self.values[[0, -1], None] - u, "right")
        return np.maximum(ends[1] - ends[0], 1.0)

    def inverse(self, targets: Floats) -> Floats:
        """The first y at which Lambda_n reaches each target, or else y_1."""
        reached = np.searchsorted(np.maximum.accumulate(self.values), targets)
        after = np.clip(reached, 1, len(self.values) - 1)
        low, high = self.values[after - 1], self.values[after]
        crossing = reached == after
        share = np.where(crossing, targets - low, reached > 0) / np.where(
            crossing, high - low, 1.0
        )
        return self.nodes[after - 1] * (1 - share) + self.nodes[after] * share


def run_estimator(setup: FitSetup, coef: Floats, counts: Floats) -> Estimate:
    """Estimate from the rows, each taken `counts` times."""
    z = setup.x @ coef
    raw, denominators = setup.estimator(z, counts)
    values = np.sort(raw) if setup.monotone else raw
    at_y0 = np.interp(setup.y0, setup.estimator.nodes, values)
    return Estimate(setup, coef, counts, z, values - at_y0, denominators)
