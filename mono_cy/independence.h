/* The search for the largest |D| in _independence.pyx, a tile of levels at a time. */
#ifndef MONO_INDEPENDENCE_H
#define MONO_INDEPENDENCE_H

#include <math.h>
#include <stddef.h>

#include "lanes.h"

/* The rows from `first` up to `last`. Arrays by level are padded to a whole tile. */
typedef struct {
    const ptrdiff_t *code;
    const unsigned char *readable;
    const double *cdf;
    double *count;         /* the rows before the block at or below each level */
    double *added;         /* zeros, as scratch */
    unsigned char *marked; /* likewise, one for each tile */
    ptrdiff_t levels, first, last, best_row, best_level;
    double best;
} Block;

MONO_INLINE int lanes_exceed(const double *value, double limit) {
    long long any = 0;
    EACH_LANE any |= value[lane] > limit;
    return any != 0;
}

/* Follow D through the block at one level, noting each record. */
MONO_INLINE void block_follow(Block *block, ptrdiff_t level, double value) {
    for (ptrdiff_t row = block->first; row < block->last; row++) {
        value += (block->code[row] <= level) - block->cdf[level];
        if (fabs(value) > block->best + 1e-9 && block->readable[row]) {
            block->best = fabs(value);
            block->best_row = row;
            block->best_level = level;
        }
    }
}

/* Do so for a tile's levels at once, and then singly for those that hold a record. */
MONO_INLINE void block_visit(Block *block, ptrdiff_t level, const double *start) {
    double value[LANES], peak[LANES], cdf[LANES], levels[LANES];
    EACH_LANE {
        value[lane] = start[lane], peak[lane] = 0.0;
        cdf[lane] = block->cdf[level + lane], levels[lane] = (double)level + lane;
    }
    for (ptrdiff_t row = block->first; row < block->last; row++) {
        double code = (double)block->code[row];
        EACH_LANE value[lane] += (code <= levels[lane] ? 1.0 : 0.0) - cdf[lane];
        if (!block->readable[row]) continue;
        EACH_LANE {
            double size = fabs(value[lane]);
            peak[lane] = size > peak[lane] ? size : peak[lane];
        }
    }
    for (int lane = 0; lane < LANES; lane++)
        if (peak[lane] > block->best + 1e-9) block_follow(block, level + lane, start[lane]);
}

/* Within a block D(., y) can rise only at the rows below y, and fall only at the others.
   That bound rules out most tiles without visiting the rows. */
static MONO_CLONES void block_raise_best(Block *block) {
    const double *__restrict cdf = block->cdf;
    double *__restrict count = block->count, *__restrict added = block->added;
    double first = (double)block->first, size = (double)block->last - first, so_far = 0.0;
    for (ptrdiff_t row = block->first; row < block->last; row++) {
        added[block->code[row]] += 1.0;
        block->marked[block->code[row] / LANES] = 1;
    }
    for (ptrdiff_t level = 0; level < block->levels; level += LANES) {
        double below[LANES], start[LANES], bound[LANES];
        lanes_fill(below, so_far);
        if (block->marked[level / LANES]) {
            block->marked[level / LANES] = 0;
            for (int lane = 0; lane < LANES; lane++) {
                below[lane] = so_far += added[level + lane];
                added[level + lane] = 0.0;
            }
        }
        EACH_LANE {
            double f = cdf[level + lane];
            start[lane] = count[level + lane] - first * f;
            double up = start[lane] + below[lane] * (1.0 - f);
            double down = (size - below[lane]) * f - start[lane];
            bound[lane] = up > down ? up : down;
        }
        lanes_add(count + level, below);
        if (lanes_exceed(bound, block->best)) block_visit(block, level, start);
    }
}

#endif
