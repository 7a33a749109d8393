/* The Gaussian kernel over an array. The C library's exp does not vectorise everywhere. */
#ifndef MONO_GAUSSIAN_H
#define MONO_GAUSSIAN_H

#include <stddef.h>
#include <stdint.h>

#include "lanes.h"

/* Replace each squared distance by exp(-min(square - nearest, most) / 2), to 1e-13.
   `most` may not exceed 1400. It is 2^k exp(r), with k whole and a series for r within log(2) / 2. */
static MONO_CLONES void gaussian_weights(
    double *__restrict square, double nearest, double most, ptrdiff_t n
) {
    const double rounder = 6755399441055744.0 + 1023.0; /* leaves k's exponent bits */
    for (ptrdiff_t i = 0; i < n; i++) {
        double excess = square[i] - nearest, t = -0.5 * (excess < most ? excess : most);
        union { double value; uint64_t bits; } power = {t * 1.4426950408889634 + rounder};
        double r = t - (power.value - rounder) * 0.6931471805599453;
        double r2 = r * r, r4 = r2 * r2;
        double low = (1.0 + r) + r2 * (1.0 / 2 + r * (1.0 / 6));
        double middle = (1.0 / 24 + r * (1.0 / 120)) + r2 * (1.0 / 720 + r * (1.0 / 5040));
        double high = (1.0 / 40320 + r * (1.0 / 362880))
            + r2 * (1.0 / 3628800 + r * (1.0 / 39916800));
        power.bits <<= 52;
        square[i] = power.value * (low + r4 * (middle + r4 * high));
    }
}

#endif
