"""The kernel sums behind Horowitz's G_n, G_nz and G_ny, in one pass over the rows.

The rows are sorted by y, so a sum over Y_i <= v is a running sum. K_Y is a quartic, so
a sum over its window is a difference of five running sums. Everything is in units of
the bandwidths, and K is an even polynomial of degree 8 on [-1, 1].
"""

import numpy as np

cdef extern from *:
    """
    #include "lanes.h"
    static MONO_CLONES void mono_add_kernels(const void *, Py_ssize_t, Py_ssize_t);
    static MONO_CLONES void mono_add_moments(const void *, Py_ssize_t, Py_ssize_t);
    """

cdef enum:
    TILE = 32  # values of z served by one pass
    # Moments are taken about an origin at most this far from v, to limit cancellation.
    REACH = 4


cdef struct Pass:
    const double* z
    const double* y
    const double* counts
    double origin
    double kernel[5]
    double points[TILE]
    double sums[5][TILE]


cdef void _add_kernels "mono_add_kernels"(
    const void* pointer, Py_ssize_t start, Py_ssize_t stop
) noexcept nogil:
    """Add K and K' of some rows to the first two sums."""
    cdef Pass* p = <Pass*>pointer
    cdef double a = p.kernel[0], b = p.kernel[1], c = p.kernel[2]
    cdef double d = p.kernel[3], e = p.kernel[4], z, count, u, t, weight
    cdef Py_ssize_t i, q
    for i in range(start, stop):
        z, count = p.z[i], p.counts[i]
        for q in range(TILE):
            u = z - p.points[q]
            t = u * u
            weight = count if t < 1 else 0.0
            p.sums[0][q] += weight * (a + t * (b + t * (c + t * (d + t * e))))
            p.sums[1][q] += weight * u * (2 * b + t * (4 * c + t * (6 * d + 8 * e * t)))


cdef void _add_moments "mono_add_moments"(
    const void* pointer, Py_ssize_t start, Py_ssize_t stop
) noexcept nogil:
    """Add K of some rows, times the powers of y - origin, to the five sums."""
    cdef Pass* p = <Pass*>pointer
    cdef double a = p.kernel[0], b = p.kernel[1], c = p.kernel[2]
    cdef double d = p.kernel[3], e = p.kernel[4], z, count, y, t, weight
    cdef Py_ssize_t i, q
    for i in range(start, stop):
        z, count, y = p.z[i], p.counts[i], p.y[i] - p.origin
        for q in range(TILE):
            t = (z - p.points[q]) * (z - p.points[q])
            weight = count if t < 1 else 0.0
            weight *= a + t * (b + t * (c + t * (d + t * e)))
            p.sums[0][q] += weight
            p.sums[1][q] += weight * y
            p.sums[2][q] += weight * (y * y)
            p.sums[3][q] += weight * (y * y * y)
            p.sums[4][q] += weight * (y * y * y * y)


cdef Pass _new_pass(
    const double[::1] z, const double[::1] counts, const double[::1] kernel
) except *:
    if not (0 < z.shape[0] == counts.shape[0] and kernel.shape[0] == 5):
        raise ValueError("z, the counts and the kernel do not fit together")
    cdef Pass p
    p.z, p.counts = &z[0], &counts[0]
    for k in range(5):
        p.kernel[k] = kernel[k]
    return p


cdef Py_ssize_t _restart(
    Pass* p, const double[::1] points, Py_ssize_t first
) noexcept nogil:
    """Clear the sums for the tile of points from `first`, and return its width."""
    cdef Py_ssize_t q, k, width = min(<Py_ssize_t>TILE, points.shape[0] - first)
    for q in range(TILE):
        p.points[q] = points[first + min(q, width - 1)]
        for k in range(5):
            p.sums[k][q] = 0
    return width


def running_sums(
    const double[::1] z,
    const double[::1] counts,
    const double[::1] kernel,
    const double[::1] points,
    const Py_ssize_t[::1] stops,
):
    """Sums of K(z_i - point) and of K', over the rows before each rising stop."""
    cdef Pass p = _new_pass(z, counts, kernel)
    cdef double[:, :, ::1] sums = np.empty((2, stops.shape[0], points.shape[0]))
    cdef Py_ssize_t tile, first, width, k, q
    with nogil:
        for tile in range((points.shape[0] + TILE - 1) // TILE):
            first = tile * TILE
            width = _restart(&p, points, first)
            for k in range(stops.shape[0]):
                _add_kernels(&p, stops[k - 1] if k else 0, stops[k])
                for q in range(width):
                    sums[0, k, first + q] = p.sums[0][q]
                    sums[1, k, first + q] = p.sums[1][q]
    return np.asarray(sums)


cdef void _read_window(
    const Pass* p, double v, double sign, double* out, Py_ssize_t width
) noexcept nogil:
    """Add or subtract the sum so far of K times (1 - (y - v)^2)^2."""
    cdef double s = v - p.origin, r = 1 - s * s
    cdef Py_ssize_t q
    for q in range(width):
        out[q] += sign * (
            r * r * p.sums[0][q] + 4 * s * r * p.sums[1][q]
            + (6 * s * s - 2) * p.sums[2][q] - 4 * s * p.sums[3][q] + p.sums[4][q]
        )


def window_sums(
    const double[::1] z,
    const double[::1] counts,
    const double[::1] kernel,
    const double[::1] points,
    const double[::1] y,
    const double[::1] v,
):
    """Sums of K(z_i - point) (1 - (y_i - v)^2)^2 over |y_i - v| < 1, for rising v."""
    cdef Pass p = _new_pass(z, counts, kernel)
    if y.shape[0] != z.shape[0]:
        raise ValueError("y and z do not fit together")
    p.y = &y[0]
    cdef const Py_ssize_t[::1] starts = np.searchsorted(y, np.subtract(v, 1))
    cdef const Py_ssize_t[::1] stops = np.searchsorted(y, np.add(v, 1))
    cdef double[:, ::1] sums = np.zeros((v.shape[0], points.shape[0]))
    cdef Py_ssize_t tile, first, width, opened, closed, end, row
    with nogil:
        for tile in range((points.shape[0] + TILE - 1) // TILE):
            first = tile * TILE
            end = 0
            while end < v.shape[0]:
                width = _restart(&p, points, first)
                opened = closed = end
                row, p.origin = starts[end], v[end] + REACH
                while end < v.shape[0] and v[end] <= p.origin + REACH:
                    end += 1
                while closed < end:
                    if opened < end and starts[opened] <= stops[closed]:
                        _add_moments(&p, row, starts[opened])
                        _read_window(&p, v[opened], -1, &sums[opened, first], width)
                        row, opened = starts[opened], opened + 1
                    else:
                        _add_moments(&p, row, stops[closed])
                        _read_window(&p, v[closed], 1, &sums[closed, first], width)
                        row, closed = stops[closed], closed + 1
    return np.asarray(sums)
