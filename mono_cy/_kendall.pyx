"""The local Kendall process of Lee, Linton and Whang (2009), a tile at a time.

At a window centred on x the standardised process is the sum, over rows with
Y_i <= y, of the weights a_i = K_i sum_j sgn(X_i - X_j) K_j over their scale.

Every function takes the same description of the windows:

x        (n, d), rows in lexicographic order
centres  (tiles, d, LANES); a lane that is not used repeats its neighbour
widths   (tiles, d), the bandwidths
power    the kernel is proportional to (1 - u^2)^power
scale    SAMPLE, PLUGIN or NORM
constant for PLUGIN, the integral of (qK)^2 over the cube of the integral of K
"""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, fabs, sqrt

from mono_cy._lanes cimport (
    LANES,
    lanes_add,
    lanes_argmax,
    lanes_fill,
    lanes_multiply,
    lanes_parabola,
)

cdef extern from *:
    """
    #include "lanes.h"
    static MONO_CLONES void mono_tile_weights(void *, Py_ssize_t);
    static MONO_CLONES void mono_tile_profile(void *, const Py_ssize_t *,
        const Py_ssize_t *, Py_ssize_t, Py_ssize_t, const Py_ssize_t *, Py_ssize_t,
        double *, double *, double *);
    """

cpdef enum:
    SAMPLE = 0
    PLUGIN = 1
    NORM = 2

TILE = LANES


cdef struct Tile:
    Py_ssize_t n, d
    const double* x
    const double* centres
    const double* widths
    int power, scale
    double constant
    Py_ssize_t start, stop  # the rows that the first covariate puts within reach
    double* weights  # (stop - start, LANES)
    double* scratch  # as large, for a vector covariate
    Py_ssize_t* members
    bint usable[LANES]
    double count[LANES]
    double factor[LANES]  # one over the scale


cdef class _Workspace:
    """Owns the memory that a Tile points into."""

    cdef Tile tile
    cdef Py_ssize_t tiles
    cdef object arrays

    def __init__(
        self,
        const double[:, ::1] x,
        const double[:, :, ::1] centres,
        const double[:, ::1] widths,
        int power,
        int scale,
        double constant,
    ):
        cdef Py_ssize_t n = x.shape[0], d = x.shape[1]
        self.tiles = centres.shape[0]
        if not (
            n >= 3 and self.tiles >= 1 and d >= 1
            and centres.shape[1] == d == widths.shape[1]
            and centres.shape[2] == LANES and widths.shape[0] == self.tiles
        ):
            raise ValueError("x, centres and widths do not fit together")
        cdef double[:, ::1] weights = np.empty((n, LANES))
        cdef double[:, ::1] scratch = np.empty((n if d > 1 else 1, LANES))
        cdef Py_ssize_t[::1] members = np.empty(n + 1, dtype=np.intp)
        self.arrays = (x, centres, widths, weights, scratch, members)
        self.tile.n, self.tile.d = n, d
        self.tile.x = &x[0, 0]
        self.tile.centres = &centres[0, 0, 0]
        self.tile.widths = &widths[0, 0]
        self.tile.power, self.tile.scale, self.tile.constant = power, scale, constant
        self.tile.weights = &weights[0, 0]
        self.tile.scratch = &scratch[0, 0]
        self.tile.members = &members[0]


cdef inline Py_ssize_t _rows_below(Tile* tile, double value) noexcept nogil:
    cdef Py_ssize_t low = 0, high = tile.n, middle
    while low < high:
        middle = (low + high) // 2
        if tile.x[middle * tile.d] < value:
            low = middle + 1
        else:
            high = middle
    return low


cdef inline void _locate(Tile* tile, Py_ssize_t index) noexcept nogil:
    cdef const double* centre = tile.centres + index * tile.d * LANES
    cdef double width = tile.widths[index * tile.d]
    cdef double low = centre[0], high = centre[0]
    cdef int lane
    for lane in range(LANES):
        low, high = min(low, centre[lane]), max(high, centre[lane])
    tile.start = _rows_below(tile, low - width)
    tile.stop = _rows_below(tile, high + width)


