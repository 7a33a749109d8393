/* The loops of `screened_suprema`, in _running_max.pyx, which describes the arrays. */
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
/* Few draws end below this, so lower ceilings are not worth tightening. */
#define LOW_DRAW 1.5

typedef struct {
    double centre[LANES], square[LANES], offset[LANES], factor[LANES];
    double largest[LANES], margin[LANES], coefficients[LANES][LANES];
} Tile;

typedef struct {
    ptrdiff_t n, block, cells, n_tiles;
    const double *rows;
    const Tile *tiles;
    const int32_t *readings, *extents, *spans;
    double *below, *sums, *ceilings; /* scratch, as is `places` */
    int32_t *places;
} Screen;

MONO_INLINE const double *row_at(const Screen *screen, ptrdiff_t row) {
    return screen->rows + row * LANES;
}

/* Leave in each line of `below` the features' sum over a block's rows in earlier cells. */
MONO_INLINE void sum_features(const Screen *screen, const int32_t *order,
                              ptrdiff_t start, ptrdiff_t stop) {
    /* The first feature is 1, so its place holds the row's cell instead. */
    static const double one[LANES] = {1}, others[LANES] = {0, 1, 1, 1, 1, 1, 1, 1};
    double *below = screen->below, total[LANES] = {0}, features[LANES];
    ptrdiff_t size = (screen->cells + 1) * LANES;
    for (ptrdiff_t i = 0; i < size; i++) below[i] = 0.0;
    for (ptrdiff_t i = start; i < stop; i++) {
        if (i + AHEAD < screen->n) PREFETCH(row_at(screen, order[i + AHEAD]));
        const double *row = row_at(screen, order[i]);
        EACH_LANE features[lane] = row[lane] * others[lane] + one[lane];
        lanes_add(below + ((ptrdiff_t)row[0] + 1) * LANES, features);
    }
    for (double *line = below; line < below + size; line += LANES)
        EACH_LANE line[lane] = total[lane] += line[lane];
}

MONO_INLINE void add_pairs(double *__restrict out, const double *__restrict in, int size) {
    for (int k = 0; k < size; k += LANES)
        EACH_LANE out[k + lane] = in[2 * (k + lane)] + in[2 * (k + lane) + 1];
}

/* Each window's sum of weights over the block in `below`, and its number of rows. */
MONO_INLINE void sum_windows(double *__restrict step, double *__restrict count,
                             const Screen *screen, ptrdiff_t index) {
    const int32_t *span = screen->spans + 2 * LANES * index;
    double terms[8 * LANES], pairs[4 * LANES], fours[2 * LANES];
    UNROLLED for (int w = 0; w < LANES; w++) {
        const double *low = screen->below + (ptrdiff_t)span[2 * w] * LANES;
        const double *high = screen->below + (ptrdiff_t)span[2 * w + 1] * LANES;
        const double *by = screen->tiles[index].coefficients[w];
        EACH_LANE terms[w * LANES + lane] = (high[lane] - low[lane]) * by[lane];
        count[w] = high[0] - low[0];
    }
    add_pairs(pairs, terms, 4 * LANES);
    add_pairs(fours, pairs, 2 * LANES);
    add_pairs(step, fours, LANES);
}

/* Each window's largest readable sum of the rows from `start` on, added one by one. */
MONO_INLINE void walk(double *__restrict out, const Screen *screen, ptrdiff_t index,
                      const int32_t *order, ptrdiff_t start, ptrdiff_t stop) {
    const Tile *tile = screen->tiles + index;
    const int32_t *readings = screen->readings;
    int32_t *places = screen->places, seen = readings[start];
    uint32_t first = screen->extents[2 * index];
    uint32_t rows = screen->extents[2 * index + 1] - first;
    double running[LANES] = {0}, best[LANES];
    ptrdiff_t size = 0;
    for (ptrdiff_t place = start; place < stop; place++) {
        places[size] = (int32_t)place;
        size += (uint32_t)order[place] - first < rows;
    }
    lanes_fill(best, -INFINITY);
    for (ptrdiff_t i = 0; i < size; i++) {
        if (i + AHEAD < size) PREFETCH(row_at(screen, order[places[i + AHEAD]]));
        if (readings[places[i]] != seen) lanes_max(best, running);
        seen = readings[places[i]];
        const double *row = row_at(screen, order[places[i]]);
        double x = row[1], s0 = 2.0 * screen->n * x, s1 = row[3], s2 = row[5] - x * x * s0;
        EACH_LANE {
            double c = tile->centre[lane], square = tile->square[lane];
            double k = square - (x - c) * (x - c);
            double balance = tile->offset[lane] + (square - c * c) * s0 + 2 * c * s1 - s2;
            running[lane] += (k > 1e-12 * square ? k : 0.0) * balance;
        }
    }
    if (readings[stop] != seen) lanes_max(best, running);
    EACH_LANE out[lane] = tile->factor[lane] * best[lane];
}

MONO_INLINE int any_above(const double *values, double level) {
    int64_t above = 0;
    EACH_LANE above |= values[lane] > level ? -1 : 0;
    return above != 0;
}

/* Put a ceiling on each window's running sum, a block of the order at a time. */
MONO_INLINE void find_ceilings(const Screen *screen, const int32_t *order) {
    double step[LANES], count[LANES], top[LANES], worth = LOW_DRAW;
    for (ptrdiff_t index = 0; index < screen->n_tiles; index++) {
        EACH_LANE screen->sums[index * LANES + lane] = screen->tiles[index].margin[lane];
        lanes_fill(screen->ceilings + index * LANES, -INFINITY);
    }
    for (ptrdiff_t start = 0, stop; start < screen->n; start = stop) {
        stop = start + screen->block < screen->n ? start + screen->block : screen->n;
        sum_features(screen, order, start, stop);
        int read = screen->readings[stop] > screen->readings[start];
        for (ptrdiff_t index = 0; index < screen->n_tiles; index++) {
            const double *largest = screen->tiles[index].largest;
            double *sums = screen->sums + index * LANES;
            sum_windows(step, count, screen, index);
            /* The positive weights add up to half of the sum and the absolute sum. */
            EACH_LANE top[lane] = sums[lane] + (step[lane] + count[lane] * largest[lane]) / 2;
            if (read && any_above(top, worth)) {
                walk(top, screen, index, order, start, stop);
                lanes_add(top, sums);
                EACH_LANE worth = top[lane] > worth ? top[lane] : worth;
            }
            if (read) lanes_max(screen->ceilings + index * LANES, top);
            lanes_add(sums, step);
        }
    }
}

/* Walk the whole order for the highest ceiling, until none is above the best sum. */
static MONO_CLONES double screened_supremum(Screen screen, const int32_t *order) {
    double supremum = -INFINITY, best[LANES];
    find_ceilings(&screen, order);
    for (;;) {
        ptrdiff_t highest = 0;
        for (ptrdiff_t w = 1; w < screen.n_tiles * LANES; w++)
            if (screen.ceilings[w] > screen.ceilings[highest]) highest = w;
        if (!(screen.ceilings[highest] > supremum)) return supremum;
        ptrdiff_t index = highest / LANES;
        walk(best, &screen, index, order, 0, screen.n);
        for (int lane = 0; lane < LANES; lane++)
            if (screen.tiles[index].factor[lane] > 0 && best[lane] > supremum)
                supremum = best[lane];
        lanes_fill(screen.ceilings + index * LANES, -INFINITY);
    }
}

#endif
