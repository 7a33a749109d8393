/* The vector loops of _binned.pyx. */
#ifndef MONO_BINNED_H
#define MONO_BINNED_H

#include <math.h>
#include <stddef.h>

#include "lanes.h"

/* One draw's largest shifted fall and rise. */
static MONO_CLONES void largest(
    double *best, const double *__restrict noise, const double *__restrict fall_shift,
    const double *__restrict rise_shift, ptrdiff_t count
) {
    double falls[LANES], rises[LANES];
    lanes_fill(falls, -INFINITY);
    lanes_fill(rises, -INFINITY);
    ptrdiff_t j = 0;
    for (; j + LANES <= count; j += LANES) EACH_LANE {
        double fall = fall_shift[j + lane] - noise[j + lane];
        double rise = rise_shift[j + lane] + noise[j + lane];
        falls[lane] = fall > falls[lane] ? fall : falls[lane];
        rises[lane] = rise > rises[lane] ? rise : rises[lane];
    }
    double fall = -INFINITY, rise = -INFINITY;
    for (int lane = 0; lane < LANES; lane++) {
        fall = falls[lane] > fall ? falls[lane] : fall;
        rise = rises[lane] > rise ? rises[lane] : rise;
    }
    for (; j < count; j++) {
        fall = fall_shift[j] - noise[j] > fall ? fall_shift[j] - noise[j] : fall;
        rise = rise_shift[j] + noise[j] > rise ? rise_shift[j] + noise[j] : rise;
    }
    best[0] = fall;
    best[1] = rise;
}

static MONO_CLONES void add_rows(
    double *__restrict out, const double *__restrict matrix, ptrdiff_t width, const int *row,
    const double *by, ptrdiff_t count
) {
    for (ptrdiff_t s = 0; s < count; s++)
        for (ptrdiff_t j = 0; j < width; j++) out[j] += by[s] * matrix[row[s] * width + j];
}

static MONO_CLONES void add_outer(
    double *__restrict out, const double *__restrict left, ptrdiff_t rows,
    const double *__restrict right, ptrdiff_t columns
) {
    for (ptrdiff_t i = 0; i < rows; i++)
        for (ptrdiff_t j = 0; j < columns; j++) out[i * columns + j] += left[i] * right[j];
}

#endif