cdef inline void _kernel(
    Tile* tile, Py_ssize_t index, Py_ssize_t row, double* out
) noexcept nogil:
    cdef Py_ssize_t j, at = index * tile.d
    cdef int _repeat
    lanes_fill(out, 1.0)
    for j in range(tile.d):
        for _repeat in range(tile.power):
            lanes_parabola(
                out,
                tile.x[row * tile.d + j],
                tile.centres + (at + j) * LANES,
                1.0 / tile.widths[at + j],
            )


cdef inline bint _any(const double* values) noexcept nogil:
    cdef int lane
    for lane in range(LANES):
        if values[lane] != 0.0:
            return True
    return False


cdef inline void _scalar_weights(
    Tile* tile, const double* total, const double* total_square, double* diagonal
) noexcept nogil:
    """Turn K_i into a_i by prefix sums; rows with equal x have sign zero."""
    cdef double below[LANES]
    cdef double run[LANES]
    cdef double run_square[LANES]
    cdef double balance[LANES]
    cdef double k[LANES]
    cdef double* row
    cdef Py_ssize_t first = tile.start, last, i
    cdef int lane
    cdef double size
    lanes_fill(below, 0.0)
    while first < tile.stop:
        last = first + 1
        while last < tile.stop and tile.x[last] == tile.x[first]:
            last += 1
        size = last - first
        row = tile.weights + (first - tile.start) * LANES
        for lane in range(LANES):
            k[lane] = row[lane]
        for lane in range(LANES):
            run[lane] = size * k[lane]
            run_square[lane] = run[lane] * k[lane]
            balance[lane] = k[lane] * (2.0 * below[lane] + run[lane] - total[lane])
            diagonal[lane] += run_square[lane] * (total_square[lane] - run_square[lane])
            below[lane] += run[lane]
        for i in range(last - first):
            for lane in range(LANES):
                row[i * LANES + lane] = balance[lane]
        first = last


cdef inline void _vector_weights(Tile* tile, double* diagonal) noexcept nogil:
    """Turn K_i into a_i over the pairs ordered in every coordinate."""
    cdef Py_ssize_t size = 0, i, j, p, q, c, d = tile.d
    cdef Py_ssize_t rows = tile.stop - tile.start
    cdef const double* x = tile.x + tile.start * d
    cdef double* kernel = tile.weights
    cdef double* balance = tile.scratch
    cdef double below[LANES]
    cdef double below_square[LANES]
    cdef double own[LANES]
    cdef double other[LANES]
    cdef Py_ssize_t* members = tile.members
    cdef bint ordered
    cdef int lane
    for i in range(rows):
        lanes_fill(balance + i * LANES, 0.0)
        if _any(kernel + i * LANES):
            members[size] = i
            size += 1
    for p in range(size):
        i = members[p]
        lanes_fill(below, 0.0)
        lanes_fill(below_square, 0.0)
        for lane in range(LANES):
            own[lane] = -kernel[i * LANES + lane]
        for q in range(p):
            j = members[q]
            ordered = True
            for c in range(d):
                ordered = ordered & (x[j * d + c] < x[i * d + c])
            if ordered:
                for lane in range(LANES):
                    other[lane] = kernel[j * LANES + lane]
                for lane in range(LANES):
                    below[lane] += other[lane]
                    below_square[lane] += other[lane] * other[lane]
                lanes_add(balance + j * LANES, own)
        lanes_add(balance + i * LANES, below)
        for lane in range(LANES):
            diagonal[lane] += 2.0 * own[lane] * own[lane] * below_square[lane]
    for i in range(rows):
        lanes_multiply(kernel + i * LANES, balance + i * LANES)


