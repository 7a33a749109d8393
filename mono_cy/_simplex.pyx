"""Exact weighted quantile regression by a warm-started simplex, at one tau or at all.

A vertex is a basis of p rows that the fit passes through. A pivot releases one of
them and follows that edge as far as the loss falls, past any number of rows, as in
Barrodale and Roberts (1973). The slopes along the edges are linear in tau, so the
tau at which a vertex stops being optimal is known, and one pivot leads to the next.

Two infinitesimal perturbations make the answer well defined on tied data. Each y_i
is nudged by its own amount, so no pivot is degenerate and only rounding can cycle.
Among equally good fits the lexicographically lowest coefficients win, so the answer
does not depend on where the search began.

A pivot changes the side of few rows. A single-precision pass lists those that a
trial step could reach, with a margin for its rounding; only they are then treated,
in double precision.
"""

import numpy as np

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, NAN, fabs
from libc.stdint cimport int32_t

cdef extern from "simplex.h" nogil:
    enum: BATCH
    enum: LANES
    Py_ssize_t rows_screen(
        const float* columns, Py_ssize_t stride, Py_ssize_t p, Py_ssize_t rows,
        const float* side, const float* coef, float margin, int32_t* listed,
    )
    double rows_steps(
        const double* gaps, const double* rates, Py_ssize_t count, double least,
        double limit, double* steps, double* gains,
    )
    Py_ssize_t rows_select(
        const double* steps, const double* gains, Py_ssize_t count, double wanted
    )
    double rows_shrink(const double* x, Py_ssize_t rows, float* rough)
    void rows_sides(
        const double* design, Py_ssize_t stride, Py_ssize_t p, Py_ssize_t rows,
        const double* response, const double* coef, const double* nudge,
        const double* nudge_coef, double zero, const double* weight, double* below,
        float* side,
    )
    void rows_sums(
        const double* x, const double* weight, const double* below, Py_ssize_t rows,
        double* sums,
    )

# Relative sizes below which a number is taken for rounding error.
cdef double FLAT = 1e-11
cdef double INVERSE_NOISE = 1e-4  # in units of FLAT
cdef double PARALLEL = 1e-10
cdef double ON_THE_FIT = 1e-12
cdef double DRIFT = 1e-10
cdef double LAST_RESORT = 1e-10
cdef double SINGLE = 1.2e-7
# How far past a breakpoint the search starts again if a pivot there goes wrong.
cdef double FIRST_BUMP = 1e-10
cdef double LAST_BUMP = 1e-6

