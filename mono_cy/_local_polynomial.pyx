"""Local polynomial fits with a Gaussian product kernel: least squares and quantiles.

Every variable is in units of its bandwidth. A polynomial is given by its exponents,
a row for each term, the constant first. Distances are capped at FAR, where a weight
is nil for every purpose but never underflows. A tiny penalty on the slopes makes a
fit fall back on a constant in any direction that its window does not identify.
"""

import numpy as np

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy, memset

from mono_cy._certified_quantile cimport CertifiedSolver
from mono_cy._lanes cimport LANES, lanes_fill
from mono_cy._simplex cimport Simplex, nudge_of, require

cdef extern from *:
    """
    #include "lanes.h"
    static MONO_CLONES double mono_dot(const double *, const double *, Py_ssize_t);
    static MONO_CLONES double mono_product(
        double *, const double *, const double *, Py_ssize_t);
    static MONO_CLONES void mono_offsets(
        double *, double *, const double *, double, Py_ssize_t);
    static MONO_CLONES double mono_least(const double *, Py_ssize_t);
    static MONO_CLONES void mono_multiply(
        double *, const double *, const double *, Py_ssize_t);
    static MONO_CLONES void mono_add_multiple(
        double *, double, const double *, Py_ssize_t);
    MONO_INLINE void lanes_min(double *__restrict low, const double *__restrict value) {
        EACH_LANE low[lane] = value[lane] < low[lane] ? value[lane] : low[lane];
    }
    """
    void lanes_min(double* low, const double* value) nogil

cdef extern from "gaussian.h" nogil:
    void gaussian_weights(double* square, double nearest, double most, Py_ssize_t n)

FAR = 20.0
cdef double _FAR = FAR
# Both penalties are relative to the window's total weight.
cdef double SQUARED_PENALTY = 1e-12
cdef double ABSOLUTE_PENALTY = 1e-9
cdef Py_ssize_t FEWEST_TO_CERTIFY = 80


cdef double _dot "mono_dot"(
    const double* a, const double* b, Py_ssize_t n
) noexcept nogil:
    """Sixteen partial sums, so that any vector width adds in the same order."""
    cdef double parts[16]
    cdef double total = 0.0
    cdef Py_ssize_t i, lane, whole = n - n % 16
    for lane in range(16):
        parts[lane] = 0.0
    for i in range(0, whole, 16):
        for lane in range(16):
            parts[lane] += a[i + lane] * b[i + lane]
    for i in range(whole, n):
        total += a[i] * b[i]
    for lane in range(16):
        total += parts[lane]
    return total


cdef double _product "mono_product"(
    double* out, const double* a, const double* b, Py_ssize_t n
) noexcept nogil:
    """Multiply two vectors, and return the sum of the products."""
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = a[i] * b[i]
    return _dot(a, b, n)


