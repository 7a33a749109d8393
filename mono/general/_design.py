"""Columns of regressors, held sparsely: splines, dummies and their products."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from mono.core._types import Floats, Indices
from mono_cy import _binned


@dataclass(frozen=True)
class Design:
    """Row i has `value[i, s]` in `column[i, s]`, which rises with the slot s."""

    column: NDArray[np.intc]
    value: Floats
    width: int

    @classmethod
    def empty(cls, n: int) -> "Design":
        """No columns."""
        return cls(np.empty((n, 0), np.intc), np.empty((n, 0)), 0)

    @classmethod
    def dummies(cls, codes: Indices, values: Floats | None = None) -> "Design":
        """A column for each code, which holds 1, or the value, in that code's rows."""
        values = np.ones(len(codes)) if values is None else values
        return cls(codes.astype(np.intc)[:, None], values[:, None], int(codes.max()) + 1)

    @classmethod
    def spline(cls, z: Floats, ordered: Floats, pieces: int) -> "Design":
        """Lines in z, joined at knots. `ordered` is z, sorted and standardised alike."""
        knots = _knots(ordered, pieces)
        if len(knots) <= 2:
            return cls(np.zeros((len(z), 1), np.intc), z[:, None], 1)
        return cls(*_binned.hats(z, knots), len(knots))

    @classmethod
    def joined(cls, parts: Sequence["Design"]) -> "Design":
        """Side by side."""
        starts = np.cumsum([0, *(part.width for part in parts)])
        columns, values, _ = zip(*(part.arrays for part in parts), strict=True)
        return cls(*_binned.joined(columns, values, starts), int(starts[-1]))

    def times(self, other: "Design") -> "Design":
        """Each of these columns times each of those."""
        return Design(*_binned.tensor(*self.arrays, *other.arrays), self.width * other.width)

    @property
    def arrays(self) -> tuple[NDArray[np.intc], Floats, int]:
        """As the kernels take it."""
        return self.column, self.value, self.width

    def __matmul__(self, coefficients: Floats) -> Floats:
        return _binned.fitted(self.column, self.value, np.ascontiguousarray(coefficients))


def _knots(ordered: Floats, pieces: int) -> Floats:
    """Each value if they are few. Else evenly in normal scores, which serves the tails."""
    distinct = ordered[np.append(True, ordered[1:] > ordered[:-1])]
    if len(distinct) <= pieces + 1:
        return distinct
    reach = -ndtri(max(pieces**-1.5 / 2, 1 / len(ordered))) * (pieces > 2)
    places = ndtr(np.linspace(-reach, reach, pieces - 1)) * (len(ordered) - 1)
    inner = (ordered[np.floor(places).astype(int)] + ordered[np.ceil(places).astype(int)]) / 2
    return np.unique([ordered[0], *inner, ordered[-1]])
