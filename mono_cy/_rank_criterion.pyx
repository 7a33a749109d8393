"""Chen's rank criterion for every shift at once, with the index on a lattice.

Each row is shared between the two lattice points beside it. A pair of rows then
counts at the lags around z_i - z_j, and the criterion's slope is a difference of two
such counts.
"""

import numpy as np

from libc.math cimport INFINITY


def lag_counts(
    const double[::1] place,
    const double[::1] counts,
    const double[::1] alone,
    const Py_ssize_t[:, ::1] stops,
    Py_ssize_t size,
):
    """Count pairs i != j by lag, from -size to size, with row i below each node.

    The rows are sorted by y, and `place` runs from 0 to less than size - 1. `stops`
    has, for each node, the numbers of rows below it and at most it: ties count half.
    `alone` is the share of each row's pairs with itself that are left out.
    """
    cdef Py_ssize_t n = place.shape[0], nodes = stops.shape[0], node, side, i, b, j
    if counts.shape[0] != n or alone.shape[0] != n or stops.shape[1] != 2 or size < 2:
        raise ValueError("the places, counts and stops do not fit together")
    cdef double[:, ::1] lags = np.zeros((nodes, 2 * size + 1))
    cdef double[::1] mirrored = np.zeros(size)
    cdef double[::1] fresh = np.zeros(size)
    cdef double share, mass, own, split
    cdef double* row
    with nogil:
        for i in range(n):
            b = <Py_ssize_t>place[i]
            share = place[i] - b
            mirrored[size - 1 - b] += counts[i] * (1 - share)
            mirrored[size - 2 - b] += counts[i] * share
        for node in range(nodes):
            row = &lags[node, 0]
            if node:
                for j in range(2 * size + 1):
                    row[j] = lags[node - 1, j]
            for side in range(2):
                for i in range(stops[node - 1, side] if node else 0, stops[node, side]):
                    b = <Py_ssize_t>place[i]
                    share = place[i] - b
                    mass = counts[i] / 2
                    fresh[b] += mass * (1 - share)
                    fresh[b + 1] += mass * share
                    # A row is not paired with itself.
                    own = mass * counts[i] * alone[i]
                    split = own * share * (1 - share)
                    row[size - 1] -= split
                    row[size] -= own - 2 * split
                    row[size + 1] -= split
            for b in range(size):
                mass = fresh[b]
                if mass != 0:
                    fresh[b] = 0
                    for j in range(size):
                        row[b + 1 + j] += mass * mirrored[j]
    return np.asarray(lags)


cdef double _best_shift(
    const double* upper, const double* lower, Py_ssize_t size, double slack
) noexcept nogil:
    """The smallest shift that maximises the criterion; both rows point at lag zero."""
    cdef double before = upper[0] - lower[0], after, part
    cdef double height = 0, best = -INFINITY, shift = 0
    cdef Py_ssize_t lag
    if before <= slack:
        best = 0
    for lag in range(size):
        after = upper[lag + 1] - lower[-lag - 1]
        if before > slack >= after:
            part = before / (before - min(after, 0))
            if height + before * part / 2 > best + slack:
                best = height + before * part / 2
                shift = lag + part
        height += (before + after) / 2
        before = after
    return shift


def relayed_shifts(
    const double[:, ::1] lags, Py_ssize_t start, double reach, double slack
):
    """Each node's shift from node `start`, in lattice steps.

    Where a shift from the anchor would pass `reach`, the node before becomes the
    anchor. Counts that differ by at most `slack` are equal.
    """
    cdef Py_ssize_t nodes = lags.shape[0], size = lags.shape[1] // 2, anchor, node
    if not (0 <= start < nodes and lags.shape[1] % 2):
        raise ValueError("the lags and the start do not fit together")
    cdef double[::1] shifts = np.zeros(nodes)
    cdef double shift
    cdef int sign
    with nogil:
        for sign in range(1, -2, -2):
            anchor, node = start, start + sign
            while 0 <= node < nodes:
                shift = _best_shift(
                    &lags[max(node, anchor), size],
                    &lags[min(node, anchor), size],
                    size,
                    slack,
                )
                if shift > reach and anchor != node - sign:
                    anchor = node - sign
                else:
                    shifts[node] = shifts[anchor] + sign * shift
                    node += sign
    return np.asarray(shifts)
