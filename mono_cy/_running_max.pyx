"""The supremum of running sums of fixed weights, for many orders of the rows."""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport uint32_t, uint64_t

from mono_cy._lanes cimport LANES, lanes_add, lanes_fill, lanes_max

cdef extern from *:
    """
    #include "lanes.h"
    static MONO_CLONES double mono_running_max(const void *, const Py_ssize_t *,
                                               double *);
    """


cdef struct Weights:
    Py_ssize_t n, n_tiles
    const Py_ssize_t* offsets
    const int* tiles
    const double* values
    const unsigned char* readable
    const double* start


cdef double _running_max "mono_running_max"(
    const void* pointer, const Py_ssize_t* order, double* running
) noexcept nogil:
    cdef Weights w = (<const Weights*>pointer)[0]
    cdef double best[LANES]
    cdef double* total
    cdef Py_ssize_t place, entry, tile, row
    cdef bint stale = True  # some sums have changed since they were last read
    cdef double largest = -INFINITY
    cdef int lane
    for entry in range(w.n_tiles * LANES):
        running[entry] = w.start[entry]
    lanes_fill(best, -INFINITY)
    for place in range(w.n):
        row = order[place]
        if w.readable[place] and not stale:
            for entry in range(w.offsets[row], w.offsets[row + 1]):
                total = running + w.tiles[entry] * LANES
                lanes_add(total, w.values + entry * LANES)
                lanes_max(best, total)
            continue
        for entry in range(w.offsets[row], w.offsets[row + 1]):
            lanes_add(running + w.tiles[entry] * LANES, w.values + entry * LANES)
        stale = not w.readable[place]
        if not stale:
            for tile in range(w.n_tiles):
                lanes_max(best, running + tile * LANES)
    for lane in range(LANES):
        largest = max(largest, best[lane])
    return largest


cdef inline void _shuffle(
    const uint64_t* bits, Py_ssize_t n, Py_ssize_t* order
) noexcept nogil:
    """Fisher-Yates. A pick is the top word of bits * range: off by under n / 2^64."""
    cdef Py_ssize_t i, j
    cdef uint64_t low
    for i in range(n):
        low = (<uint64_t><uint32_t>bits[i] * <uint64_t>(i + 1)) >> 32
        j = ((bits[i] >> 32) * <uint64_t>(i + 1) + low) >> 32
        order[i] = i
        order[i] = order[j]
        order[j] = i


def permutations(const uint64_t[:, ::1] bits):
    """The order of the rows that each row of random words stands for."""
    cdef Py_ssize_t draw, n = bits.shape[1]
    cdef Py_ssize_t[:, ::1] orders = np.empty((bits.shape[0], n), dtype=np.intp)
    for draw in range(bits.shape[0] if n else 0):
        _shuffle(&bits[draw, 0], n, &orders[draw, 0])
    return np.asarray(orders)


def permuted_suprema(
    const Py_ssize_t[::1] offsets,
    const int[::1] tiles,
    const double[:, ::1] weights,
    const unsigned char[:, ::1] usable,
    const unsigned char[::1] readable,
    const uint64_t[:, ::1] bits,
):
    """The largest running sum over windows and places, for each permutation.

    The weights are those of `_kendall.sparse_weights`. Only the `usable` windows,
    (tiles, LANES), count, and only the sums just after the `readable` places.
    Each row of `bits` holds n random words, which pick one permutation.
    """
    cdef Py_ssize_t draw, n = readable.shape[0], n_tiles = usable.shape[0]
    if not (
        n > 0 and n_tiles > 0 and offsets.shape[0] == n + 1 and bits.shape[1] == n
        and 0 < offsets[n] == tiles.shape[0] == weights.shape[0]
        and weights.shape[1] == usable.shape[1] == LANES
    ):
        raise ValueError("the weights, masks and random words do not fit together")
    cdef double[:, ::1] start = np.where(usable, 0.0, -np.inf)
    cdef double[::1] suprema = np.empty(bits.shape[0])
    cdef Py_ssize_t[::1] order = np.empty(n, dtype=np.intp)
    cdef double[::1] memory = np.empty((n_tiles + 1) * LANES)
    cdef double* running = &memory[(-<size_t>&memory[0] % 64) // 8]
    cdef Weights w = Weights(
        n, n_tiles, &offsets[0], &tiles[0], &weights[0, 0], &readable[0], &start[0, 0]
    )
    with nogil:
        for draw in range(bits.shape[0]):
            _shuffle(&bits[draw, 0], n, &order[0])
            suprema[draw] = _running_max(&w, &order[0], running)
    return np.asarray(suprema)
