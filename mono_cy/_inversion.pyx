"""Quantiles by inverting a weighted distribution function (Dette and Volgushev, 2008).

With G a normal law and C the Epanechnikov kernel's distribution function, the
estimate is the G-quantile of H = integral of C((tau - F(y)) / b) dG(y). The weights
may be negative, so F need not be monotone: H is integrated, never root-found.

All values of y are in the standard units of G, so that G is the standard normal.
"""

import numpy as np

from libc.math cimport M_SQRT1_2, erfc, exp, fabs
from scipy.linalg.cython_blas cimport dgemm

from mono_cy._lanes cimport LANES, lanes_add, lanes_fill

cdef extern from *:
    """
    #include <math.h>
    #include "lanes.h"
    static MONO_CLONES void mono_smooth_steps(const double *, Py_ssize_t, double,
                                              double, Py_ssize_t, double *);
    static MONO_CLONES void mono_step_integral(const double *, const Py_ssize_t *,
        const double *, Py_ssize_t, double, double *);
    static MONO_CLONES void mono_undecided(const double *, Py_ssize_t, double,
                                           double, Py_ssize_t *, Py_ssize_t *);
    MONO_INLINE void lanes_add_ramp(double *__restrict sum,
            const double *__restrict value, double slope, double mass) {
        EACH_LANE {
            double t = (0.5 - value[lane]) * slope;
            double size = fabs(t);
            t = copysign(size < 1.0 ? size : 1.0, t);
            sum[lane] += mass * (0.5 + t * (0.75 - 0.25 * t * t));
        }
    }
    """
    void lanes_add_ramp(
        double* total, const double* value, double slope, double mass
    ) nogil

TILE = LANES

# G has no mass that a double can see beyond this many standard deviations.
cdef double REACH = 7.0
cdef double STEPS_PER_BANDWIDTH = 24.0
cdef enum:
    FEWEST_NODES = 32
    MOST_NODES = 4096
    ROWS_PER_BLOCK = 256

cdef double[3] GAUSS_NODES = [0.1127016653792583, 0.5, 0.8872983346207417]
cdef double[3] GAUSS_WEIGHTS = [5.0 / 18.0, 8.0 / 18.0, 5.0 / 18.0]


cdef inline double _normal_cdf(double z) noexcept nogil:
    return 0.5 * erfc(-z * M_SQRT1_2)


cdef inline double _ramp(double t) noexcept nogil:
    t = min(max(t, -1.0), 1.0)
    return 0.5 + t * (0.75 - 0.25 * t * t)


cdef void _smooth_steps "mono_smooth_steps"(
    const double* y, Py_ssize_t rows, double start, double step, Py_ssize_t nodes,
    double* out,
) noexcept nogil:
    """Omega(start + k step - y_i), all in bandwidths, for the fourth-order kernel."""
    cdef Py_ssize_t i
    cdef int k
    cdef double t, square, offset
    for i in range(rows):
        offset = start - y[i]
        for k in range(<int>nodes):
            t = min(max(offset + k * step, -1.0), 1.0)
            square = t * t
            out[i * nodes + k] = 0.5 + t * (
                45.0 / 32.0 + square * (-50.0 / 32.0 + square * (21.0 / 32.0))
            )


cdef void _undecided "mono_undecided"(
    const double* cdf, Py_ssize_t nodes, double low, double high,
    Py_ssize_t* first, Py_ssize_t* last,
) noexcept nogil:
    """The first node where F is above `low`, and the last where it is below `high`."""
    cdef Py_ssize_t k, start = nodes, stop = 0
    for k in range(nodes):
        start = min(start, k + nodes * (cdf[k] <= low))
        stop = max(stop, k - nodes * (cdf[k] >= high))
    first[0], last[0] = start, stop


cdef struct Grid:
    double start, step
    Py_ssize_t nodes
    double* cdf  # of G, at the nodes


cdef inline double _cubic(const double* c, double t) noexcept nogil:
    return c[0] + t * (c[1] + t * (c[2] + t * c[3]))


