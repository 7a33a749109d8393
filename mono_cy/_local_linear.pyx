"""Local linear quantile regression with a kernel of bounded support."""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport fabs

from mono_cy._simplex cimport Simplex, nudge_of, require


def quantiles(
    const double[:, ::1] x,
    const double[::1] y,
    const double[:, ::1] points,
    const double[:, ::1] widths,
    const Py_ssize_t[:, ::1] spans,
    double tau,
    int power,
):
    """Local linear quantile fits, each started from the basis of the one before.

    The kernel is the product of (1 - u^2)^power with u = (x - point) / width.
    The rows from spans[m, 0] up to spans[m, 1] must include point m's window.
    Returns the intercepts (NaN for an empty window) and whether the window's
    rows identify them.
    """
    cdef Py_ssize_t n = x.shape[0], d = x.shape[1], count = points.shape[0]
    if not (
        y.shape[0] == n and points.shape[1] == widths.shape[1] == d
        and widths.shape[0] == spans.shape[0] == count and spans.shape[1] == 2
        and np.min(spans, initial=0) >= 0 and np.max(spans, initial=0) <= n
    ):
        raise ValueError("x, y, points, widths and spans do not fit together")
    cdef Simplex simplex = Simplex(n + d + 1, d + 1)
    cdef double[::1] fitted = np.full(count, np.nan)
    cdef unsigned char[::1] identified = np.zeros(count, dtype=np.uint8)
    cdef Py_ssize_t[::1] source = np.empty(n + d + 1, dtype=np.intp)
    cdef Py_ssize_t[::1] previous = np.full(d + 1, -1, dtype=np.intp)
    cdef Py_ssize_t m, i, j, k, rows, _repeat
    cdef double u, weight, height
    cdef bint solved
    for m in range(count):
        with nogil:
            rows = 0
            for k in range(d + 1):
                simplex.basis[k] = -1
            for i in range(spans[m, 0], spans[m, 1]):
                weight = 1.0
                for j in range(d):
                    u = (x[i, j] - points[m, j]) / widths[m, j]
                    height = 1.0 - u * u
                    for _repeat in range(power):
                        weight *= height if height > 1e-12 else 0.0
                if weight > 0.0:
                    for k in range(d + 1):
                        if previous[k] == i:
                            simplex.basis[k] = rows
                    source[rows], simplex.weight[rows] = i, weight
                    rows += 1
            if rows == 0:
                continue
            # Basis rows that have just left the window still mark a good start.
            for k in range(d + 1):
                if simplex.basis[k] < 0 <= previous[k] and _near(
                    x, previous[k], points, widths, m
                ):
                    source[rows], simplex.weight[rows] = previous[k], 0.0
                    simplex.basis[k] = rows
                    rows += 1
            simplex.rows = rows
            for k in range(rows):
                i = source[k]
                simplex.response[k], simplex.nudge[k] = y[i], nudge_of(i)
                simplex.design[0, k] = 1.0
                for j in range(d):
                    simplex.design[j + 1, k] = (x[i, j] - points[m, j]) / widths[m, j]
            solved = simplex.solve(tau)
            fitted[m], identified[m] = simplex.coef[0], simplex.identifies_first()
            for k in range(d + 1):
                previous[k] = source[simplex.basis[k]] if simplex.basis[k] >= 0 else -1
        require(solved)
        PyErr_CheckSignals()
    return np.asarray(fitted), np.asarray(identified).view(bool)


cdef inline bint _near(
    const double[:, ::1] x,
    Py_ssize_t row,
    const double[:, ::1] points,
    const double[:, ::1] widths,
    Py_ssize_t m,
) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(x.shape[1]):
        if fabs(x[row, j] - points[m, j]) > 2.0 * widths[m, j]:
            return False
    return True
