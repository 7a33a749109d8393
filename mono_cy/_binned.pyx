"""The general test's small loops: bins, fixed effects, the curve's scores, draws."""

import numpy as np

from libc.math cimport INFINITY

cdef extern from "binned.h" nogil:
    float largest(const float *shift, const float *noise, float sign, Py_ssize_t count)
    void add_rows(
        double *out, const double *matrix, Py_ssize_t width, const int *row,
        const double *by, Py_ssize_t n, Py_ssize_t slots,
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


def hats(const double[::1] z, const double[::1] knots):
    """A linear spline's columns and values: each z as a mix of the knots beside it."""
    cdef Py_ssize_t[::1] piece = locate(z, knots[1:knots.shape[0] - 1])
    cdef int[:, ::1] column = np.empty((z.shape[0], 2), dtype=np.intc)
    cdef double[:, ::1] value = np.empty((z.shape[0], 2))
    cdef Py_ssize_t i, j
    with nogil:
        for i in range(z.shape[0]):
            j = piece[i]
            column[i, 0], column[i, 1] = j, j + 1
            value[i, 1] = (z[i] - knots[j]) / (knots[j + 1] - knots[j])
            value[i, 0] = 1 - value[i, 1]
    return np.asarray(column), np.asarray(value)


def tensor(
    const int[:, ::1] left_column,
    const double[:, ::1] left,
    int left_width,
    const int[:, ::1] right_column,
    const double[:, ::1] right,
    int right_width,
):
    """The columns and values of the products of two sparse designs' columns."""
    cdef Py_ssize_t n = left.shape[0], slots = right.shape[1], i, s, t
    if {left_column.shape[0], right_column.shape[0], right.shape[0]} != {n}:
        raise ValueError("the designs do not fit together")
    cdef int[:, ::1] column = np.empty((n, left.shape[1] * slots), dtype=np.intc)
    cdef double[:, ::1] value = np.empty((n, left.shape[1] * slots))
    with nogil:
        for i in range(n):
            for s in range(left.shape[1]):
                for t in range(slots):
                    column[i, s * slots + t] = (
                        left_column[i, s] * right_width + right_column[i, t]
                    )
                    value[i, s * slots + t] = left[i, s] * right[i, t]
    return np.asarray(column), np.asarray(value)


def joined(columns, values, starts):
    """The columns and values of designs side by side, whose columns begin at `starts`."""
    cdef Py_ssize_t n = len(values[0]), slots = sum([v.shape[1] for v in values])
    cdef int[:, ::1] column = np.empty((n, slots), dtype=np.intc)
    cdef double[:, ::1] value = np.empty((n, slots))
    cdef const int[:, ::1] own_column
    cdef const double[:, ::1] own
    cdef Py_ssize_t first, slot, i, s
    cdef int start
    if {len(part) for part in (*columns, *values)} != {n}:
        raise ValueError("the designs do not fit together")
    for first in range(0, n, 2048):  # a run of rows that stays in the cache
        slot = 0
        for own_column, own, start in zip(columns, values, starts):
            for i in range(first, min(first + 2048, n)):
                for s in range(own.shape[1]):
                    column[i, slot + s] = own_column[i, s] + start
                    value[i, slot + s] = own[i, s]
            slot += own.shape[1]
    return np.asarray(column), np.asarray(value)


def fitted(
    const int[:, ::1] column,
    const double[:, ::1] value,
    const double[:, ::1] coefficients,
):
    """X times coefficients, where row i of X has value[i, s] in column[i, s]."""
    cdef Py_ssize_t n = column.shape[0], width = coefficients.shape[1]
    if (value.shape[0], value.shape[1]) != (n, column.shape[1]):
        raise ValueError("the columns and the values do not fit together")
    cdef double[:, ::1] out = np.zeros((n, width))
    if column.shape[1] and n:
        with nogil:
            add_rows(
                &out[0, 0], &coefficients[0, 0], width, &column[0, 0], &value[0, 0], n,
                column.shape[1],
            )
    return np.asarray(out)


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
    cdef Py_ssize_t n = place.shape[0], width = base.shape[1], i, j
    if {weight.shape[0], cell.shape[0], y.shape[0]} != {n} or slope.shape[1] != width:
        raise ValueError("the responses and the rows do not fit together")
    cdef double[:, ::1] out = np.zeros((count, width))
    with nogil:
        for i in range(n):
            for j in range(width):
                out[place[i], j] += weight[i] * (
                    base[cell[i], j] + slope[cell[i], j] * y[i]
                )
    return np.asarray(out)


def add_scores(
    double[:, :, ::1] scores,
    const Py_ssize_t[::1] unit,
    const double[:, ::1] residuals,
    const double[:, ::1] influence,
):
    """For each row i, add residuals[i, l] influence[i, j] to scores[unit[i], l, j]."""
    cdef Py_ssize_t n = unit.shape[0], i
    cdef Py_ssize_t levels = scores.shape[1], bins = scores.shape[2]
    if (
        (residuals.shape[0], residuals.shape[1]) != (n, levels)
        or (influence.shape[0], influence.shape[1]) != (n, bins)
    ):
        raise ValueError("the scores and the rows do not fit together")
    with nogil:
        for i in range(n):
            add_outer(
                &scores[unit[i], 0, 0], &residuals[i, 0], levels, &influence[i, 0], bins
            )


def effect_products(
    const int[:, ::1] column,
    const double[:, ::1] value,
    Py_ssize_t p,
    const double[::1] weight,
    const Py_ssize_t[::1] starts,
):
    """The part of X'WX that fixed effects explain, in the lower triangle.

    Row i of X has value[i, s] in column[i, s]. Rows starts[f]:starts[f + 1] share an
    effect.
    """
    cdef Py_ssize_t n = weight.shape[0], f, i, s, t, c, count
    if {column.shape[0], value.shape[0], starts[starts.shape[0] - 1]} != {n}:
        raise ValueError("the design and the rows do not fit together")
    cdef double[:, ::1] out = np.zeros((p, p))
    cdef double[::1] sums = np.zeros(p)
    cdef Py_ssize_t[::1] touched = np.empty(p, dtype=np.intp)
    cdef Py_ssize_t[::1] last = np.full(p, -1, dtype=np.intp)
    cdef double mass, mean
    with nogil:
        for f in range(starts.shape[0] - 1):
            mass, count = 0, 0
            for i in range(starts[f], starts[f + 1]):
                mass += weight[i]
                for s in range(column.shape[1]):
                    c = column[i, s]
                    if last[c] != f:
                        last[c], sums[c], touched[count] = f, 0, c
                        count += 1
                    sums[c] += weight[i] * value[i, s]
            for s in range(count):
                c = touched[s]
                mean = sums[c] / mass
                for t in range(s + 1):
                    out[max(c, touched[t]), min(c, touched[t])] += (
                        mean * sums[touched[t]]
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


def suprema(const float[:, ::1] noise, const float[:, ::1] shifts):
    """The maxima of shifts[0] - Z and of shifts[1] + Z, for Z and -Z each row of noise."""
    cdef Py_ssize_t count = noise.shape[1], b, side
    if (shifts.shape[0], shifts.shape[1]) != (2, count) or not count:
        raise ValueError("the noise and the shifts do not fit together")
    cdef double[:, ::1] best = np.empty((2 * noise.shape[0], 2))
    with nogil:
        for b in range(best.shape[0]):
            for side in range(2):
                best[b, side] = largest(
                    &shifts[side, 0], &noise[b // 2, 0], 1 if b % 2 != side else -1, count
                )
    return np.asarray(best)
