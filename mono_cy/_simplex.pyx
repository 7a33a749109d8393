"""Exact weighted quantile regression by a warm-started simplex, at one tau or at all.

A vertex is a basis of p rows that the fit passes through. A pivot releases one of
them and follows that edge as far as the loss falls, past any number of rows, as in
Barrodale and Roberts (1973). The slopes along the edges are linear in tau, so the
tau at which a vertex stops being optimal is known, and one pivot leads to the next.

Two infinitesimal perturbations make the answer well defined on tied data. Each y_i
is nudged by its own amount, so no pivot is degenerate and only rounding can cycle.
Among equally good fits the lexicographically lowest coefficients win, so the answer
does not depend on where the search began.

The steps are in four included files. They compile as one module, so that the C
compiler can inline across them.
"""

import numpy as np

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, NAN, fabs
from libc.stdint cimport int32_t

cdef extern from "simplex.h" nogil:
    enum: BATCH
    enum: LANES
    double simplex_shrink(const double* x, Py_ssize_t rows, float* rough)

# Relative sizes below which a number is taken for rounding error.
cdef double ON_THE_FIT = 1e-12
cdef double LAST_RESORT = 1e-10
cdef double SINGLE = 1.2e-7
# How far past a breakpoint the search starts again if a pivot there goes wrong.
cdef double FIRST_BUMP = 1e-10
cdef double LAST_BUMP = 1e-6

include "_simplex_inverse.pxi"
include "_simplex_slopes.pxi"
include "_simplex_pivot.pxi"
include "_simplex_descent.pxi"


cdef aligned(Py_ssize_t count, Py_ssize_t length, dtype):
    """Rows of zeros that each start a cache line."""
    size = count * length * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, dtype=np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start:start + size].view(dtype).reshape(count, length)


@cython.final
cdef class Simplex:
    """One problem at a time, in buffers for up to `capacity` rows."""

    def __cinit__(self, Py_ssize_t capacity, Py_ssize_t p):
        capacity += -capacity & (BATCH - 1)
        self.p, self.rows, self.pivots, self.spacing = p, 0, 0, 0.0
        self.zero = ON_THE_FIT
        self.design = aligned(p, capacity, np.float64)
        self.response, self.weight, self.nudge, self.below, self.original = aligned(
            5, capacity, np.float64
        )
        self.rough = aligned(p + 1, capacity, np.float32)
        self.side = aligned(1, capacity, np.float32)[0]
        self.rough_coef = np.empty(p, dtype=np.float32)
        self.basis = np.full(p, -1, dtype=np.intp)
        self.listed = np.empty(capacity, dtype=np.int32)
        self.gaps, self.rates, self.steps, self.gains = aligned(4, capacity, float)
        self.matrix, self.inverse = np.empty((2, p, p))
        self.sums, self.prices = np.empty((2, p, 3))
        self.coef, self.nudge_coef, self.direction, self.foreseen = np.zeros((4, p))
        self.largest = np.empty(p + 1)

    cdef bint solve(self, double tau) noexcept nogil:
        """Solve a new problem from the current basis; false if every attempt fails."""
        cdef Py_ssize_t k
        cdef bint warm = True
        self.tau, self.bump = tau, FIRST_BUMP
        self.measure()
        for k in range(self.p):
            warm = warm and self.basis[k] >= 0
        return (warm and _fill(self) and _descend(self, True)) or _recover(self)

    cdef bint reweighted(self, double tau) noexcept nogil:
        """Solve again after a change in tau, or in weights that all stay positive."""
        self.tau = tau
        _sum(self)
        return _descend(self, True) or _recover(self)

    cdef double breakpoint(
        self, double way, Py_ssize_t* edge, double* sign
    ) noexcept nogil:
        """The tau at which the vertex stops being optimal, going up (1) or down (-1).

        Also sets the edge that turns flat there. Infinite if none ever does.
        """
        cdef Py_ssize_t k
        cdef double rate, side, room, least = INFINITY
        for k in range(self.p):
            rate = way * self.prices[k, 0]
            if self.basis[k] >= 0 and fabs(rate) > _flat(self, k):
                side = 1.0 if rate > 0.0 else -1.0
                room = _slope(self, k, side) / fabs(rate)
                if room < least:
                    least, edge[0], sign[0] = room, k, side
        return self.tau + way * max(least, 0.0)

    cdef bint cross(
        self, double tau, double way, Py_ssize_t edge, double sign
    ) noexcept nogil:
        """Go to the vertex that takes over at a breakpoint.

        Each such pivot moves the mean fitted value the same way, so none recurs.
        """
        cdef bint struggling = way * (tau - self.tau) < self.bump > FIRST_BUMP
        cdef double bump = self.bump if struggling else FIRST_BUMP
        self.tau = tau
        # Pass rows too light to delay the next breakpoint, unless that went wrong.
        cdef int outcome = _move(self, edge, sign, 0.0 if struggling else 0.5)
        self.bump = bump
        if outcome == MOVED and _steepest(self, &sign) < 0:
            return True
        # Rows tied on the edge, or rounding, led to a vertex that is not optimal.
        # Looking for the lowest optimum now could undo the pivot.
        self.tau, self.bump = min(max(tau + way * bump, 0.0), 1.0), 2.0 * bump
        return bump <= LAST_BUMP and (
            (outcome != FAILED and _descend(self, False)) or _recover(self)
        )

    cdef tuple trace(self, double low, double high, Py_ssize_t columns):
        """Solve a new problem for a range of tau; see `process`."""
        cdef Py_ssize_t k, _round, count = 0, edge = 0
        cdef double end = low, sign = 0.0
        cdef double[:, ::1] table = np.empty((3 * self.rows + 64, 1 + columns))
        cdef bint solved
        with nogil:
            solved = self.solve(low)
        for _round in range(12):
            with nogil:
                while solved and end < high and count < table.shape[0]:
                    end = min(self.breakpoint(1.0, &edge, &sign), high)
                    table[count, 0] = end
                    for k in range(columns):
                        table[count, 1 + k] = self.coef[k]
                    count += 1
                    solved = end >= high or self.cross(end, 1.0, edge, sign)
            PyErr_CheckSignals()
            if not solved or end >= high:
                break
            table = np.concatenate([table, table])
        require(solved and end >= high)
        found = np.asarray(table)[:count]
        return found[:, 0].copy(), found[:, 1:].copy()

    cdef bint identifies_first(self) noexcept nogil:
        """Whether the first coefficient is free of the columns held at zero."""
        cdef Py_ssize_t edge
        for edge in range(self.p):
            if self.basis[edge] < 0 and _leading(self, edge) == 0:
                return False
        return True

    cdef double residual(self, Py_ssize_t row) noexcept nogil:
        """A row's residual; exactly zero if it is rounding error."""
        cdef Py_ssize_t k
        cdef double residual = self.response[row]
        for k in range(self.p):
            residual -= self.coef[k] * self.design[k, row]
        return residual if fabs(residual) > self.on_the_fit else 0.0

    cdef void measure(self) noexcept nogil:
        """Find the size of each column, and make its single-precision copy."""
        cdef Py_ssize_t i, k, rows = self.rows
        for i in range(rows, rows + (-rows & (BATCH - 1))):
            self.weight[i] = self.response[i] = 0.0
            for k in range(self.p if i < rows + LANES else 0):
                self.design[k, i] = 0.0
        for k in range(self.p):
            self.largest[k] = simplex_shrink(
                &self.design[k, 0], rows, &self.rough[k, 0]
            )
        k = self.p
        self.largest[k] = simplex_shrink(&self.response[0], rows, &self.rough[k, 0])
        if not self.spacing > 0.0:
            self.spacing = self.largest[self.p] / rows

    cdef bint locate(self) noexcept nogil:
        """Compute the fit through the basis."""
        cdef Py_ssize_t i, k, row
        cdef double coef, nudge_coef, term, size = 0.0
        if not _invert(self):
            return False
        for k in range(self.p):
            coef = nudge_coef = 0.0
            for i in range(self.p):
                row = self.basis[i]
                if row >= 0:
                    term = self.inverse[k, i] * self.response[row]
                    coef += term
                    size += self.largest[k] * fabs(term)
                    nudge_coef += self.inverse[k, i] * self.nudge[row]
            self.coef[k], self.nudge_coef[k] = coef, nudge_coef
        self.on_the_fit = self.zero * size
        return True

    cdef double roughen(self, double step) noexcept nogil:
        """Round the fit a step along the direction, and bound its residuals' error."""
        cdef Py_ssize_t k
        cdef double coef, size = 0.0, unit = 1.0 / self.largest[self.p]
        for k in range(self.p):
            coef = (self.coef[k] + step * self.direction[k]) * self.largest[k] * unit
            self.rough_coef[k] = <float>coef
            size += fabs(coef)
        if not size < 1e30:
            for k in range(self.p):
                self.rough_coef[k] = 0.0
            return INFINITY
        return (
            SINGLE * (self.p + 4) * size
            + 2.0 * (self.on_the_fit * unit + LAST_RESORT * (self.zero == 0.0))
            + 1e-30
        )


