"""Columns of regressors, held sparsely: splines, dummies and their products.

The rows starts[f]:starts[f + 1] share a fixed effect.
"""

import numpy as np

from mono_cy import _binned

cdef extern from "binned.h" nogil:
    void add_rows(
        double *out, const double *matrix, Py_ssize_t width, const int *row,
        const double *by, Py_ssize_t n, Py_ssize_t slots,
    )
    void add_outer(
        double *out, const double *left, Py_ssize_t rows,
        const double *right, Py_ssize_t columns,
    )

cdef Py_ssize_t RUN = 2048  # rows that stay in the cache


cdef class Design:
    """Row i has value[i, s] in column[i, s], which rises with the slot s."""

    def __init__(self, int[:, ::1] column, double[:, ::1] value, Py_ssize_t width):
        if (column.shape[0], column.shape[1]) != (value.shape[0], value.shape[1]):
            raise ValueError("the columns and the values do not fit together")
        self.column, self.value, self.width = column, value, width
        self.n, self.slots = value.shape[0], value.shape[1]

    cdef check(self, tuple lengths):
        if set(lengths) != {self.n}:
            raise ValueError("the design and the rows do not fit together")

    @staticmethod
    def blank(n, slots=0, width=0):
        """By default, no columns."""
        return Design(np.empty((n, slots), np.intc), np.empty((n, slots)), width)

    @staticmethod
    def dummies(codes, values=None):
        """A column for each code, which holds 1, or the value, in that code's rows."""
        values = np.ones(len(codes)) if values is None else values.copy()
        return Design(codes.astype(np.intc)[:, None], values[:, None], codes.max() + 1)

    @staticmethod
    def spline(const double[::1] z, const double[::1] knots):
        """Lines in z, joined at the knots. With no inner knot, it is z alone."""
        cdef Py_ssize_t n = z.shape[0], count = knots.shape[0], i, j
        if count <= 2:
            return Design.dummies(np.zeros(n, dtype=np.intc), np.asarray(z))
        cdef Py_ssize_t[::1] piece = _binned.locate(z, knots[1:count - 1])
        cdef Design out = Design.blank(n, 2, count)
        with nogil:
            for i in range(n):
                j = piece[i]
                out.column[i, 0], out.column[i, 1] = j, j + 1
                out.value[i, 1] = (z[i] - knots[j]) / (knots[j + 1] - knots[j])
                out.value[i, 0] = 1 - out.value[i, 1]
        return out

    def joined(self, *others):
        """These columns, and then those of the others."""
        cdef Design part, out
        cdef Py_ssize_t slot = self.slots, start = self.width, first, i, s
        for part in others:
            self.check((part.n,))
            slot, start = slot + part.slots, start + part.width
        out = Design.blank(self.n, slot, start)
        for first in range(0, self.n, RUN):
            slot = start = 0
            for part in (self, *others):
                for i in range(first, min(first + RUN, self.n)):
                    for s in range(part.slots):
                        out.column[i, slot + s] = part.column[i, s] + start
                        out.value[i, slot + s] = part.value[i, s]
                slot, start = slot + part.slots, start + part.width
        return out

    def times(self, Design other):
        """Each of these columns times each of those."""
        self.check((other.n,))
        cdef Py_ssize_t slots = other.slots, i, s, t
        cdef Design out = Design.blank(
            self.n, self.slots * slots, self.width * other.width
        )
        with nogil:
            for i in range(self.n):
                for s in range(self.slots):
                    for t in range(slots):
                        out.column[i, s * slots + t] = (
                            self.column[i, s] * other.width + other.column[i, t]
                        )
                        out.value[i, s * slots + t] = (
                            self.value[i, s] * other.value[i, t]
                        )
        return out

    def __matmul__(self, coefficients):
        cdef const double[:, ::1] matrix = np.ascontiguousarray(coefficients)
        if matrix.shape[0] != self.width:
            raise ValueError("the design and the coefficients do not fit together")
        cdef double[:, ::1] out = np.zeros((self.n, matrix.shape[1]))
        if self.slots and self.n:
            with nogil:
                add_rows(
                    &out[0, 0], &matrix[0, 0], matrix.shape[1], &self.column[0, 0],
                    &self.value[0, 0], self.n, self.slots,
                )
        return np.asarray(out)

    def products(
        self,
        const double[:, ::1] g,
        const double[::1] weight,
        const Py_ssize_t[::1] code,
        Py_ssize_t count,
    ):
        """For each code, the lower triangle of [X, 1, g]' W [X, 1]."""
        cdef Py_ssize_t p = self.width, slots = self.slots, i, s, t, level
        self.check((g.shape[0], weight.shape[0], code.shape[0]))
        cdef double[:, :, ::1] out = np.zeros((count, p + 1 + g.shape[1], p + 1))
        cdef const int[:, ::1] column = self.column
        cdef const double[:, ::1] value = self.value
        cdef double *row
        cdef double term
        with nogil:
            for i in range(self.n):
                for s in range(slots):
                    row, term = &out[code[i], column[i, s], 0], weight[i] * value[i, s]
                    for t in range(s + 1):
                        row[column[i, t]] += term * value[i, t]
                for level in range(-1, g.shape[1]):
                    row = &out[code[i], p + 1 + level, 0]
                    term = weight[i] * (1.0 if level < 0 else g[i, level])
                    for t in range(slots):
                        row[column[i, t]] += term * value[i, t]
                    row[p] += term
        return np.asarray(out)

    def effect_products(self, const double[::1] weight, const Py_ssize_t[::1] starts):
        """The part of X'WX that the fixed effects explain, in the lower triangle."""
        cdef Py_ssize_t p = self.width, f, i, s, t, c, count
        self.check((weight.shape[0], starts[starts.shape[0] - 1]))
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
                    for s in range(self.slots):
                        c = self.column[i, s]
                        if last[c] != f:
                            last[c], sums[c], touched[count] = f, 0, c
                            count += 1
                        sums[c] += weight[i] * self.value[i, s]
                for s in range(count):
                    c = touched[s]
                    mean = sums[c] / mass
                    for t in range(s + 1):
                        out[max(c, touched[t]), min(c, touched[t])] += (
                            mean * sums[touched[t]]
                        )
        return np.asarray(out)

    def scores(
        self,
        const double[:, ::1] matrix,
        const double[:, ::1] residuals,
        const double[:, ::1] common,
        const double[::1] weight,
        const Py_ssize_t[::1] starts,
        const Py_ssize_t[::1] bin_,
        const Py_ssize_t[:, ::1] unit,
        Py_ssize_t units,
    ):
        """Each unit's part in the error of each bin's mean of each response.

        A row's influence is its share of the weight, plus its weight times its row of
        X @ matrix less the effect's mean. Its score is its influence times its
        residual, plus its share times its `common` part. For each unit this returns the
        scores; the influence on the rows' own bins; and the squared influences plus the
        square of their sum.
        """
        cdef Py_ssize_t L = residuals.shape[1], J = matrix.shape[1], f, i, j, k, way, u
        self.check((len(residuals), len(common), len(weight), len(bin_), len(unit)))
        self.check((starts[starts.shape[0] - 1],))
        if (matrix.shape[0], common.shape[1]) != (self.width, L):
            raise ValueError("the design and the coefficients do not fit together")
        cdef double[:, :, ::1] scores = np.zeros((units, L, J))
        cdef double[:, ::1] level = np.zeros((units, L))
        cdef double[:, :, ::1] tally = np.zeros((units, 3, J))
        cdef double[:, ::1] own = np.empty((np.diff(starts).max(), J))
        cdef double[::1] mean = np.empty(J)
        cdef double mass, share, total = np.sum(weight)
        cdef double *row
        with nogil:
            for f in range(starts.shape[0] - 1):
                i, mass = starts[f], 0
                add_rows(
                    &own[0, 0], &matrix[0, 0], J, &self.column[i, 0], &self.value[i, 0],
                    starts[f + 1] - i, self.slots,
                )
                mean[:] = 0
                for i in range(starts[f], starts[f + 1]):
                    mass += weight[i]
                    add_outer(&mean[0], &weight[i], 1, &own[i - starts[f], 0], J)
                for j in range(J):
                    mean[j] = mean[j] / mass - 1 / total
                for i in range(starts[f], starts[f + 1]):
                    row, share = &own[i - starts[f], 0], weight[i] / total
                    for j in range(J):
                        row[j] = weight[i] * (row[j] - mean[j])
                    for way in range(unit.shape[1]):
                        u = unit[i, way]
                        add_outer(&scores[u, 0, 0], &residuals[i, 0], L, row, J)
                        for k in range(L):
                            level[u, k] += share * common[i, k]
                        for j in range(J):
                            tally[u, 0, j] += row[j]
                            tally[u, 1, j] += row[j] * row[j]
                        tally[u, 2, bin_[i]] += row[bin_[i]]
        net, squares, leverage = np.asarray(tally).swapaxes(0, 1)
        total_scores = np.add(scores, np.expand_dims(level, 2))
        return total_scores, leverage.copy(), squares + net**2
