"""The Kolmogorov-Smirnov and Cramer-von Mises norms of the independence process.

With the rows sorted by x, D(t, y) counts the first t rows whose tested residual is at
most y, less t F(y), where F is the distribution function of the reference residuals.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, fabs, sqrt

from mono_cy._lanes cimport LANES

cdef extern from "independence.h" nogil:
    ctypedef struct Block:
        const Py_ssize_t* code
        const unsigned char* readable
        const double* cdf
        double* count
        double* added
        unsigned char* marked
        Py_ssize_t levels, first, last, best_row, best_level
        double best
    void block_raise_best(Block* block)

# Residuals closer than this are tied. Several are +1 or -1 in exact arithmetic.
cdef double TIED = 1e-9
cdef enum:
    COARSE = 32


@cython.final
cdef class _Process:
    cdef Py_ssize_t n, levels
    cdef const unsigned char[::1] readable
    cdef Py_ssize_t[::1] code  # each row's tested residual, as a level
    cdef double[::1] level, mass, cdf  # by level: its value, and F's jump and height
    cdef double[::1] count, added, tail, tail_cdf
    cdef unsigned char[::1] marked
    cdef double[:, ::1] tree
    cdef double largest
    cdef Py_ssize_t largest_row, largest_level

    def __init__(self, const unsigned char[::1] readable):
        self.readable, self.n = readable, readable.shape[0]
        self.code = np.empty(self.n, dtype=np.intp)
        (
            self.level, self.mass, self.cdf, self.count, self.added, self.tail,
            self.tail_cdf,
        ) = np.empty((7, 2 * self.n + LANES))
        self.marked = np.zeros(2 * self.n // LANES + 1, dtype=np.uint8)
        self.tree = np.empty((2 * self.n + 1, 2))

    cdef void merge(
        self, const double* tested, const Py_ssize_t* order, const double* reference
    ) noexcept nogil:
        """Number the distinct values of both sets; `reference` is sorted."""
        cdef Py_ssize_t i = 0, j = 0, n = self.n, top = -1
        cdef double value, previous = -INFINITY, total = 0.0
        cdef bint is_tested
        while i < n or j < n:
            is_tested = j == n or (i < n and tested[order[i]] <= reference[j])
            value = tested[order[i]] if is_tested else reference[j]
            if top < 0 or value - previous > TIED:
                top += 1
                self.mass[top] = 0.0
            previous = self.level[top] = value
            if is_tested:
                self.code[order[i]] = top
                i += 1
            else:
                self.mass[top] += 1.0
                j += 1
        self.levels = top + 1
        for i in range(self.levels):
            total += self.mass[i]
            self.mass[i], self.cdf[i] = self.mass[i] / n, total / n

    cdef void supremum(self) noexcept nogil:
        """The largest |D|, exactly, by blocks of rows."""
        cdef Py_ssize_t y, size = max(4, <Py_ssize_t>(0.6 * sqrt(self.n)))
        cdef Block block = Block(
            &self.code[0], &self.readable[0], &self.cdf[0], &self.count[0],
            &self.added[0], &self.marked[0], self.levels, 0, 0, 0, 0,
            max(self._coarse_supremum() - 1e-6, 0.0),
        )
        for y in range(self.levels + LANES):
            self.count[y] = self.added[y] = 0.0
        # Levels that fill the last tile repeat the highest, so they set no record.
        for y in range(self.levels, self.levels + LANES):
            self.cdf[y] = self.cdf[self.levels - 1]
        while block.last < self.n:
            block.first, block.last = block.last, min(block.last + size, self.n)
            block_raise_best(&block)
        self.largest, self.largest_row = block.best, block.best_row
        self.largest_level = block.best_level

    cdef double _coarse_supremum(self) noexcept nogil:
        """The largest |D| on a coarse grid, which spares the search most records."""
        cdef Py_ssize_t i, band, due = 0, shift = 0
        cdef double counts[COARSE]
        cdef double count, f, best = 0.0
        while (self.levels - 1) >> shift >= COARSE:
            shift += 1
        for band in range(COARSE):
            counts[band] = 0.0
        for i in range(self.n):
            counts[self.code[i] >> shift] += 1.0
            if i >= due and self.readable[i]:
                count, due = 0.0, i + max(self.n // COARSE, 8)
                for band in range(self.levels >> shift):
                    count += counts[band]
                    f = self.cdf[((band + 1) << shift) - 1]
                    best = max(best, fabs(count - (i + 1) * f))
        return best

    cdef double sum_of_squares(self) noexcept nogil:
        """The sum over rows of the F-average of D^2, in n log n steps.

        Adding a row raises the count at all levels from its own up. A Fenwick tree
        gives what that does to the average squared count.
        """
        cdef Py_ssize_t i, y, node, waiting = 0
        cdef double cdf_square = 0.0, square = 0.0, cross = 0.0, total = 0.0
        cdef double all_tails = 0.0, rows_below, tails_below, tail, t
        self.tail[self.levels] = self.tail_cdf[self.levels] = 0.0
        for y in range(self.levels - 1, -1, -1):
            self.tail[y] = self.tail[y + 1] + self.mass[y]
            self.tail_cdf[y] = self.tail_cdf[y + 1] + self.mass[y] * self.cdf[y]
            cdf_square += self.mass[y] * self.cdf[y] * self.cdf[y]
            self.tree[y + 1, 0] = self.tree[y + 1, 1] = 0.0
        for i in range(self.n):
            y = self.code[i]
            tail, rows_below, tails_below = self.tail[y], 0.0, 0.0
            node = y + 1
            while node > 0:
                rows_below += self.tree[node, 0]
                tails_below += self.tree[node, 1]
                node -= node & -node
            square += tail + 2.0 * (rows_below * tail + all_tails - tails_below)
            cross += self.tail_cdf[y]
            all_tails += tail
            node = y + 1
            while node <= self.levels:
                self.tree[node, 0] += 1.0
                self.tree[node, 1] += tail
                node += node & -node
            waiting += 1
            if self.readable[i]:
                t = i + 1
                total += waiting * (square - 2.0 * t * cross + t * t * cdf_square)
                waiting = 0
        return max(total, 0.0)


def norms(
    const double[:, ::1] tested,
    const Py_ssize_t[:, ::1] order,
    const double[:, ::1] reference,
    const unsigned char[::1] readable,
):
    """For each sample: the largest |D|, the sum of squares, and the former's row and y.

    `order` sorts each row of `tested`, and the rows of `reference` are sorted. D is
    read only after the `readable` rows, which end the runs of tied x.
    """
    cdef Py_ssize_t sample, count = tested.shape[0], n = readable.shape[0]
    if not (
        0 < n == tested.shape[1] == order.shape[1] == reference.shape[1]
        and count == order.shape[0] == reference.shape[0]
    ):
        raise ValueError("the residuals, order and mask do not fit together")
    cdef _Process process = _Process(readable)
    cdef double[:, ::1] result = np.empty((count, 4))
    with nogil:
        for sample in range(count):
            process.merge(&tested[sample, 0], &order[sample, 0], &reference[sample, 0])
            process.supremum()
            result[sample, 0] = process.largest
            result[sample, 1] = process.sum_of_squares()
            result[sample, 2] = process.largest_row
            result[sample, 3] = process.level[process.largest_level]
    return np.asarray(result)
