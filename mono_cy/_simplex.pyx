"""Exact weighted quantile regression by a warm-started simplex.

A vertex is a basis of p rows that the fit passes through. A pivot releases one of
them and follows that edge as far as the loss falls, past any number of rows, as in
Barrodale and Roberts (1973).

Two infinitesimal perturbations make the answer well defined on tied data. Each y_i
is nudged by its own amount, so no pivot is degenerate and only rounding can cycle.
Among equally good fits the lexicographically lowest coefficients win, so the answer
does not depend on where the search began.
"""

import numpy as np

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport fabs
from libc.stdint cimport uint64_t
from libc.stdlib cimport free, malloc

# Relative sizes below which a number is taken for rounding error.
cdef double FLAT = 1e-11
cdef double PARALLEL = 1e-10
cdef double ON_THE_FIT = 1e-12
cdef double LAST_RESORT = 1e-10


cdef struct Crossing:
    double step  # how far along the edge the fit meets the row
    double nudge  # orders equal steps
    Py_ssize_t row


cdef inline bint _earlier(Crossing* a, Crossing* b) noexcept nogil:
    return a.step < b.step or (a.step == b.step and a.nudge < b.nudge)


cdef inline void _sift(Crossing* heap, Py_ssize_t at, Py_ssize_t size) noexcept nogil:
    cdef Crossing item = heap[at]
    cdef Py_ssize_t child = 2 * at + 1
    while child < size:
        if child + 1 < size and _earlier(&heap[child + 1], &heap[child]):
            child += 1
        if not _earlier(&heap[child], &item):
            break
        heap[at] = heap[child]
        at, child = child, 2 * child + 1
    heap[at] = item


cdef inline double _nudge(Py_ssize_t row) noexcept nogil:
    """A fixed number in [0, 1) that bears no linear relation to other rows'."""
    cdef uint64_t word = <uint64_t>(row + 1) * 0x9E3779B97F4A7C15ULL
    word = (word ^ (word >> 30)) * 0xBF58476D1CE4E5B9ULL
    word = (word ^ (word >> 27)) * 0x94D049BB133111EBULL
    return <double>((word ^ (word >> 31)) >> 11) / 9007199254740992.0


