"""Reasons for caution, in words."""

from collections.abc import Iterator

import numpy as np

from mono.core._heaps import Heap
from mono.transformation._estimate import Estimate
from mono.transformation._scales import IndexScales
from mono.transformation._setup import FitSetup

_FEW_VALUES = 10
_LARGE_HEAP = 0.15
# A denominator is near zero below this share of its mean size.
_NEAR_ZERO = 0.02
_CLEAR_EFFECT = 4.0


def index_units(setup: FitSetup) -> list[str]:
    """What a coefficient multiplies, where that is not the column as given."""
    return [
        f"In the index, {scale.name} counts {scale.counts}."
        for scale in setup.x_scales
        if scale.counts
    ]


def data_cautions(setup: FitSetup, scales: IndexScales) -> Iterator[str]:
    """Where the data give the model little to go on."""
    x_names, y_name = [scale.name for scale in setup.x_scales], setup.y_scale.name
    n, index = len(setup.y), setup.index
    index_name = x_names[0] if len(x_names) == 1 else "the index"
    if scales.correlation * np.sqrt(n) < _CLEAR_EFFECT:
        yield (
            f"{index_name} barely predicts {y_name} (rank correlation "
            f"{scales.correlation:.2f} with the index, in {n:,} rows). The transformation "
            "is measured in units of its effect, so the fit and its bands are unreliable."
        )
    elif np.linalg.norm(index.effects[:, 0]) > 1 / _CLEAR_EFFECT:
        yield (
            f"The first column, {x_names[0]}, has no clear effect, yet its coefficient "
            "sets the scale, so standard errors and bands are unreliable. Put a column "
            "with a strong effect first."
        )
    if scales.distinct < _FEW_VALUES or scales.clumps() < min(_FEW_VALUES, n // 8):
        yield (
            f"Nearly all of {index_name} lies at or around fewer than {_FEW_VALUES} values. "
            "The model is identified by a continuous regressor; here the fit interpolates, "
            "and its standard errors and bands leave out the error of doing so."
        )
    if index.width is not None:
        if (count := len(np.unique(setup.x[:, 0]))) < _FEW_VALUES / 2:
            yield (
                f"The first column, {x_names[0]}, takes only {count} values. The "
                "coefficients are identified only if a many-valued regressor has a clear "
                "effect; put that one first."
            )
        # The rows are sorted by y, so a dummy that changes once splits it in two.
        changes = np.count_nonzero(np.diff(setup.x, axis=0), axis=0)
        for column in np.flatnonzero(changes == 1):
            yield (
                f"{x_names[column]} separates the values of {y_name} completely, so its "
                "coefficient is not identified: any larger one fits as well."
            )
    if index.left_out:
        yield (
            f"Rows with a far-out x, left out in estimating the coefficients: "
            f"{index.left_out:,}. Check them for errors and missing-value codes."
        )

    # A large heap holds one of the quantiles 0, 5%, 10% and so on.
    values = np.clip(setup.y[:: n // 20], *setup.estimator.nodes[[0, -1]])
    ties = setup.y.searchsorted(values, "right") - setup.y.searchsorted(values)
    most = int(ties.max())
    if most > _LARGE_HEAP * n:
        heap = Heap(values[ties.argmax()] + setup.y_origin, most, most / n)
        yield (
            f"{heap.in_words(setup.y_scale)} The model is for a continuous outcome: the error "
            "distribution and the quantiles are blurred by the ties."
        )


def kernel_cautions(estimate: Estimate) -> Iterator[str]:
    """Where the printed estimator has broken down."""
    advice = "Narrow y_range or z_range, widen h_z, or use method='rank'."
    sizes = -estimate.denominators
    small = sizes <= _NEAR_ZERO * np.mean(np.abs(sizes))
    if small.any():
        yield (
            f"The denominator G_nz is near zero or has the wrong sign at {small.sum():,} "
            f"of {small.size:,} points, so the estimate may be wild. {advice}"
        )
    values = estimate.values
    falls = np.flatnonzero(np.diff(values) < -1e-9 * np.ptp(values))
    if len(falls):
        ends = estimate.nodes[[falls[0], falls[-1] + 1]] + estimate.setup.y_origin
        low, high = estimate.setup.y_scale.texts(*ends)
        yield (
            f"The estimated transformation decreases in places between y = {low} and "
            f"{high}, which the model rules out. {advice}"
        )