cdef void _weights "mono_tile_weights"(void* pointer, Py_ssize_t index) noexcept nogil:
    """Fill tile.weights with a_i over its scale; zero in a window with no scale."""
    cdef Tile* tile = <Tile*>pointer
    cdef double total[LANES]
    cdef double total_square[LANES]
    cdef double diagonal[LANES]
    cdef double norm[LANES]
    cdef double factor[LANES]
    cdef double k[LANES]
    cdef double* weights = tile.weights
    cdef double n = tile.n, variance, noise
    cdef Py_ssize_t i, rows
    cdef int lane

    _locate(tile, index)
    rows = tile.stop - tile.start
    lanes_fill(total, 0.0)
    lanes_fill(total_square, 0.0)
    lanes_fill(diagonal, 0.0)
    lanes_fill(norm, 0.0)
    for i in range(rows):
        _kernel(tile, index, tile.start + i, k)
        for lane in range(LANES):
            weights[i * LANES + lane] = k[lane]
            total[lane] += k[lane]
            total_square[lane] += k[lane] * k[lane]
    if tile.d == 1:
        _scalar_weights(tile, total, total_square, diagonal)
    else:
        _vector_weights(tile, diagonal)
    for i in range(rows):
        for lane in range(LANES):
            norm[lane] += weights[i * LANES + lane] * weights[i * LANES + lane]

    # The errors of adding up tied rows all lean one way, so they grow with the rows.
    noise = 1e-24 * max(1.0, rows / 1e4) ** 2
    for lane in range(LANES):
        if tile.scale == SAMPLE:
            # The triple sum is the sum of a_i^2 less its terms with j = k.
            variance = (norm[lane] - diagonal[lane]) * (n - 1) / (n - 2)
        elif tile.scale == PLUGIN:
            variance = tile.constant * total[lane] ** 3 * ((n - 1) / n) ** 2
        else:
            variance = norm[lane]
        # The two thresholds tell an exact zero from its rounding error.
        tile.usable[lane] = (
            norm[lane] > noise * total_square[lane] * total[lane] ** 2
            and variance > 1e-9 * norm[lane]
        )
        factor[lane] = 1.0 / sqrt(variance) if tile.usable[lane] else 0.0
        tile.factor[lane] = factor[lane]
        tile.count[lane] = (
            total[lane] ** 2 / total_square[lane] if tile.usable[lane] else 0.0
        )
    for i in range(rows):
        lanes_multiply(weights + i * LANES, factor)


cdef inline Py_ssize_t _select(Tile* tile, const Py_ssize_t* order) noexcept nogil:
    """List the places in `order` that hold the tile's rows, without branching."""
    cdef Py_ssize_t place, size = 0, start = tile.start, n = tile.n
    cdef size_t rows = tile.stop - tile.start
    cdef Py_ssize_t* members = tile.members
    for place in range(n):
        members[size] = place
        size += <size_t>(order[place] - start) < rows
    return size


cdef void _profile "mono_tile_profile"(
    void* pointer,
    const Py_ssize_t* order,
    const Py_ssize_t* level,
    Py_ssize_t lowest,
    Py_ssize_t highest,
    const Py_ssize_t* cuts,
    Py_ssize_t n_cuts,
    double* peak,
    double* peak_level,
    double* process,
) noexcept nogil:
    cdef Tile* tile = <Tile*>pointer
    cdef double running[LANES]
    cdef Py_ssize_t size = _select(tile, order)
    cdef Py_ssize_t k, place = 0, current, previous = -1, cut = 0
    cdef int lane
    lanes_fill(running, 0.0)
    lanes_fill(peak, -INFINITY)
    lanes_fill(peak_level, lowest)
    for k in range(size + 1):
        if k < size:
            place = tile.members[k]
            current = level[place]
        else:
            current = tile.n
        if current != previous:
            # The sum keeps this value at the levels from `previous` to `current - 1`.
            if previous <= highest and current > lowest:
                lanes_argmax(peak, peak_level, running, max(previous, lowest))
            while cut < n_cuts and cuts[cut] < current:
                for lane in range(LANES):
                    process[cut * LANES + lane] = running[lane]
                cut += 1
            previous = current
        if k < size:
            lanes_add(running, tile.weights + (order[place] - tile.start) * LANES)
    for lane in range(LANES):
        if not tile.usable[lane]:
            peak[lane] = -INFINITY


