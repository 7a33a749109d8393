"""Rows that share one value of an outcome which should be continuous."""

from dataclasses import dataclass

import numpy as np

from mono.core._scales import Scale
from mono.core._types import Floats


@dataclass(frozen=True)
class Heap:
    """A value, and how many of the rows have it."""

    value: float
    count: int
    share: float

    def in_words(self, scale: Scale) -> str:
        """The opening of a note."""
        return (
            f"{self.share:.0%} of the rows share one value of {scale.name}, "
            f"{scale.long_text(self.value)}."
        )


def largest_heap(y: Floats) -> Heap:
    """The commonest value; each method has its own idea of how common is too common."""
    values, counts = np.unique(y, return_counts=True)
    count = int(counts.max())
    return Heap(float(values[counts.argmax()]), count, count / len(y))
