"""Each window's own regression, and the scores that it leaves to independent units.

The rows starts[f]:starts[f + 1] share a fixed effect.
"""

import math
from types import SimpleNamespace

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from mono_cy._design cimport Design
from mono_cy._simplex cimport aligned

cdef extern from "local_fit.h" nogil:
    enum: LANES, TOTALS, TALLIES, MOMENTS, INFORMATION, PER_RESPONSE
    ctypedef struct Rows:
        Py_ssize_t slots, p, responses, effects, ways, bins
        const Py_ssize_t *starts
        const Py_ssize_t *bin
        const Py_ssize_t *unit
        const Py_ssize_t *counts
        const int *column
        const double *value
        const double *weight
        const double *size
        const double *g
        const double *products
    ctypedef struct Tiles:
        const unsigned char *active
        const double *height
        const double *balance
        const double *cut
        const double *centre
        double *gram
        double *sums
        double *raw
        double *totals
        double *by_response
        double *by_unit
        double *by_bin
    void fit_windows(const Rows *rows, const Tiles *tiles)
    void centre_stratum(
        double *scores, Py_ssize_t units, Py_ssize_t stride, Py_ssize_t length,
        double share,
    )
    double restoring(double leverage, double least)
    void gather_stratum(
        double *by_unit, Py_ssize_t first, Py_ssize_t stop, Py_ssize_t responses,
        double share, double least, const double *information, const double *mass,
        double *moments, const double *sign, double *sketch, Py_ssize_t multipliers,
    )

TOTAL_NAMES = """
    information kept gross levers design design_2 pool sizes rows effects rank
"""
RESPONSE_NAMES = "slope squares errors weighted weighted_2 cubes"
MOMENT_NAMES = "mass mass_2 shares shares_2 one_sided"


