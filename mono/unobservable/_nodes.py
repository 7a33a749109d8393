"""The nodes in z that the estimates are averaged over, and the weights H on them."""

from typing import Any

import numpy as np

from mono.core._errors import InputError
from mono.core._options import as_numbers, one_of, whole_number
from mono.core._support import Support
from mono.core._types import Floats, Indices

_Z_TRIM = 0.05
# The nodes along each control, with one, two and three controls. Weights that follow
# the precision are as smooth as the kernel, and need fewer.
_USUAL_COUNTS, _FEWER_COUNTS = (30, 7, 5), (10, 6, 4)


def node_count(controls: int, *weights: Any, fewer: bool = False) -> int:
    """Along each control: as many as a listed weight has entries, or else the default."""
    listed = [
        len(w) for w in weights if hasattr(w, "__len__") and not isinstance(w, str)
    ]
    if listed:
        return whole_number("the number of weights", listed[0], 2, 200)
    return (_FEWER_COUNTS if fewer else _USUAL_COUNTS)[controls - 1]


def node_grid(
    z: Floats, z_range: Floats | None, count: int, places: Indices
) -> tuple[Floats, Floats, Floats]:
    """An origin, and from it the two ends of the grid and the nodes at its `places`."""
    # Measuring z from a value of its own keeps a large offset from costing digits.
    origin = np.sort(z, axis=0)[len(z) // 2]
    ends = (
        np.quantile(z - origin, [_Z_TRIM, 1 - _Z_TRIM], axis=0, method="hazen")
        if z_range is None
        else z_range.T - origin
    )
    steps = np.linspace(ends[0], ends[1], count)
    return origin, ends, np.ascontiguousarray(np.take_along_axis(steps, places, axis=0))


def node_places(z: Floats, z_range: Floats | None, count: int) -> Indices:
    """The grid, less the combinations of several controls that no row is near."""
    places = np.indices((count,) * z.shape[1]).reshape(z.shape[1], -1).T
    if z.shape[1] == 1:
        return places
    origin, _, offsets = node_grid(z, z_range, count, places)
    places = places[~Support(z - origin).in_gap(offsets)]
    if not len(places) or not np.ptp(places, axis=0).all():
        raise InputError(
            "the controls seldom take the values in z_range together; widen z_range, "
            "or drop a control."
        )
    return places


def node_weights(
    name: str, weight: Any, nodes: Floats, count: int, places: Indices
) -> Floats:
    """The share of H at each node, from a name, a density in z, or a list of shares.

    A name or a list holds for each control, and the controls' shares are multiplied.
    """
    expected = (
        "'uniform', 'beta', a density in z, or a weight for each of the "
        f"{count} nodes, none negative and not all zero near the data"
    )
    if isinstance(weight, str):
        t = np.linspace(0, 1, count)
        beta = one_of(name, weight, ("uniform", "beta")) == "beta"
        weight = (t * (1 - t)) ** 2 if beta else np.ones(count)
    elif callable(weight):
        weight = [weight(*node) for node in nodes]
        count, places = len(nodes), np.arange(len(nodes))[:, None]
    shares = as_numbers(name, weight, expected)
    if shares.shape == (count,) and shares.min() >= 0:
        shares = shares[places].prod(axis=1)
        if 0 < shares.sum() < np.inf:
            return shares / shares.sum()
    raise InputError(f"{name} must be {expected}.")
