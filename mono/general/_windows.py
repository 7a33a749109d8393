"""The windows over the bins, their Kendall weights, and the penalty for their number."""

from dataclasses import dataclass, fields
from functools import cache

import numpy as np

from mono.core._types import Floats, Indices, Mask
from mono.general._bins import Bins

# Windows at an end of x are few, so chance peaks among them are lower.
_END_PENALTY, _INNER_PENALTY = 0.2, 0.4
_MOST_STEPS = 11  # half-widths 1, 1/√2, ..., 1/32
_WHOLE = (0.5, 5.0)  # a kernel that is nearly flat over all ranks


@dataclass(frozen=True)
class Windows:
    """A row for each window. `weights` sum to -1 on its left and to 1 on its right."""

    weights: Floats
    kernel: Floats  # times the bins' masses, and summing to 1
    pooling: Floats  # the same with a flat kernel
    rows: Floats
    balance: Floats  # the kernel mass to a bin's left, less that to its right
    first: Indices
    last: Indices
    penalty: Floats

    @classmethod
    def over(cls, bins: Bins, mass: Floats, total_rows: int) -> "Windows":
        """Epanechnikov windows on the ranks, and pairs of neighbouring values."""
        fewest = _fewest_rows(n := int(bins.counts.sum()))
        centre, width = _centres_and_widths(int(2 * np.log2(2.5 * n / fewest)) + 1)
        height = np.maximum(1 - ((bins.ranks - centre) / width) ** 2, 0)
        height[height < 1e-9] = 0  # a bin on the edge is outside, however it rounds
        at_end = ((centre == 0) | (centre == 1) | (width > 1))[:, 0]
        # Ranks space a discrete x unevenly, so that kernels can miss a step.
        single = (bins.low == bins.high) & (bins.counts > 1)
        left = np.flatnonzero(single[:-1] | single[1:])
        unit = np.eye(len(bins))
        height = np.vstack([height, unit[left] + unit[left + 1]]) * (mass > 0)
        at_end = np.append(at_end, (left == 0) | (left == len(bins) - 2))

        inside = height > 0
        rows = inside @ bins.counts
        kept = (inside.sum(axis=1) > 1) & (rows >= fewest)
        kernel, inside = height[kept] * mass, inside[kept]
        kernel /= kernel.sum(axis=1, keepdims=True)
        balance = 2 * kernel.cumsum(axis=1) - kernel - 1
        weights = kernel * balance
        strength = np.where(at_end[kept], _END_PENALTY, _INNER_PENALTY)
        return cls(
            2 * weights / np.abs(weights).sum(axis=1, keepdims=True),
            kernel,
            inside * mass / (inside @ mass)[:, None],
            1.0 * rows[kept],
            balance,
            inside.argmax(axis=1),
            len(bins) - 1 - inside[:, ::-1].argmax(axis=1),
            strength * np.sqrt(2 + 2 * np.log(total_rows / rows[kept])),
        )

    def __len__(self) -> int:
        return len(self.weights)

    def take(self, kept: Mask) -> "Windows":
        """Some of the windows."""
        return Windows(*(getattr(self, field.name)[kept] for field in fields(self)))

    def misfit(self, means: Floats) -> Floats:
        """The bins' means less each window's own level and slope; (levels, w, bins)."""
        level = means @ self.kernel.T
        slope = means @ self.weights.T / np.sum(self.weights * self.balance, axis=1)
        return means[:, None] - level[..., None] - slope[..., None] * self.balance


def _fewest_rows(n: int) -> float:
    return min(n, max(12, 0.47 * n**0.75))


@cache
def _centres_and_widths(steps: int) -> tuple[Floats, Floats]:
    widths = 2 ** (-np.arange(min(steps, _MOST_STEPS)) / 2)
    pairs = [_WHOLE, *((end, h) for end in (0.0, 1.0) for h in widths)]
    for h in widths[2:]:
        count = int(np.ceil(3 * (1 - 1.5 * h) / h - 1e-9)) + 1  # at most h / 3 apart
        pairs += [(c, h) for c in np.linspace(0.75 * h, 1 - 0.75 * h, count)]
    centre, width = np.array(pairs).T
    return centre[:, None], width[:, None]
