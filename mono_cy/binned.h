/* The vector loops of _binned.pyx. */
#ifndef MONO_BINNED_H
#define MONO_BINNED_H

#include <math.h>
#include <stddef.h>

#include "lanes.h"

/* The largest of shift + sign * noise. */
static MONO_CLONES float largest(
    const float *__restrict shift, const float *__restrict noise, float sign, ptrdiff_t count
) {
    float best[4 * LANES], found = -INFINITY;
    ptrdiff_t j = 0;
    for (int k = 0; k < 4 * LANES; k++) best[k] = -INFINITY;
    for (; j + 4 * LANES <= count; j += 4 * LANES)
        NOT_UNROLLED for (int k = 0; k < 4 * LANES; k++) {
            float value = shift[j + k] + sign * noise[j + k];
            best[k] = value > best[k] ? value : best[k];
        }
    NOT_UNROLLED for (ptrdiff_t k = 0; k < count - j; k++) {
        float value = shift[j + k] + sign * noise[j + k];
        best[k] = value > best[k] ? value : best[k];
    }
    for (int width = 2 * LANES; width >= 4; width /= 2)
        NOT_UNROLLED for (int k = 0; k < width; k++)
            best[k] = best[k + width] > best[k] ? best[k + width] : best[k];
    for (int k = 0; k < 4; k++) found = best[k] > found ? best[k] : found;
    return found;
}

/* A sparse design times a matrix, four columns at a time so that sums stay in registers. */
static MONO_CLONES void add_rows(
    double *__restrict out, const double *__restrict matrix, ptrdiff_t width, const int *row,
    const double *by, ptrdiff_t n, ptrdiff_t slots
) {
    for (ptrdiff_t i = 0; i < n; i++, out += width, row += slots, by += slots) {
        ptrdiff_t j = 0;
        for (; j + 4 <= width; j += 4) {
            double sum[4] = {0, 0, 0, 0};
            for (ptrdiff_t s = 0; s < slots; s++)
                NOT_UNROLLED for (int k = 0; k < 4; k++)
                    sum[k] += by[s] * matrix[row[s] * width + j + k];
            for (int k = 0; k < 4; k++) out[j + k] = sum[k];
        }
        for (; j < width; j++) {
            double sum = 0;
            for (ptrdiff_t s = 0; s < slots; s++) sum += by[s] * matrix[row[s] * width + j];
            out[j] = sum;
        }
    }
}

/* For each row, add weight (base[cell] + slope[cell] y) to out[place]. */
static MONO_CLONES void add_lines(
    double *__restrict out, const double *__restrict base, const double *__restrict slope,
    ptrdiff_t width, const ptrdiff_t *place, const ptrdiff_t *cell, const double *weight,
    const double *y, ptrdiff_t n
) {
    for (ptrdiff_t i = 0; i < n; i++) {
#if defined(__GNUC__)
        /* The places are scattered over more memory than the cache holds. */
        for (ptrdiff_t j = 0; i + 16 < n && j < width + LANES - 1; j += LANES)
            __builtin_prefetch(out + place[i + 16] * width + (j < width ? j : width - 1), 1);
#endif
        double *sum = out + place[i] * width, w = weight[i], own = y[i];
        ptrdiff_t first = cell[i] * width;
        for (ptrdiff_t j = 0; j < width; j++)
            sum[j] += w * (base[first + j] + slope[first + j] * own);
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
