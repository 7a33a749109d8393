"""The parts of a result that users take apart: stretches of x, and the binned curve."""

from typing import TYPE_CHECKING, Any

import numpy as np

from mono.core._band import Band
from mono.core._types import Floats, Mask
from mono.general._steps import Evidence

if TYPE_CHECKING:
    from pandas import DataFrame


class Stretch(tuple[Any, Any]):
    """The pair (low, high) of values of x, somewhere between which y falls, or rises.

    Attributes
    ----------
    low, high
        In the units of x.
    group : str or None
        Its group of ``by``.

    Examples
    --------
    >>> import mono
    >>> y = [*range(40), *range(40, 0, -1)]
    >>> [stretch] = mono.monotonicity_test(range(80), y, of="mean", rng=1).falls
    >>> 30 < stretch.low < stretch.high == 79
    True
    """

    group: str | None = None

    @property
    def low(self) -> Any:
        """The lowest value of x in it."""
        return self[0]

    @property
    def high(self) -> Any:
        """The highest value of x in it."""
        return self[1]

    def _asdict(self) -> dict[str, Any]:
        return {"low": self.low, "high": self.high, "group": self.group}

    def __repr__(self) -> str:
        group = f", group={self.group!r}" if self.group else ""
        return f"Stretch(low={self.low!r}, high={self.high!r}{group})"


class BinnedCurve(Band):
    """A `Band` over bins of x, which holds the whole binned curve with 95% confidence.

    Attributes
    ----------
    estimate, lower, upper, se : ndarray
        One entry for each bin.
    x, x_low, x_high : ndarray
        Each bin's median, lowest and highest x.
    label : str
        What is estimated, such as "share with wage above 10".

    Examples
    --------
    >>> import mono
    >>> data = mono.datasets.engel1857()
    >>> curve = mono.monotonicity_test("income", "foodexp", of="mean", data=data).curve
    >>> curve.label, curve.x.round().tolist()
    ('mean of foodexp', [494.0, 639.0, 816.0, 946.0, 1166.0, 1614.0])
    >>> curve.estimate.round().tolist()
    [338.0, 439.0, 546.0, 613.0, 750.0, 1060.0]
    """

    x: Floats
    x_low: Floats
    x_high: Floats
    label: str

    def to_frame(self) -> "DataFrame":
        """A row for each bin.

        Returns
        -------
        pandas.DataFrame
            With the columns x, x_low, x_high, estimate, lower, upper and se.

        Examples
        --------
        >>> import mono
        >>> result = mono.monotonicity_test(range(60), range(60), of="mean", bins=2)
        >>> result.curve.to_frame()[["x_low", "x_high", "estimate"]]
           x_low  x_high  estimate
        0    0.0    29.0      14.5
        1   30.0    59.0      44.5
        """
        import pandas as pd

        places = {"x": self.x, "x_low": self.x_low, "x_high": self.x_high}
        return pd.DataFrame(places | self._asdict())

    def __repr__(self) -> str:
        parts = {"label": self.label, "x": self.x, **self._asdict()}
        return f"BinnedCurve({', '.join(f'{k}={v!r}' for k, v in parts.items())})"


def stretches(evidence: Evidence, significant: Mask) -> list[tuple[float, float]]:
    """The significant windows that contain no other, joined where they overlap."""
    spans, bins = np.unique(evidence.ends[significant], axis=0), evidence.bins
    first, last = spans.T
    contains = (first[:, None] <= first) & (last <= last[:, None])
    joined: list[list[int]] = []
    for start, end in spans[contains.sum(axis=1) == 1]:
        if joined and start <= joined[-1][1]:
            joined[-1][1] = end
        else:
            joined.append([start, end])
    return [(float(bins.low[start]), float(bins.high[end])) for start, end in joined]