@cython.final
cdef class _Simplex:
    """One problem at a time, in buffers for up to `capacity` rows."""

    cdef Py_ssize_t p, rows, pivots
    cdef double[:, ::1] design  # (p, capacity)
    cdef double[::1] response, original, weight, nudge
    # A row's number, or -1 while the coefficient at that place is held at zero.
    cdef Py_ssize_t[::1] basis
    cdef double[:, ::1] matrix, inverse
    cdef double[::1] coef, gradient, mass, largest
    cdef double[::1] residual, nudge_residual, score, change
    cdef Crossing* heap

    def __cinit__(self, Py_ssize_t capacity, Py_ssize_t p):
        self.p, self.rows, self.pivots = p, 0, 0
        self.design = np.empty((p, capacity))
        self.response, self.original, self.weight, self.nudge = np.empty((4, capacity))
        self.residual, self.nudge_residual, self.score, self.change = np.empty(
            (4, capacity)
        )
        self.basis = np.full(p, -1, dtype=np.intp)
        self.matrix, self.inverse = np.empty((2, p, p))
        self.coef, self.gradient, self.mass, self.largest = np.empty((4, p))
        self.heap = <Crossing*>malloc(capacity * sizeof(Crossing))
        if self.heap == NULL:
            raise MemoryError

    def __dealloc__(self):
        free(self.heap)

    cdef bint solve(self, double tau) noexcept nogil:
        """Minimise the loss from the current basis; false if every attempt fails."""
        cdef Py_ssize_t i, k
        cdef bint warm = True
        cdef double mass, largest
        for k in range(self.p):
            mass = largest = 0.0
            for i in range(self.rows):
                mass += self.weight[i] * fabs(self.design[k, i])
                largest = max(largest, fabs(self.design[k, i]))
            self.mass[k], self.largest[k] = mass, largest
            warm = warm and self.basis[k] >= 0
        return (
            (warm and self._descend(tau, ON_THE_FIT))
            or self._restart(tau, ON_THE_FIT)
            or self._restart_nudged(tau)
        )

    cdef bint _restart_nudged(self, double tau) noexcept nogil:
        """Find the basis with the nudges made real, then fit the true y through it.

        A residual right at the threshold for zero can count as zero at one vertex
        and not at the next, and so cause a cycle. Real nudges need no threshold.
        """
        cdef Py_ssize_t i
        cdef double size = 0.0
        cdef bint solved
        for i in range(self.rows):
            self.original[i] = self.response[i]
            size += LAST_RESORT * fabs(self.response[i]) / self.rows
        for i in range(self.rows):
            self.response[i] += size * self.nudge[i]
        solved = self._restart(tau, 0.0)
        for i in range(self.rows):
            self.response[i] = self.original[i]
        return solved and self._price(tau, 0.0)

    cdef bint identifies_first(self) noexcept nogil:
        """Whether the first coefficient is free of the columns held at zero."""
        cdef Py_ssize_t edge
        for edge in range(self.p):
            if self.basis[edge] < 0 and self._leading(edge) == 0:
                return False
        return True

    cdef bint _restart(self, double tau, double zero) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.p):
            self.basis[k] = -1
        return self._descend(tau, zero)

    cdef bint _descend(self, double tau, double zero) noexcept nogil:
        cdef Py_ssize_t edge, pivot
        cdef double sign, flat, name, remembered = -1.0
        if not self._price(tau, zero):
            return False
        # First put a row of positive weight at every place where one fits.
        for edge in range(self.p):
            if self.basis[edge] >= 0 and self.weight[self.basis[edge]] > 0.0:
                continue
            sign = 1.0 if self._slope(edge, 1.0, tau, &flat) < 0.0 else -1.0
            if self._move(edge, sign, tau) or self._move(edge, -sign, tau):
                if not self._price(tau, zero):
                    return False
            elif self.basis[edge] >= 0:
                return False
        for pivot in range(1000 + 20 * self.rows):
            if not self._improve(tau):
                return True
            # Brent's test: a cycle comes back to the basis seen at a power of two.
            name = 0.0
            for edge in range(self.p):
                name += _nudge(self.basis[edge])
            if fabs(name - remembered) < 1e-14:
                return False
            if pivot & (pivot + 1) == 0:
                remembered = name
            if not self._price(tau, zero):
                return False
        return False

    cdef bint _improve(self, double tau) noexcept nogil:
        """Take the steepest falling edge, or else a flat one to lower coefficients."""
        cdef Py_ssize_t edge, steepest = -1
        cdef double slope, flat, sign, best = -1.0, best_sign = 0.0
        cdef int side
        for edge in range(self.p):
            for side in range(2 if self.basis[edge] >= 0 else 0):
                sign = 1.0 - 2.0 * side
                slope = self._slope(edge, sign, tau, &flat) / flat
                if slope < best:
                    best, steepest, best_sign = slope, edge, sign
        if steepest >= 0 and self._move(steepest, best_sign, tau):
            return True
        for edge in range(self.p):
            if self.basis[edge] >= 0:
                sign = -1.0 if self.inverse[self._leading(edge), edge] > 0.0 else 1.0
                slope = self._slope(edge, sign, tau, &flat)
                if slope <= flat and self._move(edge, sign, tau):
                    return True
        return False

    cdef double _reach(self, Py_ssize_t edge) noexcept nogil:
        """A bound on how far a unit step along an edge moves any fitted value."""
        cdef Py_ssize_t k
        cdef double reach = 0.0
        for k in range(self.p):
            reach += self.largest[k] * fabs(self.inverse[k, edge])
        return reach

    cdef Py_ssize_t _leading(self, Py_ssize_t edge) noexcept nogil:
        """The first coefficient that changes along an edge."""
        cdef Py_ssize_t k
        cdef double least = PARALLEL * self._reach(edge)
        for k in range(self.p):
            if self.largest[k] * fabs(self.inverse[k, edge]) > least:
                return k
        return edge

    cdef double _slope(
        self, Py_ssize_t edge, double sign, double tau, double* flat
    ) noexcept nogil:
        """The loss's slope as the fit at one basis row moves up (1) or down (-1)."""
        cdef Py_ssize_t k
        cdef double slope = 0.0
        flat[0] = 0.0
        for k in range(self.p):
            slope -= sign * self.gradient[k] * self.inverse[k, edge]
            flat[0] += FLAT * self.mass[k] * fabs(self.inverse[k, edge])
        if self.basis[edge] >= 0:
            slope += self.weight[self.basis[edge]] * (1.0 - tau if sign > 0 else tau)
        return slope

    cdef bint _invert(self) noexcept nogil:
        """Gauss-Jordan from scratch, so that no error carries over between pivots."""
        cdef Py_ssize_t p = self.p, i, j, k, top
        cdef double factor
        for i in range(p):
            for j in range(p):
                self.inverse[i, j] = self.matrix[i, j] = i == j
                if self.basis[i] >= 0:
                    self.matrix[i, j] = self.design[j, self.basis[i]]
        for k in range(p):
            top = k
            for i in range(k + 1, p):
                if fabs(self.matrix[i, k]) > fabs(self.matrix[top, k]):
                    top = i
            factor = self.matrix[top, k]
            if factor == 0.0:
                return False
            for j in range(p):
                self.matrix[top, j], self.matrix[k, j] = (
                    self.matrix[k, j], self.matrix[top, j]
                )
                self.inverse[top, j], self.inverse[k, j] = (
                    self.inverse[k, j], self.inverse[top, j]
                )
                self.matrix[k, j] /= factor
                self.inverse[k, j] /= factor
            for i in range(p):
                factor = self.matrix[i, k] if i != k else 0.0
                for j in range(p):
                    self.matrix[i, j] -= factor * self.matrix[k, j]
                    self.inverse[i, j] -= factor * self.inverse[k, j]
        return True

    cdef bint _price(self, double tau, double zero) noexcept nogil:
        """Compute the fit at the current basis, its residuals and the gradient."""
        cdef Py_ssize_t i, k, row
        cdef double coef, nudge_coef, total, side, size = 0.0
        if not self._invert():
            return False
        for i in range(self.rows):
            self.residual[i], self.nudge_residual[i] = self.response[i], self.nudge[i]
        for k in range(self.p):
            coef = nudge_coef = 0.0
            for i in range(self.p):
                row = self.basis[i]
                if row >= 0:
                    coef += self.inverse[k, i] * self.response[row]
                    nudge_coef += self.inverse[k, i] * self.nudge[row]
                    size += self.largest[k] * fabs(
                        self.inverse[k, i] * self.response[row]
                    )
            self.coef[k] = coef
            for i in range(self.rows):
                self.residual[i] -= coef * self.design[k, i]
                self.nudge_residual[i] -= nudge_coef * self.design[k, i]
        for i in range(self.rows):
            side = self.residual[i]
            if fabs(side) <= zero * size:
                self.residual[i] = 0.0
                side = self.nudge_residual[i]
            self.score[i] = self.weight[i] * (tau - (side < 0.0))
        for k in range(self.p):
            if self.basis[k] >= 0:
                self.score[self.basis[k]] = 0.0
        for k in range(self.p):
            total = 0.0
            for i in range(self.rows):
                total += self.score[i] * self.design[k, i]
            self.gradient[k] = total
        return True

    cdef bint _move(self, Py_ssize_t edge, double sign, double tau) noexcept nogil:
        """Follow an edge until the loss stops falling; false if it meets no row."""
        cdef Py_ssize_t i, k, size = 0
        cdef double flat, direction
        cdef double slope = self._slope(edge, sign, tau, &flat)
        cdef double least = PARALLEL * self._reach(edge)
        cdef Crossing* heap = self.heap
        for i in range(self.rows):
            self.change[i] = 0.0
        for k in range(self.p):
            direction = sign * self.inverse[k, edge]
            for i in range(self.rows):
                self.change[i] += direction * self.design[k, i]
        for i in range(self.rows):
            # The score has the residual's sign, and is zero for rows with no say.
            heap[size].row = i
            size += (self.score[i] * self.change[i] > 0.0) & (
                fabs(self.change[i]) > least
            )
        if size == 0:
            return False
        for k in range(size):
            i = heap[k].row
            heap[k].step = self.residual[i] / self.change[i]
            heap[k].nudge = self.nudge_residual[i] / self.change[i]
        for k in range(size // 2 - 1, -1, -1):
            _sift(heap, k, size)
        while True:
            i = heap[0].row
            slope += self.weight[i] * fabs(self.change[i])
            size -= 1
            if slope >= -flat or size == 0:
                break
            heap[0] = heap[size]
            _sift(heap, 0, size)
        self.basis[edge] = i
        self.pivots += 1
        return True


cdef int _require(bint solved) except -1:
    if not solved:
        raise ArithmeticError("the quantile regression is too ill-conditioned to solve")
    return 0


def solve(
    const double[:, ::1] design,
    const double[::1] response,
    const double[::1] weight,
    double tau,
    const Py_ssize_t[::1] basis=None,
):
    """Minimise sum_i weight_i * check_tau(response_i - design_i . coef).

    A column that the earlier ones span gets the coefficient zero. Returns the
    coefficients, the basis (pass it back for a warm start) and the number of pivots.
    """
    cdef Py_ssize_t i, k, n = design.shape[0], p = design.shape[1]
    cdef bint solved
    if not (n > 0 and p > 0 and response.shape[0] == weight.shape[0] == n):
        raise ValueError("design, response and weight do not fit together")
    cdef _Simplex simplex = _Simplex(n, p)
    if basis is not None:
        if basis.shape[0] != p or np.max(basis) >= n:
            raise ValueError("basis does not fit the design")
        simplex.basis[:] = basis
    with nogil:
        simplex.rows = n
        for i in range(n):
            simplex.response[i], simplex.weight[i] = response[i], weight[i]
            simplex.nudge[i] = _nudge(i)
            for k in range(p):
                simplex.design[k, i] = design[i, k]
        solved = simplex.solve(tau)
    _require(solved)
    return np.array(simplex.coef), np.array(simplex.basis), simplex.pivots


def local_linear(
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
    cdef _Simplex simplex = _Simplex(n + d + 1, d + 1)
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
                simplex.response[k], simplex.nudge[k] = y[i], _nudge(i)
                simplex.design[0, k] = 1.0
                for j in range(d):
                    simplex.design[j + 1, k] = (x[i, j] - points[m, j]) / widths[m, j]
            solved = simplex.solve(tau)
            fitted[m], identified[m] = simplex.coef[0], simplex.identifies_first()
            for k in range(d + 1):
                previous[k] = source[simplex.basis[k]] if simplex.basis[k] >= 0 else -1
        _require(solved)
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
