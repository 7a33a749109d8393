/* The vector loops of `screened_suprema`, in _running_max.pyx. */
#ifndef MONO_RUNNING_MAX_H
#define MONO_RUNNING_MAX_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>

#include "lanes.h"

#if defined(__GNUC__)
#define PREFETCH(address) __builtin_prefetch(address)
#else
#define PREFETCH(address)
#endif
#define AHEAD 32

/* A row's first feature is 1, so that place holds its cell instead. */
MONO_INLINE void add_features(double *__restrict sum, const double *__restrict row) {
    static const double one[LANES] = {1}, others[LANES] = {0, 1, 1, 1, 1, 1, 1, 1};
    EACH_LANE sum[lane] += row[lane] * others[lane] + one[lane];
}

/* Leave in each line of `below` the features' sum over the rows in earlier cells. */
static MONO_CLONES void sum_features(
    double *__restrict below, ptrdiff_t cells, const double *__restrict rows,
    const int32_t *order, ptrdiff_t size, ptrdiff_t remaining
) {
    double total[LANES] = {0};
    for (ptrdiff_t i = 0; i < (cells + 1) * LANES; i++) below[i] = 0.0;
    for (ptrdiff_t i = 0; i < size; i++) {
        if (i + AHEAD < remaining) PREFETCH(rows + (ptrdiff_t)order[i + AHEAD] * LANES);
        const double *row = rows + (ptrdiff_t)order[i] * LANES;
        add_features(below + ((ptrdiff_t)row[0] + 1) * LANES, row);
    }
    for (double *line = below; line <= below + cells * LANES; line += LANES)
        EACH_LANE line[lane] = total[lane] += line[lane];
}

/* Move each window's sum past a block of rows. On the way it cannot have exceeded
   the mean of its two ends by more than half the block's absolute weights. */
static MONO_CLONES void raise_ceilings(
    double *__restrict ceilings, double *__restrict sums, ptrdiff_t windows,
    const double *__restrict below, const int32_t *__restrict spans,
    const double *__restrict coefficients, const double *__restrict largest, int read
) {
    for (ptrdiff_t w = 0; w < windows; w++) {
        const double *low = below + spans[2 * w] * LANES;
        const double *high = below + spans[2 * w + 1] * LANES;
        double term[LANES], half[4];
        EACH_LANE term[lane] = (high[lane] - low[lane]) * coefficients[w * LANES + lane];
        NOT_UNROLLED for (int k = 0; k < 4; k++) half[k] = term[k] + term[k + 4];
        double step = (half[0] + half[2]) + (half[1] + half[3]);
        double top = sums[w] + 0.5 * (step + (high[0] - low[0]) * largest[w]);
        if (read) ceilings[w] = top > ceilings[w] ? top : ceilings[w];
        sums[w] += step;
    }
}

/* The largest standardised sum of one tile, over the rows at `places` of an order. */
static MONO_CLONES double tile_supremum(
    const double *__restrict tile, const double *__restrict rows, ptrdiff_t n,
    const int32_t *order, const int32_t *readings, const int32_t *places, ptrdiff_t size
) {
    const double *centre = tile, *square = tile + LANES, *offset = tile + 2 * LANES;
    const double *factor = tile + 3 * LANES;
    double running[LANES] = {0}, best[LANES], supremum = -INFINITY;
    int32_t seen = 0;
    lanes_fill(best, -INFINITY);
    for (ptrdiff_t i = 0; i < size; i++) {
        if (i + AHEAD < size) PREFETCH(rows + (ptrdiff_t)order[places[i + AHEAD]] * LANES);
        if (readings[places[i]] != seen) lanes_max(best, running);
        seen = readings[places[i]];
        const double *row = rows + (ptrdiff_t)order[places[i]] * LANES;
        double x = row[1], s0 = 2.0 * n * x, s1 = row[3], s2 = row[5] - x * x * s0;
        EACH_LANE {
            double c = centre[lane], k = square[lane] - (x - c) * (x - c);
            double balance = offset[lane] + (square[lane] - c * c) * s0 + 2 * c * s1 - s2;
            running[lane] += (k > 1e-12 * square[lane] ? k : 0.0) * balance;
        }
    }
    if (readings[n] != seen) lanes_max(best, running);
    for (int lane = 0; lane < LANES; lane++)
        if (factor[lane] > 0 && factor[lane] * best[lane] > supremum)
            supremum = factor[lane] * best[lane];
    return supremum;
}

#endif
