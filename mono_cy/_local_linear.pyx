"""Local linear quantile regression with a kernel of bounded support."""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport fabs
from libc.string cimport memcpy, memset

from mono_cy._simplex cimport Simplex, nudge_of, require

cdef extern from *:
    """
    #include "lanes.h"
    static MONO_CLONES void mono_scale(
        double *, const double *, double, double, Py_ssize_t);
    static MONO_CLONES void mono_weigh(
        double *, const double *, const double *, Py_ssize_t, Py_ssize_t, int,
        Py_ssize_t);
    """

cdef extern from "gaussian.h" nogil:
    void gaussian_weights(double* square, double nearest, double most, Py_ssize_t n)

# The Gaussian kernel is cut at this many standard deviations, where it is 2e-16.
GAUSSIAN_REACH = 8.5
cdef double _SQUARED_REACH = GAUSSIAN_REACH ** 2
# Below this share of the total weight, the simplex could take a row's pull for a tie.
cdef double FAINT = 1e-9


cdef void _scale "mono_scale"(
    double* u, const double* x, double point, double width, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        u[i] = (x[i] - point) / width


cdef void _weigh "mono_weigh"(
    double* weight, const double* own, const double* u, Py_ssize_t stride,
    Py_ssize_t d, int power, Py_ssize_t n,
) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef int _repeat
    cdef double height, total = 0.0, most = _SQUARED_REACH
    if power:
        for i in range(n):
            weight[i] = 1.0
    else:
        memset(weight, 0, n * sizeof(double))
        for j in range(d):
            for i in range(n):
                weight[i] += most * u[j * stride + i] * u[j * stride + i]
        gaussian_weights(weight, 0.0, min(d * most, 1400.0), n)
    for j in range(d):
        for _repeat in range(max(power, 1)):
            for i in range(n):
                height = 1.0 - u[j * stride + i] * u[j * stride + i]
                weight[i] *= (height if power else 1.0) if height > 1e-12 else 0.0
    if own != NULL:
        for i in range(n):
            weight[i] *= own[i]
    if not power:
        for i in range(n):
            total += weight[i]
        for i in range(n):
            weight[i] = weight[i] if weight[i] > FAINT * total else 0.0


def quantiles(
    const double[:, ::1] x,
    const double[::1] y,
    const double[:, ::1] points,
    const double[:, ::1] widths,
    const Py_ssize_t[:, ::1] spans,
    const double[::1] taus,
    int power,
    const double[::1] weights=None,
):
    """Local linear quantile fits, each started from the basis of the one before.

    x has a row for each covariate. With u = (x - point) / width, the kernel is the
    product of (1 - u^2)^power, or for power 0 of the Gaussian at u GAUSSIAN_REACH.
    It multiplies the rows' own weights, if any. Point m is fitted at taus[m], and the
    rows from spans[m, 0] up to spans[m, 1] must include its window.
    Returns the coefficients on 1 and u (NaN for an empty window), whether the window's
    rows identify the first, and how many rows it holds.
    """
    cdef Py_ssize_t d = x.shape[0], n = x.shape[1], count = points.shape[0]
    if not (
        y.shape[0] == n and points.shape[1] == widths.shape[1] == d > 0
        and widths.shape[0] == spans.shape[0] == count and spans.shape[1] == 2
        and taus.shape[0] == count and (weights is None or weights.shape[0] == n)
        and np.min(spans, initial=0) >= 0 and np.max(spans, initial=0) <= n
    ):
        raise ValueError("the rows, weights, points and windows do not fit together")
    cdef Simplex simplex = Simplex(n + d + 1, d + 1)
    cdef double[:, ::1] fitted = np.full((count, d + 1), np.nan)
    cdef double[::1] nudges = np.empty(n)
    cdef const double* own = NULL
    cdef Py_ssize_t[::1] held = np.zeros(count, dtype=np.intp)
    cdef unsigned char[::1] identified = np.zeros(count, dtype=np.uint8)
    cdef Py_ssize_t[::1] source = np.empty(n + d + 1, dtype=np.intp)
    cdef Py_ssize_t[::1] previous = np.full(d + 1, -1, dtype=np.intp)
    cdef Py_ssize_t m, i, j, k, start, rows, inside
    cdef bint solved, weighted = weights is not None
    for i in range(n):
        nudges[i] = nudge_of(i)
    for m in range(count):
        with nogil:
            start, rows = spans[m, 0], spans[m, 1] - spans[m, 0]
            if rows <= 0:
                continue
            for j in range(d):
                _scale(
                    &simplex.design[j + 1, 0], &x[j, start], points[m, j], widths[m, j],
                    rows,
                )
            if weighted:
                own = &weights[start]
            _weigh(
                &simplex.weight[0], own, &simplex.design[1, 0], simplex.design.shape[1],
                d, power, rows,
            )
            memcpy(&simplex.response[0], &y[start], rows * sizeof(double))
            memcpy(&simplex.nudge[0], &nudges[start], rows * sizeof(double))
            rows = inside = _drop_weightless(simplex, &source[0], start, rows)
            if rows == 0:
                continue
            for k in range(d + 1):
                i = previous[k]
                simplex.basis[k] = _place(&source[0], inside, i)
                # Basis rows that have just left the window still mark a good start.
                if simplex.basis[k] < 0 <= i and _near(x, i, points, widths, m):
                    source[rows], simplex.basis[k] = i, rows
                    simplex.weight[rows], simplex.response[rows] = 0.0, y[i]
                    simplex.nudge[rows] = nudges[i]
                    for j in range(d):
                        simplex.design[j + 1, rows] = (
                            (x[j, i] - points[m, j]) / widths[m, j]
                        )
                    rows += 1
            simplex.rows = rows
            simplex.design[0, :rows] = 1.0
            solved = simplex.solve(taus[m])
            identified[m], held[m] = simplex.identifies_first(), inside
            for k in range(d + 1):
                fitted[m, k] = simplex.coef[k]
                previous[k] = source[simplex.basis[k]] if simplex.basis[k] >= 0 else -1
        require(solved)
        PyErr_CheckSignals()
    return np.asarray(fitted), np.asarray(identified).view(bool), np.asarray(held)


cdef Py_ssize_t _drop_weightless(
    Simplex simplex, Py_ssize_t* source, Py_ssize_t start, Py_ssize_t rows
) noexcept nogil:
    """Close up the rows of positive weight, note their sources, and count them."""
    cdef const double* weight = &simplex.weight[0]
    cdef Py_ssize_t i, j, kept = 0
    while kept < rows and weight[kept] > 0.0:
        source[kept] = start + kept
        kept += 1
    for i in range(kept, rows):
        if weight[i] > 0.0:
            source[kept], simplex.weight[kept] = start + i, weight[i]
            simplex.response[kept] = simplex.response[i]
            simplex.nudge[kept] = simplex.nudge[i]
            for j in range(1, simplex.p):
                simplex.design[j, kept] = simplex.design[j, i]
            kept += 1
    return kept


cdef Py_ssize_t _place(
    const Py_ssize_t* rising, Py_ssize_t count, Py_ssize_t value
) noexcept nogil:
    """Where a value stands in a rising list, or -1."""
    cdef Py_ssize_t middle, low = 0, high = count
    while low < high:
        middle = (low + high) // 2
        if rising[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low if low < count and rising[low] == value else -1


cdef inline bint _near(
    const double[:, ::1] x,
    Py_ssize_t row,
    const double[:, ::1] points,
    const double[:, ::1] widths,
    Py_ssize_t m,
) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(x.shape[0]):
        if fabs(x[j, row] - points[m, j]) > 2.0 * widths[m, j]:
            return False
    return True
