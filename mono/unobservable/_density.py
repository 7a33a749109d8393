"""The conditional density of y, which the paper uses but does not define."""

import numpy as np
from numpy.polynomial.hermite_e import hermevander
from scipy.special import factorial

from mono.core._types import Floats

# A Gaussian kernel sum is expanded to this order about knots this many bandwidths
# apart, which is exact to 1e-9 and spares an exponential for each pair of values.
_ORDER = 7
_KNOT_GAP = 0.25
_BLOCK = 250_000  # knots times rows
_FACTORIALS = factorial(np.arange(_ORDER + 1))


class Density:
    """For each node, max(floor, the sum over k of weights[node, k] phi_h(y_k - value)).

    It can be evaluated at any of `values`.
    """

    def __init__(
        self, y: Floats, weights: Floats, h: float, floor: float, values: Floats
    ) -> None:
        self._h, self._floor = h, floor
        self._knots = np.unique(np.round(values / (h * _KNOT_GAP)))
        self._series = np.empty((_ORDER + 1, len(self._knots), len(weights)))
        step = min(64, 1 + _BLOCK // len(y))
        for start in range(0, len(self._knots), step):
            block = slice(start, start + step)
            gaps = np.clip(y / h - _KNOT_GAP * self._knots[block, None], -30, 30)
            terms = hermevander(gaps, _ORDER).transpose(2, 0, 1) * np.exp(
                -0.5 * gaps**2
            )
            self._series[:, block] = terms @ weights.T
        self._series /= _FACTORIALS[:, None, None] * h * np.sqrt(2 * np.pi)

    def __call__(self, values: Floats) -> Floats:
        """The density at values with a column for each node."""
        position = values / (self._h * _KNOT_GAP)
        knot = np.round(position)
        nodes = values.shape[1]
        index = nodes * self._knots.searchsorted(knot) + np.arange(nodes)
        offset, total = _KNOT_GAP * (position - knot), np.zeros(values.shape)
        for coefs in self._series[::-1]:
            total *= offset
            total += coefs.take(index)
        return np.maximum(total, self._floor)


def width_and_floor(spread: float, n: int) -> tuple[float, float]:
    """The default bandwidth in y, and the least value that the density is given."""
    return 1.5 * spread * n**-0.2, 0.05 / spread
