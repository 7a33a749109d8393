"""The steps of the test in one group of rows, in order."""

from dataclasses import dataclass

import numpy as np

from mono.core._types import Floats, Indices
from mono.general._bins import Bins, totals
from mono.general._cells import CellTable, plain_means
from mono.general._contrasts import Contrasts, mean_contrasts
from mono.general._controls import X_ABSORBED, adjusted_means, regression_on
from mono.general._curve import WideCurve, Widening, mean_curve, quantile_curve
from mono.general._group import Group, UntestableError
from mono.general._means import BinnedMeans, estimable
from mono.general._multipliers import Multipliers
from mono.general._options import MIN_ROWS, Hypothesis
from mono.general._quantile import QuantileTable, quantile_contrasts
from mono.general._responses import Responses
from mono.general._windows import Windows

_MOST_BINS = 64
_FEWEST_UNITS = 4  # in effect, for a window to take part


@dataclass(frozen=True)
class Evidence:
    """What one group shows."""

    n: int
    bins: Bins
    levels: Floats
    windows: Windows
    contrasts: Contrasts
    curve: WideCurve
    units: float  # in effect, in the window that has the most
    weighted_rows: float  # in effect, over all of x (Kish, 1965)

    @property
    def values(self) -> Floats:
        """For falls and for rises, what the statistic is the largest of; (2, levels, w)."""
        z, emphasis = self.contrasts.z, self.contrasts.emphasis
        values = emphasis * np.array([-z, z]) - self.windows.penalty
        return np.where(emphasis > 0, values, -np.inf)

    def span(self, window: int) -> tuple[float, float]:
        """The lowest and highest x in a window."""
        first, last = self.windows.first[window], self.windows.last[window]
        return float(self.bins.low[first]), float(self.bins.high[last])


def examine(
    group: Group, hypothesis: Hypothesis, total_rows: int
) -> tuple[Evidence, Multipliers]:
    """Bin, estimate, form the contrasts, and prepare their null distribution."""
    x, y, w, cluster = np.sort(group.x), group.y, group.weights, group.cluster
    if len(x) < MIN_ROWS or x[0] == x[-1] or y.min() == y.max():
        raise UntestableError(
            f"fewer than {MIN_ROWS} rows remain, or x or y is constant"
        )
    if cluster is not None and cluster.max() == 0:
        raise UntestableError("the rows lie in a single cluster")
    bins = Bins.cut(x, min(len(x) // 3, _MOST_BINS))
    bin_ = bins.locate(group.x)

    regression = regression_on(group, bin_) if group.controlled else None
    mass = regression.information if regression else totals(bin_, w)
    windows = Windows.over(bins, mass, total_rows)
    if regression:
        windows = windows.take(estimable(windows.weights, regression.absorbed))
    if not len(windows):
        raise UntestableError(X_ABSORBED)

    quantiles = None
    if hypothesis.kind == "quantile":
        if regression and hypothesis.shifts:
            y = regression.without_controls(y)
        quantiles = QuantileTable.of(hypothesis.tau, bin_, len(bins), y, w)
        responses = quantiles.references(windows)
    else:
        responses = Responses.of(hypothesis.kind, y)
    table = CellTable.of(bin_, len(bins), responses, w)
    if regression:
        estimate = adjusted_means(regression, responses, cluster)
        rows = estimate.rows
        if rows.squares.sum() ** 2 < _FEWEST_UNITS * rows.fourths.sum():
            raise UntestableError(X_ABSORBED)  # in all but a few rows
    else:
        estimate = plain_means(table, bin_, w, cluster)

    units = estimate.effective_units(windows.weights)
    windows = windows.take(units >= min(_FEWEST_UNITS - 1e-9, 0.8 * units.max()))
    if quantiles:
        contrasts = quantile_contrasts(estimate, quantiles, windows)
    else:
        contrasts = mean_contrasts(estimate, table, windows)
    if not contrasts.emphasis.any():
        raise UntestableError("y is constant wherever x has enough rows to compare")

    curve = _curve(estimate, table, quantiles, bins, x, bin_, w)
    evidence = Evidence(
        len(x),
        bins,
        responses.levels,
        windows,
        contrasts,
        curve,
        units=float(units.max()),
        weighted_rows=table.mass.sum() ** 2 / table.squares.sum(),
    )
    return evidence, Multipliers.of(estimate, table, bins.counts, windows, contrasts)


def _curve(
    estimate: BinnedMeans,
    table: CellTable,
    quantiles: QuantileTable | None,
    bins: Bins,
    x: Floats,
    bin_: Indices,
    w: Floats | None,
) -> WideCurve:
    mass = table.mass.sum(axis=1)
    if quantiles is None:
        rarity = 0.5
        if table.responses.y is None:  # a two-valued y
            rarity = float(table.mass.sum(axis=0).min() / mass.sum())
        return mean_curve(Widening.of(estimate, mass, bins, x, rarity), estimate, table)
    rarity = min(quantiles.tau, 1 - quantiles.tau)
    wide = Widening.of(estimate, mass, bins, x, rarity)
    return quantile_curve(wide, estimate, quantiles, bin_, w)
