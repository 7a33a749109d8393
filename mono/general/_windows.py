"""The windows over the bins, their Kendall balance, and the penalty for their number."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from mono.core._types import Floats, Indices
from mono.general._bins import Bins

_PENALTY = 0.6  # for each factor of e by which a window has fewer rows
_HALF_WIDTHS = 2 ** -np.array([0, 0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 5])
_WHOLE = (0.5, 5.0)  # a kernel that is nearly flat over all ranks


@dataclass(frozen=True)
class Windows:
    """A row for each window, and a column for each bin."""

    height: Floats  # the kernel, which is zero outside
    balance: Floats  # its share of mass to a bin's left, less that to its right
    penalty: Floats

    @classmethod
    def of(cls, height: Floats, mass: Floats, penalty: Floats) -> "Windows":
        """Any kernels, over bins with these sums of weights."""
        share = height * mass / (height @ mass)[:, None]
        return cls(height, 2 * share.cumsum(axis=1) - share - 1, penalty)

    @classmethod
    def over(cls, bins: Bins, mass: Floats, total_rows: int) -> "Windows":
        """Epanechnikov windows on the ranks, and pairs of neighbouring values."""
        n = int(bins.counts.sum())
        fewest = min(n, max(12, 0.47 * n**0.75))
        steps = np.count_nonzero(fewest / n / 2.5 <= _HALF_WIDTHS)
        centre, width = _centres_and_widths(steps)
        height = np.maximum(1 - ((bins.ranks - centre) / width) ** 2, 0)
        height[height < 1e-9] = 0  # a bin on the edge is outside, however it rounds
        # Ranks space a discrete x unevenly, so that kernels can miss a step.
        single = (bins.low == bins.high) & (bins.counts > 1)
        left = np.flatnonzero(single[:-1] | single[1:])
        unit = np.eye(len(bins))
        height = np.vstack([height, unit[left] + unit[left + 1]])

        # On two bins every kernel gives the same contrast, and a flat one is steadiest.
        two = np.count_nonzero(height, axis=1) == 2
        height[two] = height[two] > 0
        rows = (height > 0) @ bins.counts
        kept = (np.count_nonzero(height, axis=1) > 1) & (rows >= fewest)
        return cls.of(height[kept], mass, _PENALTY * np.log(total_rows / rows[kept]))

    def __len__(self) -> int:
        return len(self.height)

    @property
    def ends(self) -> Indices:
        """Each window's first and last bin."""
        inside = self.height > 0
        last = inside.shape[1] - 1 - inside[:, ::-1].argmax(axis=1)
        return np.column_stack([inside.argmax(axis=1), last])


@cache
def _centres_and_widths(steps: int) -> tuple[Floats, Floats]:
    """Neighbours are alike, since the kernel fits eight at a time over all their rows."""
    widths = _HALF_WIDTHS[:steps]
    pairs = [_WHOLE, *((end, h) for end in (0.0, 1.0) for h in widths)]
    for h in widths[2:]:
        apart = h / (3 if h > 0.08 else 2)
        count = int(np.ceil((1 - 1.5 * h) / apart - 1e-9)) + 1
        pairs += [(c, h) for c in np.linspace(0.75 * h, 1 - 0.75 * h, count)]
    centre, width = np.array(pairs).T
    return centre[:, None], width[:, None]