def window_scores(
    Design design,
    const double[:, ::1] g,
    const double[::1] weight,
    const double[::1] size,
    const Py_ssize_t[::1] bin_,
    const Py_ssize_t[::1] starts,
    const Py_ssize_t[:, ::1] unit,
    const Py_ssize_t[:, ::1] strata,
    const double[:, ::1] losses,
    const double[::1] sign,
    Py_ssize_t multipliers,
    height,
    balance,
    centre,
    cut,
):
    """Regress the balance and each response on the design, in each window.

    `unit` has a column for each way of cutting the rows into units. A stratum is its
    (first unit, stop, way), and its `losses` are the share of its total that each unit
    gives up, and the least leverage. With `cut`, a window's response is g > cut.

    It returns the sums that local_fit.h describes, by name, with windows on the last
    axis. `by_units` has each way's squared scores, `net` each bin's sum of k a, and
    `sketch`, for each multiplier and response, the signed sum of its units.
    """
    cdef Py_ssize_t p = design.width, L = g.shape[1], ways = unit.shape[1], k, h
    cdef Py_ssize_t windows = len(height), bins = height.shape[1]
    cdef Py_ssize_t blocks = (windows + LANES - 1) // LANES
    design.check((size.shape[0], unit.shape[0], starts[starts.shape[0] - 1]))
    multipliers = min(multipliers, sign.shape[0])
    centre = np.zeros(windows) if centre is None else centre
    if balance.shape != height.shape or len(centre) != windows or (
        cut is not None and (len(cut), L) != (windows, 1)
    ):
        raise ValueError("the windows do not fit together")
    cdef double[:, :, ::1] by_bin = design.products(g, weight, bin_, bins)
    bin_mass = np.asarray(by_bin)[:, p, p]

    cdef double[:, :, ::1] heights = tiled(height), balances = tiled(balance)
    cdef Py_ssize_t[::1] counts = np.bincount(bin_, minlength=bins)
    cdef double[:, :, ::1] own = tiled(
        np.column_stack([height @ bin_mass, centre, centre if cut is None else cut])
    )
    cdef unsigned char[:, ::1] active = np.any(heights, axis=2).view(np.uint8)
    cdef double[:, ::1] gram = tiles_of(((p + 1 + L) * (p + 1),))
    cdef double[:, :, ::1] scratch = tiles_of((2, p + 1 + L))
    cdef double[:, :, ::1] by_unit = tiles_of((sign.shape[0], TALLIES + L))
    cdef double[:, :, ::1] net = tiles_of((blocks, bins))
    cdef double[:, :, ::1] totals = tiles_of((blocks, TOTALS))
    cdef double[:, :, :, ::1] by_response = tiles_of((blocks, L, PER_RESPONSE))
    cdef double[:, :, :, ::1] moments = tiles_of((blocks, ways, MOMENTS + L))
    cdef double[:, :, :, ::1] sketch = tiles_of((blocks, multipliers, L))

    cdef Rows rows = Rows(
        design.slots, p, L, starts.shape[0] - 1, ways, bins, &starts[0], &bin_[0],
        &unit[0, 0], &counts[0], NULL, NULL, &weight[0], &size[0], &g[0, 0],
        &by_bin[0, 0, 0],
    )
    if rows.slots:
        rows.column, rows.value = &design.column[0, 0], &design.value[0, 0]
    cdef Tiles tiles
    for k in range(blocks):
        tiles = Tiles(
            &active[k, 0], &heights[k, 0, 0], &balances[k, 0, 0], NULL, &own[k, 1, 0],
            &gram[0, 0], &scratch[0, 0, 0], &scratch[1, 0, 0], &totals[k, 0, 0],
            &by_response[k, 0, 0, 0], &by_unit[0, 0, 0], &net[k, 0, 0],
        )
        if cut is not None:
            tiles.cut = &own[k, 2, 0]
        with nogil:
            fit_windows(&rows, &tiles)
            for h in range(strata.shape[0]):
                gather_stratum(
                    tiles.by_unit, strata[h, 0], strata[h, 1], L, losses[h, 0],
                    losses[h, 1], &totals[k, INFORMATION, 0], &own[k, 0, 0],
                    &moments[k, strata[h, 2], 0, 0], &sign[0], &sketch[k, 0, 0, 0],
                    multipliers,
                )
        PyErr_CheckSignals()
    by_way = untiled(moments, windows)
    by_name = untiled(by_response, windows).swapaxes(0, 1)
    return SimpleNamespace(
        **dict(zip(TOTAL_NAMES.split(), untiled(totals, windows))),
        **dict(zip(RESPONSE_NAMES.split(), by_name)),
        **dict(zip(MOMENT_NAMES.split(), by_way.swapaxes(0, 1))),
        by_units=by_way[:, MOMENTS:],
        net=untiled(net, windows),
        sketch=untiled(sketch, windows),
    )


cdef tiles_of(tuple shape):
    """Zeros, with each tile on a cache line of its own."""
    return aligned(math.prod(shape), LANES, float).reshape(*shape, LANES)


cdef tiled(values):
    """From (windows, c) to (blocks, c, lanes), with zeros in the spare lanes."""
    padded = np.zeros(((len(values) + LANES - 1) // LANES * LANES, values.shape[1]))
    padded[:len(values)] = values
    return padded.reshape(-1, LANES, values.shape[1]).transpose(0, 2, 1).copy()


cdef untiled(tiles, Py_ssize_t windows):
    lanes = np.moveaxis(tiles, 0, -2)
    return lanes.reshape(lanes.shape[:lanes.ndim - 2] + (-1,))[..., :windows]


def restore(
    double[:, :, ::1] scores,
    const double[:, ::1] leverage,
    const Py_ssize_t[:, ::1] strata,
    const double[:, ::1] losses,
):
    """Centre and scale scores[unit, response, j] in place, as `window_scores` does."""
    cdef Py_ssize_t L = scores.shape[1], width = scores.shape[2], h, u, level, j
    cdef double factor
    if (leverage.shape[0], leverage.shape[1]) != (scores.shape[0], width):
        raise ValueError("the scores and the leverages do not fit together")
    with nogil:
        for h in range(strata.shape[0]):
            centre_stratum(
                &scores[strata[h, 0], 0, 0], strata[h, 1] - strata[h, 0], L * width,
                L * width, losses[h, 0],
            )
            for u in range(strata[h, 0], strata[h, 1]):
                for j in range(width):
                    factor = restoring(leverage[u, j], losses[h, 1])
                    for level in range(L):
                        scores[u, level, j] *= factor