cdef enum:
    FAILED = -1
    STAYED = 0
    MOVED = 1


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
        return (warm and self._fill() and self._descend(True)) or self._recover()

    cdef bint reweighted(self, double tau) noexcept nogil:
        """Solve again after a change in tau, or in weights that all stay positive."""
        self.tau = tau
        self._sum()
        return self._descend(True) or self._recover()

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
            if self.basis[k] >= 0 and fabs(rate) > self._flat(k):
                side = 1.0 if rate > 0.0 else -1.0
                room = self._slope(k, side) / fabs(rate)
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
        cdef int outcome = self._move(edge, sign, 0.0 if struggling else 0.5)
        self.bump = bump
        if outcome == MOVED and self._steepest(&sign) < 0:
            return True
        # Rows tied on the edge, or rounding, led to a vertex that is not optimal.
        # Looking for the lowest optimum now could undo the pivot.
        self.tau, self.bump = min(max(tau + way * bump, 0.0), 1.0), 2.0 * bump
        return bump <= LAST_BUMP and (
            (outcome != FAILED and self._descend(False)) or self._recover()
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
            if self.basis[edge] < 0 and self._leading(edge) == 0:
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
            self.largest[k] = rows_shrink(&self.design[k, 0], rows, &self.rough[k, 0])
        k = self.p
        self.largest[k] = rows_shrink(&self.response[0], rows, &self.rough[k, 0])
        if not self.spacing > 0.0:
            self.spacing = self.largest[self.p] / rows

    cdef void _sum(self) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.p):
            rows_sums(
                &self.design[k, 0], &self.weight[0], &self.below[0], self.rows,
                &self.sums[k, 0],
            )
        self._price()

    cdef bint _recover(self) noexcept nogil:
        """Start from nothing; failing that, find the basis with the nudges made real.

        A residual right at the threshold for zero can count as zero at one vertex
        and not at the next, and so cause a cycle. Real nudges need no threshold.
        """
        cdef Py_ssize_t i
        cdef double size = 0.0
        cdef bint solved
        if self._restart():
            return True
        for i in range(self.rows):
            self.original[i] = self.response[i]
            size += LAST_RESORT * fabs(self.response[i]) / self.rows
        for i in range(self.rows):
            self.response[i] += size * self.nudge[i]
        self.zero = 0.0
        solved = self._restart()
        self.zero = ON_THE_FIT
        for i in range(self.rows):
            self.response[i] = self.original[i]
        return solved and self.locate()

    cdef bint _restart(self) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.p):
            self.basis[k] = -1
        return self._fill() and self._descend(True)

    cdef bint _fill(self) noexcept nogil:
        """Put a row of positive weight at every place of the basis where one fits."""
        cdef Py_ssize_t edge
        cdef double sign
        cdef int outcome
        if not self._survey():
            return False
        for edge in range(self.p):
            if self.basis[edge] >= 0 and self.weight[self.basis[edge]] > 0.0:
                continue
            sign = 1.0 if self._slope(edge, 1.0) < 0.0 else -1.0
            outcome = self._move(edge, sign, -1.0)
            if outcome == STAYED:
                outcome = self._move(edge, -sign, -1.0)
            if outcome == FAILED or (outcome == STAYED and self.basis[edge] >= 0):
                return False
        return True

    cdef bint _descend(self, bint lowest) noexcept nogil:
        cdef Py_ssize_t edge, pivot
        cdef double name, remembered = -1.0
        cdef int outcome
        for pivot in range(1000 + 20 * self.rows):
            outcome = self._improve(lowest)
            if outcome != MOVED:
                return outcome == STAYED
            # Brent's test: a cycle comes back to the basis seen at a power of two.
            name = 0.0
            for edge in range(self.p):
                name += nudge_of(self.basis[edge])
            if fabs(name - remembered) < 1e-14:
                return False
            if pivot & (pivot + 1) == 0:
                remembered = name
        return False

    cdef Py_ssize_t _steepest(self, double* sign) noexcept nogil:
        """The edge along which the loss falls fastest, or -1 at an optimum."""
        cdef Py_ssize_t edge, steepest = -1
        cdef double up, down, slope, best = -1.0
        for edge in range(self.p):
            if self.basis[edge] >= 0:
                up, down = self._slope(edge, 1.0), self._slope(edge, -1.0)
                slope = min(up, down) / self._flat(edge)
                if slope < best:
                    best, steepest, sign[0] = slope, edge, 1.0 if up < down else -1.0
        return steepest

    cdef int _improve(self, bint lowest) noexcept nogil:
        """Take the steepest falling edge, or else a flat one to lower coefficients."""
        cdef double sign = 0.0, flat
        cdef Py_ssize_t edge = self._steepest(&sign)
        cdef int outcome = self._move(edge, sign, -1.0) if edge >= 0 else STAYED
        for edge in range(self.p if lowest else 0):
            if outcome != STAYED:
                break
            flat = self._flat(edge)
            if self.basis[edge] < 0 or (
                self._slope(edge, 1.0) > flat < self._slope(edge, -1.0)
            ):
                continue
            sign = -1.0 if self.inverse[self._leading(edge), edge] > 0.0 else 1.0
            if self._slope(edge, sign) <= flat:
                outcome = self._move(edge, sign, -1.0)
        return outcome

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

    cdef double _slope(self, Py_ssize_t edge, double sign) noexcept nogil:
        """The loss's slope as the fit at one basis row moves up (1) or down (-1)."""
        cdef double dual = self.tau * self.prices[edge, 0] - self.prices[edge, 1]
        if sign < 0.0:
            return dual
        return (self.weight[self.basis[edge]] if self.basis[edge] >= 0 else 0.0) - dual

    cdef double _flat(self, Py_ssize_t edge) noexcept nogil:
        """The size up to which a slope along an edge counts as zero."""
        return FLAT * self.prices[edge, 2]

    cdef bint _invert(self) noexcept nogil:
        """Invert from scratch, so that no error carries over between pivots."""
        cdef Py_ssize_t i, j
        if self.p == 3 and min(self.basis[0], self.basis[1], self.basis[2]) >= 0:
            if _by_cofactors(self):
                return True
        for i in range(self.p):
            for j in range(self.p):
                self.inverse[i, j] = self.matrix[i, j] = i == j
                if self.basis[i] >= 0:
                    self.matrix[i, j] = self.design[j, self.basis[i]]
        return _eliminate(&self.matrix[0, 0], &self.inverse[0, 0], self.p)

    cdef bint locate(self) noexcept nogil:
        """Compute the fit through the basis."""
        cdef Py_ssize_t i, k, row
        cdef double coef, nudge_coef, term, size = 0.0
        if not self._invert():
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

    cdef void _price(self) noexcept nogil:
        cdef Py_ssize_t edge, k
        cdef double total, under, size, entry
        # An entry of the inverse that should be zero carries the others' rounding.
        cdef double noise = INVERSE_NOISE * self.sums[0, 2] / (self.largest[0] + 1e-300)
        for edge in range(self.p):
            total = under = size = 0.0
            for k in range(self.p):
                entry = self.inverse[k, edge]
                total += self.sums[k, 0] * entry
                under += self.sums[k, 1] * entry
                size += (self.sums[k, 2] + noise * self.largest[k]) * fabs(entry)
            self.prices[edge, 0], self.prices[edge, 1] = total, under
            self.prices[edge, 2] = size

    cdef bint _survey(self) noexcept nogil:
        """Compute the fit, and the side of every row."""
        cdef Py_ssize_t k
        if not self.locate():
            return False
        rows_sides(
            &self.design[0, 0], self.design.shape[1], self.p, self.rows,
            &self.response[0], &self.coef[0], &self.nudge[0], &self.nudge_coef[0],
            self.on_the_fit, &self.weight[0], &self.below[0], &self.side[0],
        )
        for k in range(self.p):
            if self.basis[k] >= 0:
                self.side[self.basis[k]], self.below[self.basis[k]] = NAN, 0.0
        self._sum()
        return True

    cdef double _nudge_residual(self, Py_ssize_t row) noexcept nogil:
        cdef Py_ssize_t k
        cdef double residual = self.nudge[row]
        for k in range(self.p):
            residual -= self.nudge_coef[k] * self.design[k, row]
        return residual

    cdef void _classify(self, Py_ssize_t row) noexcept nogil:
        cdef double residual = self.residual(row)
        if residual == 0.0:
            residual = self._nudge_residual(row)
        self._put(row, 1 - 2 * (residual < 0.0))

    cdef void _put(self, Py_ssize_t row, float side) noexcept nogil:
        """Set a row's side, and keep the sums in step."""
        cdef Py_ssize_t k
        cdef double below = side < 0.0
        cdef double change = (below - self.below[row]) * self.weight[row]
        self.side[row], self.below[row] = side, below
        for k in range(self.p):
            self.sums[k, 1] += change * self.design[k, row]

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

    cdef Py_ssize_t _screen(self, double step) noexcept nogil:
        """List every row that the fit might meet within a step along the direction."""
        cdef float margin = <float>self.roughen(step)
        return rows_screen(
            &self.rough[0, 0], self.rough.shape[1], self.p, self.rows, &self.side[0],
            &self.rough_coef[0], margin, &self.listed[0],
        )

    cdef Py_ssize_t _search(
        self, Py_ssize_t count, double limit, double rise, double least
    ) noexcept nogil:
        """The place in the list of the row at which the slope has gained `rise`.

        It is -1 if the rows within the limit gain too little. With no limit the last
        row met will do.
        """
        cdef Py_ssize_t i, row
        # A constant size lets the compiler unroll the commonest case.
        cdef bint touching = (
            _gather(self, count, 3) if self.p == 3 else _gather(self, count, self.p)
        )
        for i in range(count, count + (-count & (LANES - 1))):
            self.rates[i] = 0.0
        if rise > rows_steps(
            &self.gaps[0], &self.rates[0], count, least, limit, &self.steps[0],
            &self.gains[0],
        ) and limit < INFINITY:
            return -1
        # Steps of length zero come first, in the order of their nudges.
        for i in range(count if touching else 0):
            if self.gaps[i] <= self.on_the_fit and self.steps[i] < INFINITY:
                row = self.listed[i]
                self.steps[i] = -self.rates[i] / max(
                    self.side[row] * self._nudge_residual(row), 1e-200
                )
        return rows_select(&self.steps[0], &self.gains[0], count, rise)

    cdef void _cross_over(
        self, Py_ssize_t count, double step, double doubt
    ) noexcept nogil:
        """Update the sides of the listed rows after a step."""
        cdef double* gaps = &self.gaps[0]
        cdef const double* rates = &self.rates[0]
        cdef int32_t* listed = &self.listed[0]
        cdef Py_ssize_t i, size = 0
        cdef double gap
        for i in range(count):
            gap = gaps[i] - step * rates[i]
            listed[size], gaps[size] = listed[i], gap
            size += gap <= doubt
        for i in range(size):
            if gaps[i] < -doubt:
                self._put(listed[i], -self.side[listed[i]])
            elif self.side[listed[i]] == self.side[listed[i]]:
                self._classify(listed[i])

    cdef int _move(self, Py_ssize_t edge, double sign, double until) noexcept nogil:
        """Follow an edge to the row at which the slope reaches `until` times flat."""
        cdef Py_ssize_t k, attempt, count = 0, leaving = self.basis[edge]
        cdef double rise = until * self._flat(edge) - self._slope(edge, sign)
        cdef double least = PARALLEL * self._reach(edge), drift = 0.0, size = 0.0
        cdef Py_ssize_t found = -1
        for k in range(self.p):
            self.direction[k] = sign * self.inverse[k, edge]

        # `spacing` learns the gap between residuals. It affects only the speed.
        cdef double pace = self.prices[edge, 2]
        cdef double wanted = 3.0 + 0.5 * self.rows * max(rise, 0.0) / pace
        cdef double step = self.spacing * wanted * self.sums[0, 2] / pace
        for attempt in range(6):
            if attempt == 5 or not step > 0.0:
                step = INFINITY
            count = self._screen(step)
            found = self._search(count, step, rise, least)
            if found >= 0 or step == INFINITY:
                break
            step *= 3.0
            self.spacing *= 1.2
        if found < 0:
            return STAYED
        step = 0.0
        if self.steps[found] > 0.0:
            step = self.steps[found]
            self.spacing = min(0.96 * self.spacing, self.largest[self.p])

        for k in range(self.p):
            self.foreseen[k] = self.coef[k] + step * self.direction[k]
        self.basis[edge] = self.listed[found]
        self.pivots += 1
        if not self.locate():
            return FAILED
        for k in range(self.p):
            drift += self.largest[k] * fabs(self.coef[k] - self.foreseen[k])
            size += self.largest[k] * fabs(self.coef[k])
        if not drift <= DRIFT * size:
            return MOVED if self._survey() else FAILED
        self._put(self.basis[edge], NAN)
        self._cross_over(count, step, DRIFT * size + drift + self.on_the_fit)
        if leaving >= 0 and self.weight[leaving] > 0.0:
            self._classify(leaving)
        self._price()
        return MOVED


