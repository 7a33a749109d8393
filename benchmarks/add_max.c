/* The processor's add-and-max rate, on terms that stay in its nearest cache. */
#include <stddef.h>

#include "lanes.h"

#define SUMS (4 * LANES)

/* Add two rows of SUMS terms in turn to as many running sums, and keep their maxima. */
MONO_CLONES double add_max(const double *rows, ptrdiff_t steps) {
    double sum[SUMS] = {0}, best[SUMS] = {0}, total = 0.0;
    for (ptrdiff_t step = 0; step < steps; step++)
        UNROLLED for (int tile = 0; tile < SUMS; tile += LANES) {
            lanes_add(sum + tile, rows + (step & 1) * SUMS + tile);
            lanes_max(best + tile, sum + tile);
        }
    for (int lane = 0; lane < SUMS; lane++) total += best[lane];
    return total;
}