def profile(
    windows,
    const Py_ssize_t[::1] order,
    const Py_ssize_t[::1] level,
    Py_ssize_t lowest,
    Py_ssize_t highest,
    const Py_ssize_t[::1] cuts,
):
    """Each window's supremum over y, and the process at a few levels of y.

    `order` lists the rows by increasing y and `level` numbers the distinct values
    of y along it. The supremum runs from level `lowest` to `highest`. Returns the
    suprema (minus infinity in a window with no scale), their levels and the
    windows' effective sizes, each (tiles, LANES), and the process at the levels
    `cuts`, (tiles, cuts, LANES).
    """
    cdef _Workspace space = _Workspace(*windows)
    cdef Tile* tile = &space.tile
    if not order.shape[0] == level.shape[0] == tile.n or cuts.shape[0] == 0:
        raise ValueError("order, level and cuts do not fit x")
    cdef double[:, ::1] peak = np.empty((space.tiles, LANES))
    cdef double[:, ::1] peak_level = np.empty((space.tiles, LANES))
    cdef double[:, ::1] count = np.empty((space.tiles, LANES))
    cdef double[:, :, ::1] process = np.zeros((space.tiles, cuts.shape[0], LANES))
    cdef Py_ssize_t index
    cdef int lane
    for index in range(space.tiles):
        with nogil:
            _weights(tile, index)
            _profile(
                tile, &order[0], &level[0], lowest, highest, &cuts[0], cuts.shape[0],
                &peak[index, 0], &peak_level[index, 0], &process[index, 0, 0],
            )
            for lane in range(LANES):
                count[index, lane] = tile.count[lane]
        PyErr_CheckSignals()
    return (
        np.asarray(peak),
        np.asarray(peak_level).astype(np.intp),
        np.asarray(count),
        np.asarray(process),
    )


def extents(windows):
    """Each tile's first row, its last row plus one, and how many rows it reaches."""
    cdef _Workspace space = _Workspace(*windows)
    cdef Tile* tile = &space.tile
    cdef Py_ssize_t[:, ::1] extent = np.zeros((3, space.tiles), dtype=np.intp)
    cdef double k[LANES]
    cdef Py_ssize_t index, i
    for index in range(space.tiles):
        _locate(tile, index)
        extent[0, index], extent[1, index] = tile.start, tile.stop
        if tile.d == 1:
            extent[2, index] = tile.stop - tile.start
            continue
        for i in range(tile.start, tile.stop):
            _kernel(tile, index, i, k)
            extent[2, index] += _any(k)
        PyErr_CheckSignals()
    return np.asarray(extent)


def fill_weights(
    windows, Py_ssize_t first, Py_ssize_t last, Py_ssize_t start, double[:, ::1] out
):
    """Add the standardised weights of the tiles from `first` up to `last` to `out`.

    `out` has a column for each window, and the rows from `start` on. Returns which
    of its columns are windows with a scale.
    """
    cdef _Workspace space = _Workspace(*windows)
    cdef Tile* tile = &space.tile
    cdef unsigned char[::1] usable = np.zeros(out.shape[1], dtype=np.uint8)
    cdef Py_ssize_t index, i, column
    cdef int lane
    if first < 0 or last > space.tiles or (last - first) * LANES > out.shape[1]:
        raise ValueError("the tiles do not fit out")
    for index in range(first, last):
        _locate(tile, index)
        if tile.start < start or tile.stop > start + out.shape[0]:
            raise ValueError("the tiles do not fit out")
        column = (index - first) * LANES
        with nogil:
            _weights(tile, index)
            for i in range(tile.start, tile.stop):
                lanes_add(
                    &out[i - start, column], tile.weights + (i - tile.start) * LANES
                )
            for lane in range(LANES):
                usable[column + lane] = tile.usable[lane]
        PyErr_CheckSignals()
    return np.asarray(usable)