cdef inline bint _gather(
    Simplex simplex, Py_ssize_t count, Py_ssize_t p
) noexcept nogil:
    """Each listed row's weight, distance from the fit and rate of approach.

    Returns whether any of them lies on the fit.
    """
    cdef const double* design = &simplex.design[0, 0]
    cdef const double* response = &simplex.response[0]
    cdef const double* weight = &simplex.weight[0]
    cdef const double* coef = &simplex.coef[0]
    cdef const double* direction = &simplex.direction[0]
    cdef const float* side = &simplex.side[0]
    cdef const int32_t* listed = &simplex.listed[0]
    cdef double* gaps = &simplex.gaps[0]
    cdef double* rates = &simplex.rates[0]
    cdef double* gains = &simplex.gains[0]
    cdef Py_ssize_t i, k, row, stride = simplex.design.shape[1]
    cdef double gap, rate, nearest = INFINITY
    for i in range(count):
        row = listed[i]
        gap, rate = response[row], 0.0
        for k in range(p):
            gap -= coef[k] * design[k * stride + row]
            rate += direction[k] * design[k * stride + row]
        gap *= side[row]
        gaps[i], rates[i], gains[i] = gap, side[row] * rate, weight[row]
        nearest = min(nearest, gap)
    return nearest <= simplex.on_the_fit


