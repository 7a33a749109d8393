"""Cutting a variable into bins by rank, never splitting ties."""

from dataclasses import dataclass

import numpy as np

from mono.core._types import Floats, Indices
from mono_cy import _binned


@dataclass(frozen=True)
class Bins:
    """Each bin's number of rows, and its lowest, middle and highest value."""

    counts: Indices
    low: Floats
    middle: Floats
    high: Floats

    @classmethod
    def cut(cls, ordered: Floats, count: int, keep: int = 0) -> "Bins":
        """About `count` equal bins of sorted values, or each value if few enough."""
        ends = np.flatnonzero(ordered[1:] != ordered[:-1]) + 1
        if len(ends) >= max(count, keep):
            ends = ends[nearest(ends, np.arange(1, count) * len(ordered) / count)]
        return cls.between(ordered, ends)

    @classmethod
    def between(cls, ordered: Floats, ends: Indices) -> "Bins":
        """The bins that these positions in the sorted values separate."""
        edges = np.concatenate([[0], ends, [len(ordered)]])
        first, last = edges[:-1], edges[1:] - 1
        middle = (first + last) // 2
        return cls(np.diff(edges), ordered[first], ordered[middle], ordered[last])

    def at_least(self, rows: float, ordered: Floats) -> "Bins":
        """Join the bins that have fewer rows to a neighbour, but keep two."""
        edges, ends = np.cumsum(self.counts), [0]
        for edge in edges[:-1]:
            if min(edge - ends[-1], len(ordered) - edge) >= rows:
                ends.append(edge)
        middle = edges[nearest(edges[:-1], np.array([len(ordered) / 2]))]
        return self.between(ordered, np.array(ends[1:]) if ends[1:] else middle)

    def __len__(self) -> int:
        return len(self.counts)

    @property
    def ranks(self) -> Floats:
        """The mid-rank of each bin, on [0, 1]."""
        return (np.cumsum(self.counts) - self.counts / 2) / self.counts.sum()

    def locate(self, values: Floats) -> Indices:
        """The bin of each value."""
        return _binned.locate(values, self.low[1:])


def nearest(ordered: Indices, targets: Floats) -> Indices:
    """The distinct places in `ordered` that lie nearest to the targets."""
    after = np.minimum(np.searchsorted(ordered, targets), len(ordered) - 1)
    before = np.maximum(after - 1, 0)
    earlier = targets - ordered[before] <= ordered[after] - targets
    return np.unique(np.where(earlier, before, after))