def scales(windows):
    """One over each window's scale, and its largest absolute standardised weight.

    The result is (2, tiles, LANES), and zero in a window with no scale.
    """
    cdef _Workspace space = _Workspace(*windows)
    cdef Tile* tile = &space.tile
    cdef double[:, :, ::1] out = np.empty((2, space.tiles, LANES))
    cdef double top[LANES]
    cdef Py_ssize_t index, i
    cdef int lane
    for index in range(space.tiles):
        with nogil:
            _weights(tile, index)
            lanes_fill(top, 0.0)
            for i in range(tile.stop - tile.start):
                for lane in range(LANES):
                    top[lane] = max(top[lane], fabs(tile.weights[i * LANES + lane]))
            for lane in range(LANES):
                out[0, index, lane], out[1, index, lane] = tile.factor[lane], top[lane]
        PyErr_CheckSignals()
    return np.asarray(out)


def bootstrap_suprema(
    windows,
    const Py_ssize_t[:, ::1] x_rows,
    const Py_ssize_t[:, ::1] y_levels,
    Py_ssize_t lowest,
    Py_ssize_t highest,
):
    """The statistic of each resample, whose x[x_rows[b, i]] has y_levels[b, i].

    Row numbers and levels lie in [0, n). A resample with no usable window gives zero.
    """
    cdef const double[:, ::1] x = windows[0]
    cdef double[:, ::1] resampled = np.array(x)
    cdef _Workspace space = _Workspace(resampled, *windows[1:])
    cdef Tile* tile = &space.tile
    cdef Py_ssize_t n = tile.n, draws = x_rows.shape[0]
    if not (x_rows.shape[1] == y_levels.shape[1] == n and y_levels.shape[0] == draws):
        raise ValueError("x_rows and y_levels do not fit x")
    cdef double[::1] suprema = np.full(draws, -np.inf)
    cdef Py_ssize_t[::1] x_slot = np.empty(n + 1, dtype=np.intp)
    cdef Py_ssize_t[::1] y_slot = np.empty(n + 1, dtype=np.intp)
    cdef Py_ssize_t[::1] order = np.empty(n, dtype=np.intp)
    cdef Py_ssize_t[::1] level = np.empty(n, dtype=np.intp)
    cdef double peak[LANES]
    cdef double peak_level[LANES]
    cdef Py_ssize_t draw, index, i, j, row, place
    cdef int lane
    with nogil:
        for draw in range(draws):
            _first_slots(&x_rows[draw, 0], n, &x_slot[0])
            _first_slots(&y_levels[draw, 0], n, &y_slot[0])
            for i in range(n):
                row, place = x_slot[x_rows[draw, i]], y_slot[y_levels[draw, i]]
                x_slot[x_rows[draw, i]] += 1
                y_slot[y_levels[draw, i]] += 1
                for j in range(tile.d):
                    resampled[row, j] = x[x_rows[draw, i], j]
                order[place], level[place] = row, y_levels[draw, i]
            for index in range(space.tiles):
                _weights(tile, index)
                _profile(
                    tile, &order[0], &level[0], lowest, highest, NULL, 0,
                    peak, peak_level, NULL,
                )
                for lane in range(LANES):
                    suprema[draw] = max(suprema[draw], peak[lane])
            if suprema[draw] == -INFINITY:
                suprema[draw] = 0.0
    return np.asarray(suprema)


cdef void _first_slots(
    const Py_ssize_t* keys, Py_ssize_t n, Py_ssize_t* slot
) noexcept nogil:
    """Counting sort: where the first item with each key goes."""
    cdef Py_ssize_t i
    for i in range(n + 1):
        slot[i] = 0
    for i in range(n):
        slot[keys[i] + 1] += 1
    for i in range(n):
        slot[i + 1] += slot[i]
