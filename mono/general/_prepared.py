"""One group's rows, made ready for the engine: binned, with their controls and units."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from mono.core._types import Floats, Indices, Mask
from mono.general._bins import Bins
from mono.general._contrasts import Sample
from mono.general._controls import Controls, check_copies, check_left, standardised
from mono.general._group import Group, UntestableError
from mono.general._options import MIN_ROWS, Hypothesis
from mono.general._quantile import check_effects, quantile_cells
from mono.general._responses import Responses
from mono.general._serial import x_is_time
from mono.general._units import Units, arbitrary

_MOST_BINS = 64
# A standard error from this many bundles of units is itself off by about 1%; by 2% from
# the fewer, which let the rows of a large sample be summed first.
_MOST_UNITS, _MOST_UNITS_OF_SUMS = 4096, 1024
_MANY_ROWS = 50_000


@dataclass(frozen=True)
class Prepared:
    """With controls, a quantile's y has had their part taken out."""

    group: Group
    compared: Mask  # the rows that can show a slope
    ordered: Floats  # their x, sorted
    bins: Bins
    bin: Indices
    responses: Responses
    cells: Bins | None  # of y, for a quantile
    controls: Controls
    units: Units
    summed: bool  # whether the rows that share a unit and a bin serve as one

    @classmethod
    def of(cls, group: Group, hypothesis: Hypothesis) -> "Prepared":
        """Check that there is something to test, and find all that the windows share."""
        compared = group.compared()
        ordered = np.sort(group.x if compared.all() else group.x[compared])
        if len(ordered) < MIN_ROWS or ordered[0] == ordered[-1] or np.ptp(group.y) == 0:
            raise UntestableError(f"fewer than {MIN_ROWS} rows remain, or x or y is constant")
        bins = Bins.cut(ordered, min(len(ordered) // 3, _MOST_BINS))
        bin_, quantile = bins.locate(group.x), hypothesis.kind == "quantile"
        summed = len(group) > _MANY_ROWS and not group.controls
        if group.controls:
            check_copies(group)
        if quantile:
            check_effects(group)
        if not summed:
            order = np.argsort(bin_.astype(np.uint8), kind="stable")
            if group.effects is not None:
                order = np.argsort(group.effects * len(bins) + bin_)
            group, bin_, compared = group.take(order), bin_[order], compared[order]

        responses, cells = _responses(group.y, hypothesis)
        controls, last = Controls.none(len(group)), responses.last()
        adjusted = last
        if group.controls:
            controls, parts = _fitted_controls(group, ordered, ndtri(bins.ranks)[bin_], last)
            adjusted = last - parts[:, 1]
            if hypothesis.shifts:
                # Rows that are tied and have the same controls must stay tied.
                shift = np.ptp(group.y) / np.ptp(standardised(group.y)) * parts[:, 0].round(12)
                group = replace(group, y=group.y - shift)
                responses, cells = _responses(group.y, hypothesis)

        count = len(responses.base)
        marks = arbitrary(len(bins) + count)
        marks = marks[bin_] * marks[len(bins) :][responses.cell] * (5 + adjusted)
        marks = marks * group.weights + 1e-9 / np.ptp(ordered) * (group.x - ordered[0])
        marks = bin_ + marks / (4 * np.abs(marks).max())
        if group.time is not None and not x_is_time(group):
            coarse = Bins.cut(ordered, 8).locate(group.x)
            adjusted = adjusted - (np.bincount(coarse, adjusted) / np.bincount(coarse))[coarse]
        most = _MOST_UNITS_OF_SUMS if summed else _MOST_UNITS
        units = Units.of(group, marks, adjusted, most)
        return cls(group, compared, ordered, bins, bin_, responses, cells, controls, units, summed and len(units.ways) == 1)

    def sample(self, responses: Responses, bin_: Indices) -> Sample:
        """These responses, over these bins."""
        w, units, bins = self.group.weights, self.units, int(bin_.max()) + 1
        if not self.summed:
            size = w * self.compared
            return Sample(bin_, responses.matrix(), w, size, self.controls, units)
        place = bin_ * len(units) + units.codes[:, 0]
        mass, squares = (np.bincount(place, v, bins * len(units)) for v in (w, w * w))
        seen = np.flatnonzero(mass)
        bin_, unit = np.divmod(seen, len(units))
        return Sample(
            bin_,
            responses.sums(place, len(mass), w)[seen] / mass[seen, None],
            mass[seen],
            np.sqrt(squares[seen]),
            Controls.none(len(seen)),
            replace(units, codes=unit[:, None]),
        )


def _responses(y: Floats, hypothesis: Hypothesis) -> tuple[Responses, Bins | None]:
    if hypothesis.kind != "quantile":
        return Responses.of(hypothesis.kind, y), None
    cells = quantile_cells(y, hypothesis.tau)
    return Responses.ranked(y, cells), cells


def _fitted_controls(
    group: Group, ordered: Floats, rank: Floats, last: Floats
) -> tuple[Controls, Floats]:
    """The controls, and their part of the standardised y and of the last response."""
    controls = Controls.of(group)
    g = np.column_stack([standardised(group.x), standardised(group.y), last, rank])
    wide = Bins.cut(ordered, min(round(len(ordered) ** (1 / 3)), 20)).locate(group.x)
    fit = controls.regress(group, g, wide)
    within, left = fit.on_controls()
    check_left(within, left, group.weights)
    parts = (g - fit.part_of_x() - fit.residuals)[:, 1:3]
    parts -= group.weights @ parts / group.weights.sum()
    if group.controls > 1:
        controls = controls.with_indices([parts[:, 1], rank - left[:, 3]])
    return controls, parts
