"""The sorted rows of a curve, with their weights and clusters."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mono.core._ranks import sorted_rows
from mono.core._rows import Rows
from mono.core._types import Floats, Indices

# Mistaking sampling weights for counts then narrows the bandwidth by 37% at most.
_LARGEST_MEAN_COUNT = 10


@dataclass(frozen=True)
class WeightedRows:
    """Rows in an order that does not depend on the caller's."""

    x: Floats
    y: Floats
    weights: Floats | None = None
    clusters: Indices | None = None

    @classmethod
    def of(cls, sample: Rows) -> "WeightedRows":
        """Sort by each column of x, then by the rest."""
        weights = sample.sample_weight
        clusters = sample.cluster.codes if sample.cluster else None
        extras = [column for column in (clusters, weights) if column is not None]
        if not extras:
            return cls(*sorted_rows(sample.x, sample.y))
        order = np.lexsort((*extras, sample.y, *sample.x.T[::-1]))
        return cls(
            sample.x[order],
            sample.y[order],
            None if weights is None else weights[order],
            None if clusters is None else clusters[order],
        )

    @cached_property
    def counted(self) -> bool:
        """Whether the weights look like counts of rows: small whole numbers."""
        w = self.weights
        return w is not None and not (w.mean() > _LARGEST_MEAN_COUNT or np.any(w % 1))

    @cached_property
    def relative_weights(self) -> Floats | None:
        """The weights over the largest."""
        return None if self.weights is None else self.weights / self.weights.max()

    @cached_property
    def repeated(self) -> tuple[Floats, Floats]:
        """The x and y that set a default bandwidth: each row as often as it counts."""
        if self.weights is None or not self.counted:
            return self.x, self.y
        rows = np.repeat(np.arange(len(self.y)), self.weights.astype(int))
        return self.x[rows], self.y[rows]

    @property
    def design_effect(self) -> float:
        """By how much sampling weights raise a variance (Kish, 1965)."""
        w = self.relative_weights
        return (
            1.0 if w is None or self.counted else float(np.mean(w**2) / w.mean() ** 2)
        )

    @property
    def effective_size(self) -> float:
        """How many rows of equal weight these are worth."""
        return len(self.repeated[1]) / self.design_effect
