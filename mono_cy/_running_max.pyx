"""The supremum of running sums of fixed weights, for many orders of the rows.

A panel is four tiles of windows. Its 32 sums and their maxima stay in registers
while the rows go by, so the loop stores nothing and never branches on the data.

Panels of many rows leave the cache. `screened_suprema` does without them.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint32_t, uint64_t
from libc.string cimport memchr, memcpy

from mono_cy._lanes cimport LANES, lanes_add, lanes_fill, lanes_max

cdef extern from *:
    """
    #include "lanes.h"
    static MONO_CLONES double mono_running_max(const void *, const int32_t *);
    """

cdef extern from "running_max.h" nogil:
    ctypedef struct Tile:
        pass
    ctypedef struct Reach:
        pass
    ctypedef struct Look:
        pass
    ctypedef struct Screen:
        Py_ssize_t n, block, cells, n_tiles
        const double* rows
        const Tile* tiles
        const Reach* reaches
        const int32_t* readings
        double* within
        double* below
        Look* looks
        int32_t* places
    double screened_supremum(Screen screen, const int32_t* order)

PANEL = 4 * LANES


cdef struct Panel:
    Py_ssize_t n, start
    size_t rows
    const double* weights
    const unsigned char* usable
    const unsigned char* readable
    bint all_readable


cdef inline const double* _row(const Panel* panel, Py_ssize_t row) noexcept nogil:
    """A row outside the panel gets the last row of weights, which is zero."""
    return panel.weights + 4 * LANES * min(<size_t>(row - panel.start), panel.rows)


cdef double _running_max "mono_running_max"(
    const void* pointer, const int32_t* order
) noexcept nogil:
    cdef Panel panel = (<const Panel*>pointer)[0]
    cdef double running[4 * LANES]
    cdef double best[4 * LANES]
    cdef const double* row
    cdef Py_ssize_t place
    cdef double largest = -INFINITY
    cdef int k
    for k in range(4):
        lanes_fill(running + k * LANES, 0.0)
        lanes_fill(best + k * LANES, -INFINITY)
    if panel.all_readable:
        for place in range(panel.n):
            row = _row(&panel, order[place])
            for k in range(4):
                lanes_add(running + k * LANES, row + k * LANES)
                lanes_max(best + k * LANES, running + k * LANES)
    else:
        for place in range(panel.n):
            row = _row(&panel, order[place])
            for k in range(4):
                lanes_add(running + k * LANES, row + k * LANES)
                if panel.readable[place]:
                    lanes_max(best + k * LANES, running + k * LANES)
    for k in range(4 * LANES):
        if panel.usable[k]:
            largest = max(largest, best[k])
    return largest


def raise_suprema(
    double[::1] suprema,
    const int32_t[:, ::1] orders,
    const unsigned char[::1] readable,
    Py_ssize_t start,
    const double[:, ::1] weights,
    const unsigned char[::1] usable,
):
    """Raise each draw's supremum to the largest running sum of one panel.

    `weights` holds the rows from `start` on, then a row of zeros. Only the `usable`
    windows count, and only the sums just after the `readable` places of an order.
    """
    cdef Py_ssize_t draw, n = readable.shape[0]
    if not (
        0 < n == orders.shape[1] and orders.shape[0] == suprema.shape[0]
        and weights.shape[0] > 0 and weights.shape[1] == usable.shape[0] == PANEL
    ):
        raise ValueError("the weights, masks and orders do not fit together")
    cdef Panel panel = Panel(
        n, start, weights.shape[0] - 1, &weights[0, 0], &usable[0], &readable[0],
        memchr(&readable[0], 0, n) == NULL,
    )
    with nogil:
        for draw in range(orders.shape[0]):
            suprema[draw] = max(suprema[draw], _running_max(&panel, &orders[draw, 0]))


def screened_suprema(
    const int32_t[:, ::1] orders,
    const int32_t[::1] readings,
    const double[:, ::1] rows,
    const double[:, :, ::1] tiles,
    const int32_t[:, ::1] reaches,
    Py_ssize_t block,
):
    """Each order's largest running sum, from only the tiles that could hold it.

    readings  (n + 1,), the number of readable places before each place
    rows      (n, LANES), the features; in place of the first, the row's cell
    tiles     (tiles, 6 + LANES, LANES). Six lines hold the windows' centres, squared
              widths, offsets, factors, largest absolute weights, and margins for
              rounding (minus infinity with no scale). Each further line holds one
              window's coefficients
    reaches   (tiles, 3 + 2 LANES): the range of a tile's rows, its stride, and the
              range of each window's cells
    block     a tile's sums are looked at every block * stride places; a stride is a
              power of two
    """
    cdef Py_ssize_t draw, n = rows.shape[0], n_tiles = tiles.shape[0]
    if not (
        0 < n == orders.shape[1] == readings.shape[0] - 1 and block > 0
        and rows.shape[1] == tiles.shape[2] == tiles.shape[1] - 6 == LANES
        and 0 < n_tiles == reaches.shape[0] and reaches.shape[1] == 3 + 2 * LANES
    ):
        raise ValueError("the rows, windows and orders do not fit together")
    cdef Py_ssize_t cells = <Py_ssize_t>rows[n - 1, 0] + 1
    cdef double[::1] suprema = np.empty(orders.shape[0])
    cdef int32_t[::1] places = np.empty(n, dtype=np.int32)
    cdef double[::1] memory = np.empty((2 * cells + 3 * n_tiles + 2) * LANES)
    cdef double* within = &memory[-<size_t>&memory[0] % 64 // 8]  # on a cache line
    cdef double* below = within + cells * LANES
    cdef Screen screen = Screen(
        n, block, cells, n_tiles, &rows[0, 0], <const Tile*>&tiles[0, 0, 0],
        <const Reach*>&reaches[0, 0], &readings[0],
        within, below, <Look*>(below + (cells + 1) * LANES), &places[0],
    )
    with nogil:
        for draw in range(orders.shape[0]):
            suprema[draw] = screened_supremum(screen, &orders[draw, 0])
    return np.asarray(suprema)


cdef inline Py_ssize_t _pick(uint64_t* word, uint64_t choices) noexcept nogil:
    """The whole part of choices * word / 2^64; the fraction stays in the word."""
    cdef uint64_t carry = (<uint64_t><uint32_t>word[0] * choices) >> 32
    cdef uint64_t whole = ((word[0] >> 32) * choices + carry) >> 32
    word[0] *= choices
    return whole


def permutations(const uint64_t[:, ::1] words, Py_ssize_t n):
    """Turn each row of (n + 1) // 2 random words into an order of n rows.

    This is Fisher-Yates with two picks from a word, each pair of picks uniform to
    a relative n^2 / 2^64.
    """
    if not (0 < n < 2 ** 31 and words.shape[1] == (n + 1) // 2):
        raise ValueError("the random words do not fit n")
    cdef int32_t[:, ::1] orders = np.empty((words.shape[0], n), dtype=np.int32)
    cdef Py_ssize_t draw, i, j
    cdef uint64_t word = 0
    with nogil:
        for draw in range(words.shape[0]):
            for i in range(n):
                if i % 2 == 0:
                    word = words[draw, i // 2]
                j = _pick(&word, i + 1)
                orders[draw, i] = i
                orders[draw, i] = orders[draw, j]
                orders[draw, j] = i
    return np.asarray(orders)


def restricted(const int32_t[:, ::1] orders, Py_ssize_t start, Py_ssize_t stop):
    """Each order's first row, its later rows from `start` up to `stop`, and then -1s.

    Panels within that range reach the same sums on these as on the whole orders.
    """
    cdef Py_ssize_t draw, place, kept, n = orders.shape[1], width = stop - start + 1
    if not 0 < width <= n:
        raise ValueError("the range does not fit the orders")
    cdef int32_t[:, ::1] shorter = np.empty((orders.shape[0], width), dtype=np.int32)
    cdef int32_t[::1] rows = np.empty(n + 1, dtype=np.int32)
    cdef int32_t row
    with nogil:
        for draw in range(orders.shape[0]):
            rows[0], kept = orders[draw, 0], 1
            for place in range(1, n):
                rows[kept] = row = orders[draw, place]
                kept += <size_t>(row - start) < <size_t>(stop - start)
            for place in range(kept, width):
                rows[place] = -1
            memcpy(&shorter[draw, 0], &rows[0], width * sizeof(int32_t))
    return np.asarray(shorter)
