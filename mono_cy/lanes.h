/* Arithmetic on a tile: eight doubles, one cache line, one window in each lane. */
#ifndef MONO_LANES_H
#define MONO_LANES_H

#include <stdlib.h>

#define LANES 8

/* One copy of a function per instruction set, chosen when the module loads. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) \
    && !defined(MONO_PORTABLE)
#define MONO_DISPATCH
#define MONO_CLONES __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define MONO_CLONES
#endif

#if defined(__GNUC__)
#define MONO_INLINE static inline __attribute__((always_inline))
#else
#define MONO_INLINE static inline
#endif

/* GCC vectorises a comparison only in a loop that it has not unrolled first. */
#if defined(__GNUC__) && !defined(__clang__)
#define NOT_UNROLLED _Pragma("GCC unroll 1")
#define UNROLLED _Pragma("GCC unroll 16")
#else
#define NOT_UNROLLED
#define UNROLLED
#endif
#define EACH_LANE NOT_UNROLLED for (int lane = 0; lane < LANES; lane++)

MONO_INLINE void lanes_fill(double *out, double value) {
    EACH_LANE out[lane] = value;
}

MONO_INLINE void lanes_add(double *__restrict sum, const double *__restrict term) {
    EACH_LANE sum[lane] += term[lane];
}

MONO_INLINE void lanes_multiply(double *__restrict out, const double *__restrict by) {
    EACH_LANE out[lane] *= by[lane];
}

MONO_INLINE void lanes_max(double *__restrict best, const double *__restrict value) {
    EACH_LANE best[lane] = value[lane] > best[lane] ? value[lane] : best[lane];
}

/* Keep the larger value, and the label it came with. */
MONO_INLINE void lanes_argmax(double *__restrict best, double *__restrict where,
                              const double *__restrict value, double label) {
    EACH_LANE {
        double old = best[lane], new_ = value[lane], at = where[lane];
        where[lane] = new_ > old ? label : at;
        best[lane] = new_ > old ? new_ : old;
    }
}

/* Multiply by 1 - u^2 inside each window and by 0 outside. The margin keeps a
   point on a window's edge outside it however u was rounded. */
MONO_INLINE void lanes_parabola(double *__restrict out, double x,
                                const double *__restrict centre, double inverse_width) {
    EACH_LANE {
        double u = (x - centre[lane]) * inverse_width;
        double height = 1.0 - u * u;
        out[lane] *= height > 1e-12 ? height : 0.0;
    }
}

#endif
