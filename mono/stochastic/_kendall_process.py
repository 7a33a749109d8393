"""The standardised Kendall process of one group, and its supremum: (2) or (14)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mono.core._ranks import sorted_rows
from mono.core._types import Floats, Indices
from mono.stochastic._limit import plugin_constant
from mono.stochastic._windows import WindowLayout, tiled
from mono_cy import _kendall

_PLOTTED_LEVELS = 100
# Windows whose suprema differ by less are equal, and the first one is reported.
_SAME = 1e-9


@dataclass(frozen=True)
class Peak:
    """The supremum, where it lies, and the process at the bandwidth it belongs to."""

    statistic: float
    centre: Floats  # (d,), in the units of x
    window: Floats  # (d, 2): the extreme observations in reach of the centre
    widths: Floats
    y: float
    centres: Floats  # (windows, d), in the units of x
    levels: Floats
    process: Floats  # (levels, windows); NaN in a window that was skipped
    skipped: int
    thinnest: float  # the smallest effective number of rows in a window


class KendallProcess:
    """The local Kendall process of one group of rows.

    `x` is on the layout's axes. Testing for a decrease mirrors a covariate, which
    `signs` does here and nowhere else.
    """

    def __init__(
        self,
        x: Floats,
        y: Floats,
        layout: WindowLayout,
        signs: Floats,
        power: int,
        scale: int,
        y_bounds: Floats,
    ) -> None:
        self.layout, self.signs = layout, signs
        self.x, y = sorted_rows(x * signs, y)
        self.n, d = self.x.shape
        centres, widths, self.lanes = tiled(layout.grids, _kendall.TILE)
        centres *= signs[:, None]
        self.windows = (
            self.x,
            centres,
            widths,
            power,
            scale,
            plugin_constant(power, d),
        )

        self.order = np.argsort(y)
        ordered = y[self.order]
        rises = ordered[1:] != ordered[:-1]
        self.values: Floats = ordered
        self.level: Indices = np.arange(self.n)
        if not rises.all():
            self.order = np.argsort(y, kind="stable")
            self.values = ordered[np.r_[True, rises]]
            self.level = np.r_[0, np.cumsum(rises)]
        self.lowest = int(np.searchsorted(self.values, y_bounds[0], side="left"))
        self.highest = int(np.searchsorted(self.values, y_bounds[1], side="right")) - 1

    @cached_property
    def extents(self) -> Indices:
        """Each tile's first row, its last row plus one, and its number of rows."""
        return _kendall.extents(self.windows)

    def peak(self) -> Peak | None:
        """Find the supremum; None if no window has a scale."""
        peaks, peak_levels, counts, process = self._profile
        if not np.isfinite(peaks.max()):
            return None
        lane = int(np.argmax(peaks >= peaks.max() - _SAME))
        grid, lanes = next(
            (grid, lanes)
            for grid, lanes in zip(self.layout.grids, self.lanes, strict=True)
            if lanes[0] <= lane <= lanes[-1]
        )
        centre = grid.centres[lane - lanes[0]]
        everywhere = counts[np.concatenate(self.lanes)]
        return Peak(
            statistic=0.0 if abs(peaks.max()) < 1e-12 else float(peaks.max()),
            centre=self.layout.in_units(centre[None])[0],
            window=self._reach(centre, grid.widths),
            widths=grid.widths,
            y=float(self.values[peak_levels[lane]]),
            centres=self.layout.in_units(grid.centres),
            levels=self.values[self._cuts],
            process=np.where(counts[lanes] > 0, process[:, lanes], np.nan),
            skipped=int(np.sum(everywhere == 0)),
            thinnest=float(everywhere[everywhere > 0].min()),
        )

    def null_levels(self, monotone: bool) -> tuple[Indices, int, int]:
        """The outcome that is resampled, as levels, and the range that is read.

        Under monotonicity F(y|x) can be anything in [0, 1] within a window, whatever
        the ties and the range of y overall. So the worst case has neither.
        """
        if monotone:
            return np.arange(self.n), 0, self.n - 1
        return self.level, self.lowest, self.highest

    @cached_property
    def _cuts(self) -> Indices:
        cuts = np.linspace(self.lowest, self.highest, _PLOTTED_LEVELS)
        return np.unique(cuts.round().astype(np.intp))

    @cached_property
    def _profile(self) -> tuple[Floats, Indices, Floats, Floats]:
        peaks, levels, counts, process = _kendall.profile(
            self.windows, self.order, self.level, self.lowest, self.highest, self._cuts
        )
        by_level = process.transpose(1, 0, 2).reshape(len(self._cuts), -1)
        return peaks.ravel(), levels.ravel(), counts.ravel(), by_level

    def _reach(self, centre: Floats, widths: Floats) -> Floats:
        distance = np.abs(self.x - centre * self.signs)
        inside = self.x[np.all(distance < widths * (1 - 1e-12), axis=1)] * self.signs
        ends = np.array([inside.min(axis=0), inside.max(axis=0)])
        return self.layout.in_units(ends).T
