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
#define AHEAD 64
/* Few draws end below this, so lower ceilings are not worth tightening. */
#define LOW_DRAW 1.55

typedef struct {
    double centre[LANES], square[LANES], offset[LANES], factor[LANES];
    double largest[LANES], margin[LANES], coefficients[LANES][LANES];
} Tile;

typedef struct {
    int32_t start, stop, stride, cells[LANES][2];
} Reach;

/* A tile's state at the last look. */
typedef struct {
    double sum[LANES], count[LANES], ceiling[LANES];
} Look;

typedef struct {
    ptrdiff_t n, block, cells, n_tiles;
    const double *rows;
    const Tile *tiles;
    const Reach *reaches;
    const int32_t *readings;
    /* Scratch. A line for each cell sums the features in it, or in all before it. */
    double *within, *below;
    Look *looks;
    int32_t *places;
} Screen;

MONO_INLINE const double *row_at(const Screen *screen, ptrdiff_t row) {
    return screen->rows + row * LANES;
}

MONO_INLINE void add_rows(const Screen *screen, const int32_t *order, ptrdiff_t start,
                          ptrdiff_t stop) {
    /* The first feature is 1, so its place holds the row's cell instead. */
    static const double one[LANES] = {1}, others[LANES] = {0, 1, 1, 1, 1, 1, 1, 1};
    double total[LANES] = {0}, features[LANES];
    for (ptrdiff_t i = start; i < stop; i++) {
        if (i + AHEAD < screen->n) PREFETCH(row_at(screen, order[i + AHEAD]));
        const double *row = row_at(screen, order[i]);
        EACH_LANE features[lane] = row[lane] * others[lane] + one[lane];
        lanes_add(screen->within + (ptrdiff_t)row[0] * LANES, features);
    }
    for (ptrdiff_t cell = 0; cell < screen->cells; cell++) {
        lanes_add(total, screen->within + cell * LANES);
        EACH_LANE screen->below[(cell + 1) * LANES + lane] = total[lane];
    }
}

MONO_INLINE void add_pairs(double *__restrict out, const double *__restrict in, int size) {
    for (int k = 0; k < size; k += LANES)
        EACH_LANE out[k + lane] = in[2 * (k + lane)] + in[2 * (k + lane) + 1];
}

/* Each window's sum of weights over the rows added so far, and their number. */
MONO_INLINE void sum_windows(double *__restrict sum, double *__restrict count,
                             const Screen *screen, ptrdiff_t index) {
    const Reach *reach = screen->reaches + index;
    double terms[8 * LANES], pairs[4 * LANES], fours[2 * LANES];
    UNROLLED for (int w = 0; w < LANES; w++) {
        const double *low = screen->below + (ptrdiff_t)reach->cells[w][0] * LANES;
        const double *high = screen->below + (ptrdiff_t)reach->cells[w][1] * LANES;
        const double *by = screen->tiles[index].coefficients[w];
        EACH_LANE terms[w * LANES + lane] = (high[lane] - low[lane]) * by[lane];
        count[w] = high[0] - low[0];
    }
    add_pairs(pairs, terms, 4 * LANES);
    add_pairs(fours, pairs, 2 * LANES);
    add_pairs(sum, fours, LANES);
}

/* Each window's largest readable sum of the rows from `start` on, added one by one. */
MONO_INLINE void walk(double *__restrict out, const Screen *screen, ptrdiff_t index,
                      const int32_t *order, ptrdiff_t start, ptrdiff_t stop) {
    const Tile *tile = screen->tiles + index;
    const int32_t *readings = screen->readings;
    int32_t *places = screen->places, seen = readings[start];
    uint32_t first = screen->reaches[index].start;
    uint32_t rows = screen->reaches[index].stop - first;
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

/* Raise a tile's ceilings past the places from `start` up to `stop`. A ceiling that
   would be above `worth` is tightened by a walk. Returns the next `worth`. */
MONO_INLINE double look_at(const Screen *screen, ptrdiff_t index, const int32_t *order,
                           ptrdiff_t start, ptrdiff_t stop, double worth) {
    const Tile *tile = screen->tiles + index;
    Look *look = screen->looks + index;
    double sum[LANES], count[LANES], top[LANES];
    sum_windows(sum, count, screen, index);
    lanes_add(sum, tile->margin);
    if (screen->readings[stop] > screen->readings[start]) {
        /* To get from one sum to the other by way of the top takes absolute weights
           of 2 top - both sums. */
        EACH_LANE {
            double most = (count[lane] - look->count[lane]) * tile->largest[lane];
            top[lane] = (look->sum[lane] + sum[lane] + most) / 2;
        }
        if (any_above(top, worth)) {
            walk(top, screen, index, order, start, stop);
            lanes_add(top, look->sum);
            EACH_LANE worth = top[lane] > worth ? top[lane] : worth;
        }
        lanes_max(look->ceiling, top);
    }
    EACH_LANE look->sum[lane] = sum[lane], look->count[lane] = count[lane];
    return worth;
}

MONO_INLINE void find_ceilings(const Screen *screen, const int32_t *order) {
    double worth = LOW_DRAW;
    ptrdiff_t n = screen->n, block = screen->block;
    for (ptrdiff_t i = 0; i < screen->cells * LANES; i++) screen->within[i] = 0.0;
    lanes_fill(screen->below, 0.0);
    for (ptrdiff_t index = 0; index < screen->n_tiles; index++) {
        Look *look = screen->looks + index;
        EACH_LANE look->sum[lane] = screen->tiles[index].margin[lane];
        lanes_fill(look->count, 0.0);
        lanes_fill(look->ceiling, -INFINITY);
    }
    for (ptrdiff_t k = 0; k * block < n; k++) {
        ptrdiff_t stop = (k + 1) * block < n ? (k + 1) * block : n;
        add_rows(screen, order, k * block, stop);
        for (ptrdiff_t index = 0; index < screen->n_tiles; index++) {
            ptrdiff_t last = screen->reaches[index].stride - 1;
            if ((k & last) == last || stop == n)
                worth = look_at(screen, index, order, (k & ~last) * block, stop, worth);
        }
    }
}

/* Walk the whole order for the highest ceiling, until none is above the best sum. */
static MONO_CLONES double screened_supremum(Screen screen, const int32_t *order) {
    double supremum = -INFINITY, best[LANES];
    find_ceilings(&screen, order);
    for (;;) {
        ptrdiff_t highest = -1;
        double ceiling = supremum;
        for (ptrdiff_t index = 0; index < screen.n_tiles; index++)
            for (int lane = 0; lane < LANES; lane++)
                if (screen.looks[index].ceiling[lane] > ceiling)
                    ceiling = screen.looks[highest = index].ceiling[lane];
        if (highest < 0) return supremum;
        walk(best, &screen, highest, order, 0, screen.n);
        for (int lane = 0; lane < LANES; lane++)
            if (screen.tiles[highest].factor[lane] > 0 && best[lane] > supremum)
                supremum = best[lane];
        lanes_fill(screen.looks[highest].ceiling, -INFINITY);
    }
}

#endif
