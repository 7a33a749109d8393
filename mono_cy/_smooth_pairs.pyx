"""Kernel sums over all pairs of rows, in linear time.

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