cdef Simplex loaded(
    const double[:, ::1] design, const double[::1] response, const double[::1] weight
):
    cdef Py_ssize_t i, k, n = design.shape[0], p = design.shape[1]
    if not (n > 0 and p > 0 and response.shape[0] == weight.shape[0] == n):
        raise ValueError("design, response and weight do not fit together")
    cdef Simplex simplex = Simplex(n, p)
    simplex.rows = n
    for i in range(n):
        simplex.response[i], simplex.weight[i] = response[i], weight[i]
        simplex.nudge[i] = nudge_of(i)
        for k in range(p):
            simplex.design[k, i] = design[i, k]
    return simplex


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
    cdef Simplex simplex = loaded(design, response, weight)
    cdef bint solved
    if basis is not None:
        if basis.shape[0] != simplex.p or np.max(basis) >= simplex.rows:
            raise ValueError("basis does not fit the design")
        simplex.basis[:] = basis
    with nogil:
        solved = simplex.solve(tau)
    require(solved)
    return np.array(simplex.coef), np.array(simplex.basis), simplex.pivots


def solve_each(
    const double[:, ::1] design, const double[:, ::1] responses, double tau
):
    """The unweighted coefficients of `solve`, for each row of `responses`."""
    cdef Py_ssize_t sample, i, n = responses.shape[1]
    cdef Simplex simplex = loaded(design, np.zeros(n), np.ones(n))
    cdef double[:, ::1] coefs = np.empty((responses.shape[0], simplex.p))
    cdef bint solved = True
    with nogil:
        for sample in range(responses.shape[0]):
            for i in range(n):
                simplex.response[i] = responses[sample, i]
            simplex.basis[:] = -1
            simplex.spacing = 0.0
            solved = solved and simplex.solve(tau)
            for i in range(simplex.p):
                coefs[sample, i] = simplex.coef[i]
    require(solved)
    return np.asarray(coefs)


def process(
    const double[:, ::1] design,
    const double[::1] response,
    const double[::1] weight,
    double low,
    double high,
):
    """The solutions of `solve` for every tau from low to high, both within (0, 1).

    Returns the tau at which each solution ends, and a row of coefficients for each.
    """
    cdef Simplex simplex = loaded(design, response, weight)
    return simplex.trace(low, high, simplex.p)
