"""The general test's small loops: bins, responses, fixed effects and draws."""

import numpy as np

from libc.math cimport INFINITY

cdef extern from "binned.h" nogil:
    float largest(const float *shift, const float *noise, float sign, Py_ssize_t count)
    void add_lines(
        double *out, const double *base, const double *slope, Py_ssize_t width,
        const Py_ssize_t *place, const Py_ssize_t *cell, const double *weight,
        const double *y, Py_ssize_t n,
    )
    void add_outer(
        double *out, const double *left, Py_ssize_t rows,
        const double *right, Py_ssize_t columns,
    )


def locate(const double[::1] values, const double[::1] starts):
    """For each value, how many of the sorted `starts` are at most as large."""
    cdef Py_ssize_t size = 1, i, step, place
    while size <= starts.shape[0]:
        size *= 2
    # A whole power of two lets the search run without a branch.
    cdef double[::1] padded = np.full(size, INFINITY)
    padded[:starts.shape[0]] = starts
    cdef Py_ssize_t[::1] places = np.empty(values.shape[0], dtype=np.intp)
    with nogil:
        for i in range(values.shape[0]):
            place, step = 0, size // 2
            while step:
                place += step * (padded[place + step - 1] <= values[i])
                step >>= 1
            places[i] = place
    return np.asarray(places)


def response_sums(
    const Py_ssize_t[::1] place,
    Py_ssize_t count,
    const double[::1] weight,
    const Py_ssize_t[::1] cell,
    const double[:, ::1] base,
    const double[:, ::1] slope,
    const double[::1] y,
):
    """For each place, the sum over its rows of weight (base[cell] + slope[cell] y)."""
    cdef Py_ssize_t n = place.shape[0], width = base.shape[1]
    if {weight.shape[0], cell.shape[0], y.shape[0]} != {n} or slope.shape[1] != width:
        raise ValueError("the responses and the rows do not fit together")
    cdef double[:, ::1] out = np.zeros((count, width))
    with nogil:
        add_lines(
            &out[0, 0], &base[0, 0], &slope[0, 0], width, &place[0], &cell[0],
            &weight[0], &y[0], n,
        )
    return np.asarray(out)


def demean(
    double[:, ::1] values, const double[::1] weight, const Py_ssize_t[::1] starts
):
    """Take from each column, in place, its weighted mean in each run of rows."""
    cdef Py_ssize_t width = values.shape[1], f, i, j
    if {weight.shape[0], starts[starts.shape[0] - 1]} != {values.shape[0]}:
        raise ValueError("the values and the rows do not fit together")
    cdef double[::1] means = np.empty(width)
    cdef double mass
    with nogil:
        for f in range(starts.shape[0] - 1):
            mass = 0
            means[:] = 0
            for i in range(starts[f], starts[f + 1]):
                mass += weight[i]
                add_outer(&means[0], &weight[i], 1, &values[i, 0], width)
            for j in range(width):
                means[j] /= mass
            for i in range(starts[f], starts[f + 1]):
                for j in range(width):
                    values[i, j] -= means[j]
    return np.asarray(values)


def suprema(const float[:, ::1] noise, const float[:, ::1] shifts):
    """The maxima of shifts[0] - Z and of shifts[1] + Z, Z being ± each row."""
    cdef Py_ssize_t count = noise.shape[1], b, side, sign
    if (shifts.shape[0], shifts.shape[1]) != (2, count) or not count:
        raise ValueError("the noise and the shifts do not fit together")
    cdef double[:, ::1] best = np.empty((2 * noise.shape[0], 2))
    with nogil:
        for b in range(best.shape[0]):
            for side in range(2):
                sign = 1 if b % 2 != side else -1
                best[b, side] = largest(
                    &shifts[side, 0], &noise[b // 2, 0], sign, count
                )
    return np.asarray(best)
