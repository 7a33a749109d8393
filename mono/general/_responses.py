"""The functions g(y) whose means must rise with x, one for each level."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from mono.core._types import Floats, Indices
from mono.general._bins import Bins
from mono_cy import _binned

_LEVELS = 19
_EVERY_VALUE = 25  # a y with no more values than this has a level at each
_RANKS = 255


@dataclass(frozen=True)
class Responses:
    """Within a cell of y each is linear: g = base[cell] + slope[cell] y, in own units."""

    cell: Indices
    base: Floats  # (cells, responses)
    slope: Floats
    y: Floats | None  # None if every slope is zero
    levels: Floats  # one for each response, but none for the rank
    are_shares: bool  # whether the response at each level is 0 or 1
    origin: float = 0.0
    unit: float = 1.0

    @classmethod
    def of(cls, kind: str, y: Floats) -> "Responses":
        """For the distribution, the mean or second-order dominance."""
        ordered = np.sort(y)
        cells = Bins.cut(ordered, _LEVELS + 1, _EVERY_VALUE)
        two_valued = len(cells) == 2 and np.all(cells.low == cells.high)
        low, high = float(ordered[0]), float(ordered[-1])
        if kind == "distribution" or two_valued:
            shares = cls.above(y, cells.high[:-1], cells.low[1:])
            if kind != "distribution":
                # Its mean is a share, and settles both hypotheses.
                levels = np.array([np.inf])
                return replace(shares, levels=levels, origin=low, unit=high - low)
            return shares if two_valued else shares._with_rank(y, ordered)
        # min(y, c) for each cap c. Without a cap it is y itself.
        caps = np.append(cells.low[1:] if kind == "second-order" else [], np.inf)
        origin, unit = float(ordered[len(y) // 2]), high - low
        under = np.arange(len(caps))[:, None] <= np.arange(len(caps))
        cell = cells.locate(y) if len(caps) > 1 else np.zeros(len(y), dtype=np.intp)
        base = np.where(under, 0.0, (caps - origin) / unit)
        slope = under.astype(float)
        return cls(cell, base, slope, (y - origin) / unit, caps, False, origin, unit)

    @classmethod
    def above(cls, y: Floats, levels: Floats, next_values: Floats) -> "Responses":
        """1(y > c) for each level c, given the value that follows each."""
        base = np.tri(len(levels) + 1, len(levels), -1)
        cell = _binned.locate(y, next_values)
        return cls(cell, base, np.zeros_like(base), None, levels, True)

    def _with_rank(self, y: Floats, ordered: Floats) -> "Responses":
        """Add y's rank, as a normal score. It pools the levels, and sees a shift sooner."""
        fine, ones = Bins.cut(ordered, _RANKS), np.ones(len(self.base))
        return replace(
            self,
            base=np.column_stack([self.base, 0 * ones]),
            slope=np.column_stack([self.slope, ones]),
            y=ndtri(fine.ranks)[fine.locate(y)],
        )

    def matrix(self) -> Floats:
        """A row for each row of the data, and a column for each response."""
        values = self.base[self.cell]
        if self.y is not None:
            values += self.slope[self.cell] * self.y[:, None]
        return values
