"""The tied values of y, counted once for the estimate and for the notes."""

from dataclasses import dataclass

import numpy as np

from mono.core._types import Floats, Indices


@dataclass(frozen=True)
class Ties:
    """The distinct values, each row's place among them, and the rows at each."""

    values: Floats
    code: Indices
    counts: Indices

    @classmethod
    def of(cls, y: Floats) -> "Ties":
        """Count the rows at each value."""
        return cls(*np.unique(y, return_inverse=True, return_counts=True))

    def jitter(self) -> Floats:
        """What spreads tied rows over their rounding interval, the same on every run.

        Ties would otherwise leave stripes in the residuals that follow the fitted curve.
        """
        gaps = np.diff(self.values)
        widths = np.minimum(np.r_[gaps[0], gaps], np.r_[gaps, gaps[-1]])
        shares = np.random.default_rng(0).uniform(-0.5, 0.5, len(self.code))
        return (widths * (self.counts > 1))[self.code] * shares