cdef inline double _solve(const double* c, double target, double rise) noexcept nogil:
    """Where in [0, 1] a cell's cubic meets a value: a Newton step from its chord."""
    cdef double t = (target - c[0]) / rise, slope
    if t <= 0.0 or t >= 1.0:
        return min(max(t, 0.0), 1.0)
    slope = c[1] + t * (2.0 * c[2] + 3.0 * t * c[3])
    if slope * rise > 0.25 * rise * rise:
        t = min(max(t - (_cubic(c, t) - target) / slope, 0.0), 1.0)
    return t


cdef double _cell(
    const double* f, Py_ssize_t k, Grid* grid, double tau, double b
) noexcept nogil:
    """The part of H between nodes k and k + 1, with F the cubic through four nodes."""
    cdef double c[4]
    cdef double rise = f[k + 1] - f[k], left = grid.start + k * grid.step
    cdef double first = 0.0, last = 1.0, total = 0.0, t, z
    cdef int g
    c[0] = f[k]
    c[2] = 0.5 * (f[k - 1] + f[k + 1]) - f[k]
    c[3] = (f[k + 2] - f[k - 1]) / 6.0 - 0.5 * rise
    c[1] = rise - c[2] - c[3]
    if fabs(rise) < 0.01 * b and grid.step < 0.05 and fabs(tau - f[k]) < 0.9 * b:
        # With a wide b nearly every cell is of this kind, and its midpoint will do.
        return (grid.cdf[k + 1] - grid.cdf[k]) * _ramp((tau - _cubic(c, 0.5)) / b)
    if rise > 0.0:
        first, last = _solve(c, tau - b, rise), _solve(c, tau + b, rise)
        if first > 0.0:
            total = _normal_cdf(left + first * grid.step) - grid.cdf[k]
    elif rise < 0.0:
        first, last = _solve(c, tau + b, rise), _solve(c, tau - b, rise)
        if last < 1.0:
            total = grid.cdf[k + 1] - _normal_cdf(left + last * grid.step)
    for g in range(3):
        t = first + (last - first) * GAUSS_NODES[g]
        z = left + t * grid.step
        total += (
            GAUSS_WEIGHTS[g] * (last - first) * grid.step
            * _ramp((tau - _cubic(c, t)) / b) * exp(-0.5 * z * z)
        ) * 0.3989422804014327
    return total


cdef double _integral(const double* f, Grid* grid, double tau, double b) noexcept nogil:
    """H for one point. The two outermost nodes only serve the cubics."""
    cdef Py_ssize_t k, first, last, end = grid.nodes - 2
    cdef double low = tau - b, high = tau + b
    cdef double total = grid.cdf[1] * _ramp((tau - f[1]) / b)
    total += (1.0 - grid.cdf[end]) * _ramp((tau - f[end]) / b)
    # Usually F passes tau once, and this leaves a cell or two to visit.
    _undecided(f, grid.nodes, low, high, &first, &last)
    first = min(max(first - 1, 1), end)
    total += grid.cdf[first] - grid.cdf[1]
    for k in range(first, min(last + 1, end)):
        if f[k] <= low and f[k + 1] <= low:
            total += grid.cdf[k + 1] - grid.cdf[k]
        elif f[k] < high or f[k + 1] < high:
            total += _cell(f, k, grid, tau, b)
    return total


cdef inline void _multiply(
    int rows, int inner, int columns, const double* a, int a_stride, const double* b,
    double keep, double* out,
) noexcept nogil:
    """out = keep * out + a b, for matrices stored by row."""
    cdef double one = 1.0
    dgemm(
        b"N", b"N", &columns, &rows, &inner, &one, <double*>b, &columns, <double*>a,
        &a_stride, &keep, out, &columns,
    )


