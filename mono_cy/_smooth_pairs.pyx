"""Kernel sums over all pairs of rows, in linear time, or n log n under censoring.

The kernel is K(u) = (1 + |u|) exp(-|u|) / 4. Moving to the next row multiplies every
exponential by one factor, so a sweep in each direction gives the sums exactly.
"""

import numpy as np

from libc.math cimport exp, fabs


def pair_sums(const double[::1] z, const double[:, ::1] values):
    """For each i, the sums over j != i of values[j] times three functions of z_i - z_j.

    They are the integral of K from zero, K, and its derivative. z must be sorted.
    """
    cdef Py_ssize_t n = z.shape[0], columns = values.shape[1], step, i, last, k
    if values.shape[0] != n:
        raise ValueError("z and the values do not fit together")
    cdef double[:, :, ::1] sums = np.zeros((3, n, columns))
    # Sums over the rows behind of 1, exp(-|u|) and |u| exp(-|u|), times the values.
    cdef double[::1] plain = np.empty(columns)
    cdef double[::1] flat = np.empty(columns)
    cdef double[::1] sloped = np.empty(columns)
    cdef double gap, decay
    cdef int sign
    with nogil:
        for sign in range(1, -2, -2):
            plain[:] = 0
            flat[:] = 0
            sloped[:] = 0
            for step in range(1, n):
                i = step if sign > 0 else n - 1 - step
                last = i - sign
                gap = fabs(z[i] - z[last])
                decay = exp(-gap)
                for k in range(columns):
                    plain[k] += values[last, k]
                    flat[k] = decay * (flat[k] + values[last, k])
                    sloped[k] = decay * sloped[k] + gap * flat[k]
                    sums[0, i, k] += sign * (2 * (plain[k] - flat[k]) - sloped[k]) / 4
                    sums[1, i, k] += (flat[k] + sloped[k]) / 4
                    sums[2, i, k] -= sign * sloped[k] / 4
    return np.asarray(sums)


def censored_pair_sums(
    const double[::1] z, const double[:, ::1] values, const Py_ssize_t[::1] level
):
    """As `pair_sums`, times 1 if i is known to outlast j, -1 if j outlasts i, else 0.

    The k-th smallest time of an event, from k = 1, has the level 2k - 1. A row that is
    censored at that time or before the next has the level 2k.
    """
    cdef Py_ssize_t n = z.shape[0], columns = values.shape[1], step, i, k, node, first
    if values.shape[0] != n or level.shape[0] != n or (n and np.min(level) < 0):
        raise ValueError("z, the values and the levels do not fit together")
    cdef Py_ssize_t size = (np.max(level, initial=0) + 1) // 2
    cdef double[:, :, ::1] sums = np.zeros((3, n, columns))
    # A Fenwick tree over the times of events. Each node holds the three running sums
    # of `pair_sums`, as they stood at the z of the last row that entered it.
    cdef double[:, :, ::1] tree = np.empty((size + 1, 3, columns))
    cdef double[::1] seen = np.empty(size + 1)
    cdef double gap, decay, flat, sloped
    cdef int sign, order
    with nogil:
        for sign in range(1, -2, -2):
            # First the events that i outlasts, then the rows that outlast its event.
            for order in range(1, -2, -2):
                tree[:, :, :] = 0
                seen[:] = 0
                for step in range(n):
                    i = step if sign > 0 else n - 1 - step
                    if order > 0:
                        node = level[i] // 2
                        first = node + 1 if level[i] % 2 else size + 1
                    else:
                        first = size + 1 - level[i] // 2
                        node = first - 1 if level[i] % 2 else 0
                    while node > 0:
                        gap = fabs(z[i] - seen[node])
                        decay = order * exp(-gap)
                        for k in range(columns):
                            flat = decay * tree[node, 1, k]
                            sloped = decay * tree[node, 2, k] + gap * flat
                            sums[0, i, k] += (
                                sign * (2 * (order * tree[node, 0, k] - flat) - sloped)
                            ) / 4
                            sums[1, i, k] += (flat + sloped) / 4
                            sums[2, i, k] -= sign * sloped / 4
                        node -= node & -node
                    node = first
                    while node <= size:
                        gap = fabs(z[i] - seen[node])
                        decay = exp(-gap)
                        seen[node] = z[i]
                        for k in range(columns):
                            flat = decay * tree[node, 1, k]
                            tree[node, 0, k] += values[i, k]
                            tree[node, 1, k] = flat + values[i, k]
                            tree[node, 2, k] = decay * tree[node, 2, k] + gap * flat
                        node += node & -node
    return np.asarray(sums)
