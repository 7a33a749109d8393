"""The loops of the general test: rows into bins, scores by cluster, and the draws."""

import numpy as np

from libc.math cimport INFINITY

cdef extern from "binned.h" nogil:
    enum: DRAWS
    void raise_by_window(
        double *falls, double *rises, const double *noise, const double *weight,
        Py_ssize_t bins, double scale, double fall_shift, double rise_shift,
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


def suprema(
    const double[:, :, ::1] noise,
    const double[:, ::1] weights,
    const double[:, ::1] scale,
    const double[:, :, ::1] shifts,
):
    """For each draw b, the largest fall and the largest rise over windows and levels.

    With Z = scale[l, w] sum_j weights[w, j] noise[l, j, b], they are the maxima of
    shifts[0, l, w] - Z and shifts[1, l, w] + Z.
    """
    cdef Py_ssize_t levels = noise.shape[0], bins = noise.shape[1]
    cdef Py_ssize_t draws = noise.shape[2], windows = weights.shape[0]
    cdef Py_ssize_t blocks = (draws + DRAWS - 1) // DRAWS, k, start, level, w, j, b
    if (
        weights.shape[1] != bins
        or (scale.shape[0], scale.shape[1]) != (levels, windows)
        or (shifts.shape[0], shifts.shape[1], shifts.shape[2]) != (2, levels, windows)
    ):
        raise ValueError("the noise and the windows do not fit together")
    inside = np.asarray(weights) != 0
    cdef Py_ssize_t[::1] first = inside.argmax(axis=1)
    cdef Py_ssize_t[::1] stop = bins - inside[:, ::-1].argmax(axis=1)
    cdef double[:, ::1] best = np.full((2, blocks * DRAWS), -INFINITY)
    # One level's noise for a block of draws stays in the nearest cache.
    cdef double[:, ::1] block = np.zeros((bins, DRAWS))
    with nogil:
        for k in range(blocks):
            start = k * DRAWS
            for level in range(levels):
                for j in range(bins):
                    for b in range(min(<Py_ssize_t>DRAWS, draws - start)):
                        block[j, b] = noise[level, j, start + b]
                for w in range(windows):
                    if max(shifts[0, level, w], shifts[1, level, w]) > -INFINITY:
                        raise_by_window(
                            &best[0, start], &best[1, start], &block[first[w], 0],
                            &weights[w, first[w]], stop[w] - first[w], scale[level, w],
                            shifts[0, level, w], shifts[1, level, w],
                        )
    return np.asarray(best)[:, :draws].T