def smooth_integrals(
    const double[:, ::1] left,
    const double[:, ::1] right,
    const double[:, ::1] y,
    const double[::1] d,
    double tau,
    double b,
):
    """H at each point, for each sample in the rows of y, with F from (2.3).

    The weights are left @ right, (points, n); d is each sample's bandwidth in y.
    """
    cdef Py_ssize_t points = left.shape[0], rank = left.shape[1], n = y.shape[1]
    if not (
        points > 0 and 0 < rank == right.shape[0] and 0 < n == right.shape[1]
        and d.shape[0] == y.shape[0]
    ):
        raise ValueError("the weights, y and d do not fit together")
    values, widths = np.asarray(y), np.asarray(d)
    if not (np.isfinite(values).all() and np.all(widths > 0)):
        raise ValueError("y must be finite and d positive")
    # Beyond the data F is constant, so the grid can stop there.
    cdef double[::1] start = np.clip(values.min(axis=1) - widths, -REACH, REACH - 1)
    cdef double[::1] stop = np.clip(values.max(axis=1) + widths, 1 - REACH, REACH)
    lengths = np.subtract(stop, start) * np.maximum(STEPS_PER_BANDWIDTH / widths, 4.0)
    cdef Py_ssize_t[::1] counts = (
        LANES * np.ceil(np.clip(lengths + 3, FEWEST_NODES, MOST_NODES) / LANES)
    ).astype(np.intp)
    cdef Py_ssize_t most = np.max(counts, initial=1)
    cdef double[:, ::1] result = np.empty((y.shape[0], points))
    cdef double[::1] steps = np.empty(ROWS_PER_BLOCK * most)
    cdef double[::1] factors = np.empty(rank * most)
    cdef double[::1] cdf = np.empty(points * most)
    cdef double[::1] normal = np.empty(most)
    cdef double[::1] scaled = np.empty(n)
    cdef Grid grid
    cdef Py_ssize_t sample, i, k, rows
    grid.cdf = &normal[0]
    with nogil:
        for sample in range(y.shape[0]):
            grid.nodes = counts[sample]
            grid.step = (stop[sample] - start[sample]) / (grid.nodes - 3)
            grid.start = start[sample] - grid.step
            for k in range(grid.nodes):
                normal[k] = _normal_cdf(grid.start + k * grid.step)
            for i in range(n):
                scaled[i] = y[sample, i] / d[sample]
            i = 0
            while i < n:
                rows = min(ROWS_PER_BLOCK, n - i)
                _smooth_steps(
                    &scaled[i], rows, grid.start / d[sample], grid.step / d[sample],
                    grid.nodes, &steps[0],
                )
                _multiply(
                    rank, rows, grid.nodes, &right[0, i], n, &steps[0], i > 0,
                    &factors[0],
                )
                i += rows
            _multiply(
                points, rank, grid.nodes, &left[0, 0], rank, &factors[0], 0.0, &cdf[0]
            )
            for i in range(points):
                result[sample, i] = _integral(&cdf[i * grid.nodes], &grid, tau, b)
    return np.asarray(result)


cdef void _step_integral "mono_step_integral"(
    const double* weights, const Py_ssize_t* order, const double* mass, Py_ssize_t n,
    double slope, double* out,
) noexcept nogil:
    cdef double cdf[LANES]
    cdef double total[LANES]
    cdef Py_ssize_t k
    cdef int lane
    lanes_fill(cdf, 0.0)
    lanes_fill(total, 0.0)
    lanes_add_ramp(total, cdf, slope, mass[0])
    for k in range(n):
        lanes_add(cdf, weights + order[k] * LANES)
        lanes_add_ramp(total, cdf, slope, mass[k + 1])
    for lane in range(LANES):
        out[lane] = total[lane]


def step_integrals(
    const double[:, :, ::1] weights,
    const Py_ssize_t[:, ::1] order,
    const double[:, ::1] mass,
    double b,
):
    """H at tau = 1/2 with F the step function (2.5), summed exactly.

    `weights` is (tiles, n, LANES), a point in each lane. For each sample, `order`
    sorts its values, and `mass` is G's mass in the n + 1 gaps that they leave.
    """
    cdef Py_ssize_t tile, sample, n = weights.shape[1]
    if not (
        0 < n == order.shape[1] == mass.shape[1] - 1 and weights.shape[2] == LANES
        and order.shape[0] == mass.shape[0]
    ):
        raise ValueError("the weights, order and mass do not fit together")
    cdef double[:, ::1] result = np.empty((order.shape[0], weights.shape[0] * LANES))
    with nogil:
        for tile in range(weights.shape[0]):
            for sample in range(order.shape[0]):
                _step_integral(
                    &weights[tile, 0, 0], &order[sample, 0], &mass[sample, 0], n,
                    1.0 / b, &result[sample, tile * LANES],
                )
    return np.asarray(result)
