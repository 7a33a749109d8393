"""Rows grouped by a grid, so that a large sample needs one kernel window for each box.

Every variable is in bandwidths, with a row of the array for each.
"""

from collections.abc import Iterator

import numpy as np

from mono.core._types import Floats, Indices

# Up to this many rows, every fit is exact.
MOST_EXACT_ROWS = 3500
# Beyond this distance a kernel weight is under 4e-5.
_ROUGH_REACH = 4.5
_BOXES_PER_GROUP = 4


def boxes(
    u: Floats, widths: Floats, reach: float, rows: Indices | None = None
) -> Iterator[tuple[Indices, Indices]]:
    """Some rows, box by box, with all rows in reach of them along every variable.

    Both come in their order.
    """

    def split(
        inner: Indices, near: Indices, j: int
    ) -> Iterator[tuple[Indices, Indices]]:
        if j == len(u):
            yield inner, np.sort(near)
            return
        near = near[np.argsort(u[j, near])]
        values, steps = u[j, near], _steps(u[j, inner], widths[j])
        order = np.argsort(steps, kind="stable")
        for part in np.split(inner[order], 1 + np.flatnonzero(np.diff(steps[order]))):
            own = u[j, part]
            # The slack keeps rounding from deciding for a row exactly at the reach.
            low = values.searchsorted(own.min() - reach - 1e-6, side="left")
            high = values.searchsorted(own.max() + reach + 1e-6, side="right")
            yield from split(part, near[low:high], j + 1)

    every = np.arange(u.shape[1])
    return split(every if rows is None else rows, every, 0)


def centroids(
    u: Floats, width: float
) -> Iterator[tuple[Indices, Indices, Floats, Indices]]:
    """Groups of boxes, for sums that can be rough.

    Each has its rows, the box of each row, the boxes' centroids, and the rows nearby.
    """
    # Under a very wide kernel, a box must still be small beside the data.
    widths = width * np.clip(2 * u.std(axis=1), 1e-9, 1)
    for rows, near in boxes(u, _BOXES_PER_GROUP * widths, _ROUGH_REACH):
        own = u[:, rows]
        steps = _steps(own, widths[:, None])
        places = (steps - steps.min(axis=1, keepdims=True)).astype(np.intp)
        keys = np.ravel_multi_index(tuple(places), places.max(axis=1) + 1)
        _, box, counts = np.unique(keys, return_inverse=True, return_counts=True)
        sums = np.column_stack([np.bincount(box, values) for values in own])
        yield rows, box, sums / counts[:, None], near


def _steps(values: Floats, width: Floats) -> Floats:
    """The offset keeps round numbers off the edges, where rounding would decide."""
    return np.floor(values / width + 0.000_618)