cdef void _offsets "mono_offsets"(
    double* out, double* distance, const double* values, double origin, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double far = _FAR
    for i in range(n):
        out[i] = min(max(values[i] - origin, -far), far)
        distance[i] += out[i] * out[i]


cdef double _least "mono_least"(const double* values, Py_ssize_t n) noexcept nogil:
    cdef double parts[LANES]
    cdef double least = INFINITY
    cdef Py_ssize_t i, whole = n - n % LANES
    lanes_fill(parts, INFINITY)
    for i in range(n // LANES):
        lanes_min(parts, values + i * LANES)
    for i in range(whole, n):
        least = min(least, values[i])
    for i in range(LANES):
        least = min(least, parts[i])
    return least


cdef void _multiply "mono_multiply"(
    double* out, const double* a, const double* b, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = a[i] * b[i]


cdef void _add_multiple "mono_add_multiple"(
    double* out, double factor, const double* values, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] += factor * values[i]


@cython.final
cdef class _Window:
    """The kernel weights and the polynomial's terms, about one centre at a time."""

    cdef const double[:, ::1] u  # (d, n)
    cdef const Py_ssize_t[:, ::1] exponents
    cdef Py_ssize_t n, d, p
    cdef double[:, ::1] offsets, terms, moments
    cdef double[::1] kernel, ones, first

    def __cinit__(self, u, exponents):
        self.u, self.exponents = u, exponents
        self.d, self.n, self.p = self.u.shape[0], self.u.shape[1], len(exponents)
        if self.exponents.shape[1] != self.d or self.n == 0 or self.p == 0:
            raise ValueError("the variables and the exponents do not fit together")
        self.offsets, self.kernel = np.empty((self.d, self.n)), np.empty(self.n)
        self.terms, self.ones = np.empty((self.p, self.n)), np.ones(self.n)
        self.moments, self.first = np.empty((self.p, self.p)), np.empty(self.p)

    cdef Simplex simplex(self, const double[::1] y):
        """A solver that shares the terms, with a row for each slope's penalty."""
        cdef Py_ssize_t i
        if y.shape[0] != self.n:
            raise ValueError("the variables and y do not fit together")
        cdef Simplex simplex = Simplex(self.n + self.p - 1, self.p)
        simplex.rows = self.n + self.p - 1
        for i in range(simplex.rows):
            simplex.nudge[i] = nudge_of(i)
            if i < self.n:
                simplex.response[i] = y[i]
            else:
                simplex.design[i - self.n + 1, i] = 1.0
        self.terms = simplex.design
        return simplex

    cdef void centre(self, const double* point, Py_ssize_t centred) noexcept nogil:
        """Centre and weigh by the first `centred` variables only."""
        cdef Py_ssize_t j, k, _power, n = self.n
        cdef double* kernel = &self.kernel[0]
        cdef double* term
        cdef const double* so_far
        cdef const double* values
        memset(kernel, 0, n * sizeof(double))
        for j in range(centred):
            _offsets(&self.offsets[j, 0], kernel, &self.u[j, 0], point[j], n)
        gaussian_weights(kernel, _least(kernel, n), _FAR * _FAR, n)
        for k in range(self.p):
            term, so_far = &self.terms[k, 0], &self.ones[0]
            for j in range(self.d):
                values = &self.u[j, 0]
                if j < centred:
                    values = &self.offsets[j, 0]
                for _power in range(self.exponents[k, j]):
                    _multiply(term, so_far, values, n)
                    so_far = term
            if so_far != term:
                memcpy(term, so_far, n * sizeof(double))

    cdef void least_squares(self, double* out) noexcept nogil:
        """Each row's weight in the least-squares fit at the centre."""
        cdef Py_ssize_t j, k, n = self.n
        for j in range(self.p):
            self.moments[j, 0] = _product(
                out, &self.kernel[0], &self.terms[j, 0], n
            )
            for k in range(1, j + 1):
                self.moments[j, k] = _dot(out, &self.terms[k, 0], n)
        _first_of_inverse(&self.moments[0, 0], &self.first[0], self.p)
        memset(out, 0, n * sizeof(double))
        for j in range(self.p):
            _add_multiple(out, self.first[j], &self.terms[j, 0], n)
        _multiply(out, out, &self.kernel[0], n)

    cdef void weigh(self, Simplex simplex, const double* factor) noexcept nogil:
        """Give the solver the kernel weights times a factor."""
        cdef Py_ssize_t i
        cdef double* weight = &simplex.weight[0]
        cdef double total = _product(weight, &self.kernel[0], factor, self.n)
        for i in range(self.n, simplex.rows):
            simplex.weight[i] = ABSOLUTE_PENALTY * total


cdef void _first_of_inverse(double* moments, double* out, Py_ssize_t p) noexcept nogil:
    """The first column of the penalised inverse, by Cholesky on the lower triangle."""
    cdef Py_ssize_t i, j, k
    cdef double entry, floor = SQUARED_PENALTY * moments[0]
    for i in range(p):
        for j in range(i + 1):
            entry = moments[i * p + j]
            for k in range(j):
                entry -= moments[i * p + k] * moments[j * p + k]
            # The diagonal holds reciprocals.
            if j < i:
                moments[i * p + j] = entry * moments[j * p + j]
            else:
                moments[i * p + i] = 1.0 / sqrt(max(entry, 0.0) + (i > 0) * floor)
        entry = i == 0
        for k in range(i):
            entry -= moments[i * p + k] * out[k]
        out[i] = entry * moments[i * p + i]
    for i in range(p - 1, -1, -1):
        entry = out[i]
        for k in range(i + 1, p):
            entry -= moments[k * p + i] * out[k]
        out[i] = entry * moments[i * p + i]


def equivalent_kernels(
    const double[:, ::1] moments, const Py_ssize_t[:, ::1] positions
):
    """The first column of the inverse of each matrix moments[positions, m].

    Returns an array of shape (p, m).
    """
    cdef Py_ssize_t m, i, j, p = positions.shape[0]
    if positions.shape[1] != p or not (
        0 <= np.min(positions) <= np.max(positions) < moments.shape[0]
    ):
        raise ValueError("the positions do not fit the moments")
    cdef double[:, ::1] out = np.empty((p, moments.shape[1])), matrix = np.empty((p, p))
    cdef double[::1] first = np.empty(p)
    with nogil:
        for m in range(moments.shape[1]):
            for i in range(p):
                for j in range(i + 1):
                    matrix[i, j] = moments[positions[i, j], m]
            _first_of_inverse(&matrix[0, 0], &first[0], p)
            for i in range(p):
                out[i, m] = first[i]
    return np.asarray(out)


def weights(u, exponents, const double[:, ::1] points):
    """The weight of each of the n rows in the least-squares fit at each point."""
    cdef _Window window = _Window(u, exponents)
    cdef Py_ssize_t m
    if points.shape[1] != window.d:
        raise ValueError("the variables and the points do not fit together")
    cdef double[:, ::1] out = np.empty((points.shape[0], window.n))
    with nogil:
        for m in range(points.shape[0]):
            window.centre(&points[m, 0], window.d)
            window.least_squares(&out[m, 0])
    return np.asarray(out)


def own_cdfs(u, exponents, const Py_ssize_t[::1] ends):
    """Running sums of the `weights` at each row k, up to and including row ends[i].

    Returns them indexed by i and k, and each row's weight in its own fit.
    """
    cdef _Window window = _Window(u, exponents)
    cdef Py_ssize_t tile, first, width, i, k, row, n = window.n
    if not (ends.shape[0] == n and np.all(np.diff(ends, prepend=0, append=n - 1) >= 0)):
        raise ValueError("the ends do not fit the rows")
    cdef const double[:, ::1] points = np.ascontiguousarray(np.asarray(u).T)
    cdef double[:, ::1] out = np.empty((n, n)), found = np.zeros((LANES, n))
    cdef double[::1] own = np.empty(n)
    cdef double running[LANES]
    with nogil:
        for tile in range((n + LANES - 1) // LANES):
            first = tile * LANES
            width = min(<Py_ssize_t>LANES, n - first)
            for k in range(width):
                window.centre(&points[first + k, 0], window.d)
                window.least_squares(&found[k, 0])
                own[first + k] = found[k, first + k]
            lanes_fill(running, 0.0)
            row = 0
            for i in range(n):
                while row <= ends[i]:
                    for k in range(LANES):
                        running[k] += found[k, row]
                    row += 1
                for k in range(width):
                    out[i, first + k] = running[k]
    return np.asarray(out), np.asarray(own)


def weighted_terms(u, exponents, const double[:, ::1] points):
    """The kernel times each term, indexed by term, point and row.

    The last variable is left out of the kernel, and its column of `points` is not read.
    """
    cdef _Window window = _Window(u, exponents)
    cdef Py_ssize_t m, k
    if points.shape[1] != window.d:
        raise ValueError("the variables and the points do not fit together")
    cdef double[:, :, ::1] out = np.empty((window.p, points.shape[0], window.n))
    with nogil:
        for m in range(points.shape[0]):
            window.centre(&points[m, 0], window.d - 1)
            for k in range(window.p):
                _multiply(
                    &out[k, m, 0], &window.kernel[0], &window.terms[k, 0], window.n
                )
    return np.asarray(out)


def neighbours(
    const double[:, ::1] u, const double[:, ::1] points, const double[::1] shares
):
    """For each point, the first row by which the kernel weights reach its share."""
    cdef Py_ssize_t m, j, row, d = u.shape[0], n = u.shape[1]
    if n == 0 or points.shape[1] != d or points.shape[0] != shares.shape[0]:
        raise ValueError("the variables, points and shares do not fit together")
    cdef Py_ssize_t[::1] found = np.empty(points.shape[0], dtype=np.intp)
    cdef double[::1] offsets = np.empty(n), kernel = np.empty(n), ones = np.ones(n)
    cdef double wanted
    with nogil:
        for m in range(points.shape[0]):
            memset(&kernel[0], 0, n * sizeof(double))
            for j in range(d):
                _offsets(&offsets[0], &kernel[0], &u[j, 0], points[m, j], n)
            gaussian_weights(&kernel[0], 0.0, _FAR * _FAR, n)
            wanted, row = shares[m] * _dot(&kernel[0], &ones[0], n), 0
            while row < n - 1 and kernel[row] < wanted:
                wanted -= kernel[row]
                row += 1
            found[m] = row
    return np.asarray(found)


def processes(
    u,
    exponents,
    const double[::1] y,
    const double[:, ::1] points,
    double low,
    double high,
):
    """For each point, the taus at which the fitted quantile jumps, and its values."""
    cdef _Window window = _Window(u, exponents)
    cdef Simplex simplex = window.simplex(y)
    cdef Py_ssize_t m
    if points.shape[1] != window.d:
        raise ValueError("the variables and the points do not fit together")
    steps = []
    for m in range(points.shape[0]):
        window.centre(&points[m, 0], window.d)
        window.weigh(simplex, &window.ones[0])
        ends, values = simplex.trace(low, high, 1)
        steps.append((ends, values.ravel()))
    return steps


cdef int _pause(Py_ssize_t step, bint solved) except -1 nogil:
    """Report a failure, and look for Ctrl-C; seldom, since that waits for the GIL."""
    if not solved or step % 256 == 255:
        with gil:
            require(solved)
            PyErr_CheckSignals()
    return 0


def quantiles(
    u,
    exponents,
    const double[::1] y,
    const double[:, ::1] points,
    const double[:, ::1] nodes,
    const double[:, ::1] node_kernels,
    const double[:, ::1] taus,
):
    """The quantile taus[m, j] at (points[m], nodes[j]); nodes fix the last variables.

    node_kernels[j] has those variables' positive kernel weights about node j. The
    search snakes through the nodes, so that each fit starts from a neighbour's.
    """
    cdef _Window window = _Window(u, exponents)
    cdef Simplex simplex = window.simplex(y)
    cdef Py_ssize_t m, j, k, turn, _power
    cdef Py_ssize_t count = nodes.shape[0], last = points.shape[1]
    if not (
        last + nodes.shape[1] == window.d and points.shape[0] == taus.shape[0]
        and node_kernels.shape[0] == taus.shape[1] == count
        and node_kernels.shape[1] == window.n
    ):
        raise ValueError("the points, nodes and taus do not fit together")
    cdef double[:, ::1] fitted = np.zeros((points.shape[0], count))
    cdef double[:, ::1] padded = np.c_[points, np.zeros(points.shape[0])]
    # The terms' values at each node: zero for any term in a centred variable.
    table = np.asarray(exponents)
    cdef double[:, ::1] at_nodes = (
        np.prod(np.asarray(nodes)[:, None] ** table[:, last:], axis=2)
        * ~table[:, :last].any(axis=1)
    )
    cdef CertifiedSolver certified = CertifiedSolver(simplex, np.asarray(node_kernels))
    cdef bint solved = True, many = window.n >= FEWEST_TO_CERTIFY, tried, current
    with nogil:
        for m in range(points.shape[0]):
            window.centre(&padded[m, 0], last)
            if many:
                certified.load(&window.kernel[0])
            current = False  # whether the simplex's sides are those of its basis
            for turn in range(count):
                j = turn if m % 2 == 0 else count - 1 - turn
                tried = many and certified.promising()
                if tried and certified.solve(j, taus[m, j]):
                    current = False
                else:
                    window.weigh(simplex, &node_kernels[j, 0])
                    if current and not tried:
                        solved = solved and simplex.reweighted(taus[m, j])
                    else:
                        solved = solved and simplex.solve(taus[m, j])
                    current = True
                for k in range(window.p):
                    fitted[m, j] += simplex.coef[k] * at_nodes[j, k]
            _pause(m, solved)
    return np.asarray(fitted)


def ranks(
    u, exponents, const double[::1] y, const double[::1] starts, double low, double high
):
    """For each row, a tau at which the quantile fit at that row rises to its y.

    The search follows the quantile process from the row's start to the first change
    of sign. It gives -inf or inf if there is none from low to high.
    """
    cdef _Window window = _Window(u, exponents)
    cdef Simplex simplex = window.simplex(y)
    if starts.shape[0] != window.n:
        raise ValueError("the variables and the starts do not fit together")
    cdef const double[:, ::1] points = np.ascontiguousarray(np.asarray(u).T)
    cdef double[::1] found = np.empty(window.n)
    cdef Py_ssize_t place, row, _pivot, edge = 0
    cdef double tau, way, sign = 0.0
    cdef bint solved, reached
    # Neighbours in this order share much of a basis.
    cdef Py_ssize_t[::1] order = np.lexsort((starts, *np.round(np.asarray(u) / 2)))
    with nogil:
        for place in range(window.n):
            row = order[place]
            window.centre(&points[row, 0], window.d)
            window.weigh(simplex, &window.ones[0])
            solved = simplex.solve(starts[row])
            reached = simplex.residual(row) <= 0.0
            way = -1.0 if reached else 1.0
            for _pivot in range(400 * simplex.p * simplex.rows if solved else 0):
                tau = simplex.breakpoint(way, &edge, &sign)
                if not low < tau < high:
                    found[row] = way * INFINITY
                    break
                solved = simplex.cross(tau, way, edge, sign)
                if not solved or reached != (simplex.residual(row) <= 0.0):
                    found[row] = tau
                    break
            else:
                solved = False
            _pause(place, solved)
    return np.asarray(found)