cdef inline bint _by_cofactors(Simplex simplex) noexcept nogil:
    """Invert a basis of three rows, unless cancellation would cost three digits."""
    cdef double a[3][3]
    cdef double cofactor[3][3]
    cdef double first, second, determinant = 0.0, size = 0.0
    cdef int i, j
    for i in range(3):
        for j in range(3):
            a[i][j] = simplex.design[j, simplex.basis[i]]
    for i in range(3):
        for j in range(3):
            first = a[(i + 1) % 3][(j + 1) % 3] * a[(i + 2) % 3][(j + 2) % 3]
            second = a[(i + 1) % 3][(j + 2) % 3] * a[(i + 2) % 3][(j + 1) % 3]
            cofactor[i][j] = first - second
            if i == 0:
                determinant += a[0][j] * cofactor[0][j]
                size += fabs(a[0][j]) * (fabs(first) + fabs(second))
    if not fabs(determinant) > 1e-3 * size:
        return False
    determinant = 1.0 / determinant
    for i in range(3):
        for j in range(3):
            simplex.inverse[j, i] = cofactor[i][j] * determinant
    return True


cdef bint _eliminate(double* matrix, double* inverse, Py_ssize_t p) noexcept nogil:
    """Gauss-Jordan with partial pivoting."""
    cdef Py_ssize_t i, j, k, top
    cdef double factor
    for k in range(p):
        top = k
        for i in range(k + 1, p):
            if fabs(matrix[i * p + k]) > fabs(matrix[top * p + k]):
                top = i
        if matrix[top * p + k] == 0.0:
            return False
        factor = 1.0 / matrix[top * p + k]
        for j in range(p):
            matrix[top * p + j], matrix[k * p + j] = (
                matrix[k * p + j], matrix[top * p + j] * factor
            )
            inverse[top * p + j], inverse[k * p + j] = (
                inverse[k * p + j], inverse[top * p + j] * factor
            )
        for i in range(p):
            if i != k:
                factor = matrix[i * p + k]
                for j in range(p):
                    matrix[i * p + j] -= factor * matrix[k * p + j]
                    inverse[i * p + j] -= factor * inverse[k * p + j]
    return True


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
