/* The vector loops of the simplex. Arrays are padded to BATCH. */
#ifndef MONO_SIMPLEX_H
#define MONO_SIMPLEX_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "lanes.h"

#if defined(__GNUC__) /* not every module that includes this file uses all of it */
#define MONO_LOOP static MONO_CLONES __attribute__((unused))
#else
#define MONO_LOOP static
#endif

#define BATCH 64
#define EACH_ROW for (int row = 0; row < BATCH; row++)

#define SCREEN_ARGUMENTS                                                        \
    const float *__restrict columns, ptrdiff_t stride, ptrdiff_t p, ptrdiff_t rows, \
    const float *__restrict side, const float *__restrict coef, float margin,   \
    int32_t *__restrict listed

MONO_LOOP ptrdiff_t screen_plain(SCREEN_ARGUMENTS) {
    ptrdiff_t count = 0;
    for (ptrdiff_t start = 0; start < rows; start += BATCH) {
        const float *column = columns + start;
        float gap[BATCH];
        unsigned char flag[BATCH];
        EACH_ROW gap[row] = column[p * stride + row];
        for (ptrdiff_t k = 0; k < p; k++, column += stride)
            EACH_ROW gap[row] -= coef[k] * column[row];
        EACH_ROW flag[row] = side[start + row] * gap[row] < margin;
        for (int first = 0; first < BATCH; first += 8) {
            uint64_t any;
            memcpy(&any, flag + first, 8);
            for (int row = first; any && row < first + 8; row++) {
                listed[count] = (int32_t)(start + row);
                count += flag[row];
            }
        }
    }
    return count;
}

#ifdef MONO_DISPATCH
#include <immintrin.h>

/* Compilers do not turn a loop into a compress instruction, which is worth a factor
   of three here. The arithmetic is that of screen_plain. */
__attribute__((target("avx512f,popcnt")))
MONO_INLINE ptrdiff_t screen_sized(SCREEN_ARGUMENTS) {
    ptrdiff_t count = 0;
    __m512i index = _mm512_set_epi32(15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0);
    for (ptrdiff_t start = 0; start < rows; start += 16) {
        __m512 gap = _mm512_loadu_ps(columns + p * stride + start);
        for (ptrdiff_t k = 0; k < p; k++)
            gap -= coef[k] * _mm512_loadu_ps(columns + k * stride + start);
        gap *= _mm512_loadu_ps(side + start);
        __mmask16 flags = _mm512_cmp_ps_mask(gap, _mm512_set1_ps(margin), _CMP_LT_OQ);
        _mm512_storeu_si512(listed + count, _mm512_maskz_compress_epi32(flags, index));
        count += __builtin_popcount(flags);
        index = _mm512_add_epi32(index, _mm512_set1_epi32(16));
    }
    return count;
}

__attribute__((target("avx512f,popcnt")))
static ptrdiff_t screen_wide(SCREEN_ARGUMENTS) {
    if (p == 3) return screen_sized(columns, stride, 3, rows, side, coef, margin, listed);
    return screen_sized(columns, stride, p, rows, side, coef, margin, listed);
}
#endif

/* List the rows with side * (column p - columns 0..p-1 . coef) below the margin.
   A side of NaN keeps a row out. */
static ptrdiff_t simplex_screen(SCREEN_ARGUMENTS) {
#ifdef MONO_DISPATCH
    if (__builtin_cpu_supports("avx512f"))
        return screen_wide(columns, stride, p, rows, side, coef, margin, listed);
#endif
    return screen_plain(columns, stride, p, rows, side, coef, margin, listed);
}

MONO_INLINE double lanes_total(const double *part) {
    return ((part[0] + part[4]) + (part[2] + part[6]))
        + ((part[1] + part[5]) + (part[3] + part[7]));
}

/* Turn each row's distance from the fit and rate of approach into the step at which
   they meet (infinite if not within the limit), and its weight into the slope's gain.
   Returns the sum of the gains. */
MONO_LOOP double simplex_steps(
    const double *__restrict gaps, const double *__restrict rates, ptrdiff_t count,
    double least, double limit, double *__restrict steps, double *__restrict gains
) {
    double total[LANES] = {0};
    for (ptrdiff_t start = 0; start < count; start += LANES)
        EACH_LANE {
            double rate = rates[start + lane], step = gaps[start + lane] / rate;
            double gain = gains[start + lane] * rate;
            int met = (rate > least) & (step <= limit);
            steps[start + lane] = met ? step : INFINITY;
            total[lane] += gains[start + lane] = met ? gain : 0.0;
        }
    return lanes_total(total);
}

