/* The vector loops of _binned.pyx. */
#ifndef MONO_BINNED_H
#define MONO_BINNED_H

#include <stddef.h>

#include "lanes.h"

/* Draws taken at once: enough sums to hide an addition's latency. */
#define DRAWS (4 * LANES)

/* Raise each draw's largest fall and rise by one window's contrast. */
static MONO_CLONES void raise_by_window(
    double *__restrict falls, double *__restrict rises, const double *__restrict noise,
    const double *__restrict weight, ptrdiff_t bins, double scale, double fall_shift,
    double rise_shift
) {
    double sum[DRAWS] = {0};
    for (ptrdiff_t j = 0; j < bins; j++)
        for (int b = 0; b < DRAWS; b++) sum[b] += weight[j] * noise[j * DRAWS + b];
    NOT_UNROLLED for (int b = 0; b < DRAWS; b++) {
        double fall = fall_shift - scale * sum[b], rise = rise_shift + scale * sum[b];
        falls[b] = fall > falls[b] ? fall : falls[b];
        rises[b] = rise > rises[b] ? rise : rises[b];
    }
}

static MONO_CLONES void add_outer(
    double *__restrict out, const double *__restrict left, ptrdiff_t rows,
    const double *__restrict right, ptrdiff_t columns
) {
    for (ptrdiff_t i = 0; i < rows; i++)
        for (ptrdiff_t j = 0; j < columns; j++) out[i * columns + j] += left[i] * right[j];
}

#endif
