"""A curve's confidence limits, and the bound on its largest change."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from mono.core._types import Floats
from mono.general._bins import Bins
from mono.general._quantile import QuantileTable


@dataclass(frozen=True)
class WideCurve(ABC):
    """Estimates in y's units or as shares; (levels, bins)."""

    bins: Bins
    estimate: Floats
    se: Floats  # infinite where the data cannot tell
    freedom: Floats
    correlation: Floats  # (levels, bins, bins)
    ends: tuple[Any, Any]  # the least and the most that the data reach

    @abstractmethod
    def _reaching(self, t: Floats) -> tuple[Floats, Floats]: ...

    def limits(self, tail: float) -> tuple[Floats, Floats]:
        """Lower and upper limits, each wrong with at most this probability."""
        lower, upper = self._reaching(-stdtrit(self.freedom, tail))
        unknown, (least, most) = np.isinf(self.se), self.ends
        lower = np.where(unknown, least, np.clip(lower, least, most))
        upper = np.where(unknown, most, np.clip(upper, least, most))
        # The controls' part can take an estimate beyond the ends.
        return np.minimum(lower, self.estimate), np.maximum(upper, self.estimate)

    def largest_change(self, sign: int, tail: float, least: float = 0.0) -> float:
        """The largest upper limit of sign (later - earlier), by Zou and Donner (2008).

        It need hold only for the pair whose true change is largest, so the number of
        pairs does not matter.
        """
        lower, upper = self.limits(tail)
        taken, added = np.triu_indices(len(self.bins), 1)[::sign]
        up, down = (upper - self.estimate)[:, added], (self.estimate - lower)[:, taken]
        scale = max(up.max(), down.max(), 1e-300)
        up, down = up / scale, down / scale
        squares = up**2 + down**2 - 2 * self.correlation[:, added, taken] * up * down
        change = self.estimate[:, added] - self.estimate[:, taken]
        change += scale * np.sqrt(np.maximum(squares, 0))
        return float(np.clip(change.max(), least, np.max(self.ends[1]) - self.ends[0]))


@dataclass(frozen=True)
class MeanCurve(WideCurve):
    """The means of the responses."""

    skewness: Floats  # of an estimate
    step: Floats  # what one more row beyond the level would move it by

    def _reaching(self, t: Floats) -> tuple[Floats, Floats]:
        """Student's, widened for rare rows, and by Cornish-Fisher on the skewed side."""
        se = np.nan_to_num(self.se, posinf=0)
        reach = t * np.hypot(se, t * self.step / np.sqrt(2))
        skewed = self.skewness * (2 * np.minimum(t, 4) ** 2 + 1) / 6 * se
        skewed = np.clip(skewed, -1.5 * reach, 1.5 * reach)  # or the expansion fails
        lower, upper = self.estimate - reach, self.estimate + reach
        return lower + np.minimum(skewed, 0), upper + np.maximum(skewed, 0)


@dataclass(frozen=True)
class QuantileCurveInBins(WideCurve):
    """The quantiles."""

    table: QuantileTable
    share_se: Floats

    def _reaching(self, t: Floats) -> tuple[Floats, Floats]:
        lower, upper = self.table.limits(t[0] * self.share_se)
        return lower[None], upper[None]
