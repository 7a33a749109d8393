"""What one draw is made of: rows, an order of the rows, or multipliers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from mono.core._types import Floats, Indices
from mono_cy import _running_max


@dataclass(frozen=True)
class Scheme:
    """Draws over `units` independent units, which are rows or clusters of rows.

    A stored result rests on how each method uses its stream, so none may change.
    """

    units: int
    # Rows are drawn within each of these, so that none of them comes out empty.
    strata: Sequence[Indices] = ()

    def rows(self, rng: Generator, shape: tuple[int, ...] | None = None) -> Indices:
        """Units drawn with replacement: by default, as many as there are."""
        if self.strata:
            assert shape is None
            return np.concatenate([rng.choice(s, len(s)) for s in self.strata])
        return rng.integers(self.units, size=shape or self.units, dtype=np.intp)

    def counts(self, rng: Generator) -> Floats:
        """How often `rows` draws each unit."""
        return np.bincount(self.rows(rng), minlength=self.units).astype(float)

    def orders(self, rng: Generator, size: int) -> NDArray[np.int32]:
        """`size` permutations of the units."""
        words = rng.bit_generator.random_raw((size, (self.units + 1) // 2))
        return _running_max.permutations(words, self.units)

    def multipliers(self, rng: Generator, size: int) -> Floats:
        """For each of `size` draws, a standard normal number for each unit."""
        return rng.standard_normal((size, self.units))
