"""The estimates without controls, from sums over each bin of x and cell of y."""

from dataclasses import dataclass

import numpy as np

from mono.core._types import Floats, Indices
from mono.general._bins import totals
from mono.general._means import BinnedMeans, RowMoments, UnitScores
from mono.general._responses import Responses
from mono.general._units import arbitrary, bundled


@dataclass(frozen=True)
class CellTable:
    """For each bin and cell: the sums of w and of w^2, and moments of y under each."""

    responses: Responses
    mass: Floats  # (bins, cells)
    mean: Floats
    squares: Floats
    # Under the weights w^2:
    centre: Floats
    variance: Floats
    third: Floats
    fourths: Floats  # (bins,)

    @classmethod
    def of(
        cls, bin_: Indices, bins: int, responses: Responses, w: Floats | None
    ) -> "CellTable":
        """Sum the rows. Equal weights are None."""
        shape, y = (bins, len(responses.base)), responses.y
        place = bin_ * shape[1] + responses.cell

        def total(values: Floats | None) -> Floats:
            return totals(place, values, shape[0] * shape[1]).reshape(shape)

        def average(values: Floats, by: Floats | None, sums: Floats) -> Floats:
            return total(values if by is None else values * by) / (sums + 1e-300)

        w2 = None if w is None else w * w
        mass = total(w)
        squares = mass if w2 is None else total(w2)
        fourths = mass.sum(axis=1) if w2 is None else totals(bin_, w2 * w2, bins)
        mean = centre = variance = third = np.zeros(shape)
        if y is not None:
            mean = average(y, w, mass)
            centre = mean if w is None else average(y, w2, squares)
            gap = y - centre.ravel()[place]
            square = gap * gap
            variance, third = (average(v, w2, squares) for v in (square, square * gap))
        return cls(responses, mass, mean, squares, centre, variance, third, fourths)

    def means(self) -> Floats:
        """The weighted mean of each response in each bin; (levels, bins)."""
        base, slope = self.responses.base, self.responses.slope
        sums = self.mass @ base + (self.mass * self.mean) @ slope
        return sums.T / self.mass.sum(axis=1)

    def gaps(self, about: Floats) -> Floats:
        """Each cell's response at its centre, less `about`; (bins, cells, levels)."""
        base, slope = self.responses.base, self.responses.slope
        return base + slope * self.centre[..., None] - about.T[:, None]

    def moment(self, power: int, about: Floats) -> Floats:
        """The sum over each bin of w^2 (g - about)^power, up to the third power."""
        gaps, slope = self.gaps(about), self.responses.slope
        terms = gaps
        if power > 1:
            spread = slope * self.variance[..., None]
            terms = gaps * gaps + spread
            if power == 3:
                terms = gaps * (terms + 2 * spread) + slope * self.third[..., None]
        return np.einsum("jk,jkl->lj", self.squares, terms)


def plain_means(
    table: CellTable, bin_: Indices, w: Floats | None, cluster: Indices | None
) -> BinnedMeans:
    """θ is each bin's weighted mean."""
    means, mass = table.means(), table.mass.sum(axis=1)
    squares = table.squares.sum(axis=1)
    rows = RowMoments(
        squares, table.fourths, table.moment(1, means), table.moment(2, means)
    )
    units = None if cluster is None else _scores(table, means, bin_, w, cluster)
    return BinnedMeans(
        means,
        means,
        mass,
        np.diag(squares / mass**2),
        rows,
        units,
        clustered=cluster is not None,
        plain=w is None and cluster is None,
    )


def _scores(
    table: CellTable, means: Floats, bin_: Indices, w: Floats | None, cluster: Indices
) -> UnitScores:
    responses, (bins, cells) = table.responses, table.mass.shape
    y, place = responses.y, bin_ * cells + responses.cell
    marks = arbitrary(bins * cells)[place] * (1 if y is None else 5 + y)
    unit, count = bundled(cluster, marks if w is None else marks * w)
    place += unit * (bins * cells)

    def total(values: Floats | None) -> Floats:
        sums = np.bincount(place, values, count * bins * cells)
        return sums.reshape(count, bins, cells) / table.mass.sum(axis=1)[:, None]

    mass = total(w)
    shares = mass.sum(axis=2)
    scores = responses.base.T @ mass.mT - means * shares[:, None]
    if y is not None:
        scores += responses.slope.T @ total(y if w is None else w * y).mT
    return UnitScores(scores, shares)