/* The place of the least step by which the gains reach `wanted`; failing that, of the
   largest finite step, or -1. Candidates are tried in halving strides, which costs
   about log(count) sums whether or not the steps are sorted. */
MONO_LOOP ptrdiff_t simplex_select(
    const double *__restrict steps, const double *__restrict gains, ptrdiff_t count,
    double wanted
) {
    double low = -INFINITY, high = INFINITY;
    ptrdiff_t enough = -1, short_of = -1, stride = 1;
    while (2 * stride <= count) stride *= 2;
    for (; stride; stride /= 2)
        for (ptrdiff_t place = stride - 1; place < count; place += 2 * stride) {
            double step = steps[place], total[LANES] = {0};
            if (!((low < step) & (step < high))) continue;
            for (ptrdiff_t start = 0; start < count; start += LANES)
                EACH_LANE {
                    double gain = gains[start + lane];
                    total[lane] += steps[start + lane] <= step ? gain : 0.0;
                }
            int reached = lanes_total(total) >= wanted;
            high = reached ? step : high;
            enough = reached ? place : enough;
            low = reached ? low : step;
            short_of = reached ? short_of : place;
        }
    return enough >= 0 ? enough : short_of;
}

/* Copy a column to single precision, over its largest size, and return that size. */
MONO_LOOP double simplex_shrink(
    const double *__restrict x, ptrdiff_t rows, float *__restrict rough
) {
    double part[LANES] = {0}, size[LANES], largest = 0.0;
    for (ptrdiff_t start = 0; start < rows; start += LANES) {
        EACH_LANE size[lane] = fabs(x[start + lane]);
        lanes_max(part, size);
    }
    for (int lane = 0; lane < LANES; lane++)
        largest = part[lane] > largest ? part[lane] : largest;
    double scale = largest > 1e-300 ? 1.0 / largest : 0.0;
    for (ptrdiff_t row = 0; row < rows; row++) rough[row] = (float)(scale * x[row]);
    return largest;
}

/* Set every row's side of a fit. A residual within `zero` yields to that of the nudge. */
MONO_LOOP void simplex_sides(
    const double *__restrict design, ptrdiff_t stride, ptrdiff_t p, ptrdiff_t rows,
    const double *__restrict response, const double *__restrict coef,
    const double *__restrict nudge, const double *__restrict nudge_coef, double zero,
    const double *__restrict weight, double *__restrict below, float *__restrict side
) {
    for (ptrdiff_t start = 0; start < rows; start += BATCH) {
        double real[BATCH], nudged[BATCH];
        EACH_ROW real[row] = response[start + row], nudged[row] = nudge[start + row];
        for (ptrdiff_t k = 0; k < p; k++)
            EACH_ROW {
                real[row] -= coef[k] * design[k * stride + start + row];
                nudged[row] -= nudge_coef[k] * design[k * stride + start + row];
            }
        EACH_ROW {
            double first = real[row], second = nudged[row];
            double under = (fabs(first) > zero ? first : second) < 0.0 ? 1.0 : 0.0;
            below[start + row] = under;
            real[row] = weight[start + row] > 0.0 ? 1.0 - 2.0 * under : NAN;
        }
        EACH_ROW side[start + row] = (float)real[row];
    }
}

/* Sum weight * x over all rows, over those below the fit, and in absolute value. */
MONO_LOOP void simplex_sums(
    const double *__restrict x, const double *__restrict weight,
    const double *__restrict below, ptrdiff_t rows, double *__restrict sums
) {
    double all[LANES] = {0}, under[LANES] = {0}, size[LANES] = {0};
    for (ptrdiff_t start = 0; start < rows; start += LANES)
        EACH_LANE {
            double term = weight[start + lane] * x[start + lane];
            all[lane] += term;
            under[lane] += term * below[start + lane];
            size[lane] += fabs(term);
        }
    sums[0] = lanes_total(all);
    sums[1] = lanes_total(under);
    sums[2] = lanes_total(size);
}

#endif
