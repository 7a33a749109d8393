/* The single-precision loops of _certified_quantile.pyx. Arrays are padded to BATCH rows. */
#ifndef MONO_CERTIFIED_QUANTILE_H
#define MONO_CERTIFIED_QUANTILE_H

#include "simplex.h"

#define MOST_TERMS 5
#define NEAR 64
#define WIDTH 16
#define ROWS_PER_SUM 256
#define EACH_FLOAT NOT_UNROLLED for (int lane = 0; lane < WIDTH; lane++)
#define EACH_NEAR NOT_UNROLLED for (int i = 0; i < NEAR; i++)

typedef struct {
    const float *columns; /* the terms, the constant first, and then the response */
    const float *kernel, *factor;
    float *marks; /* out: each row's weight, and then its claim to be left out */
    ptrdiff_t stride, p, rows;
    float coef[MOST_TERMS], tau, doubt, light;
    /* Out: the sums of weight * (tau - below) * term, and of weight * |term|. */
    double pull[MOST_TERMS], size[MOST_TERMS];
    double doubtful; /* out: the weight of the rows within `doubt` of the fit */
} Survey;

MONO_INLINE void survey_sized(
    Survey *survey, const int p, const float *__restrict columns,
    const float *__restrict kernel, const float *__restrict factor,
    float *__restrict weights, float *__restrict claims
) {
    const Survey s = *survey;
    double sums[2 * MOST_TERMS + 1][LANES] = {{0}};
    for (ptrdiff_t first = 0; first < s.rows; first += ROWS_PER_SUM) {
        ptrdiff_t last = first + ROWS_PER_SUM < s.rows ? first + ROWS_PER_SUM : s.rows;
        float part[2 * MOST_TERMS + 1][WIDTH];
        UNROLLED for (int k = 0; k <= 2 * p; k++) EACH_FLOAT part[k][lane] = 0.0f;
        for (ptrdiff_t start = first; start < last; start += WIDTH)
            EACH_FLOAT {
                ptrdiff_t row = start + lane;
                float weight = kernel[row] * factor[row];
                float gap = columns[p * s.stride + row] - s.coef[0];
                UNROLLED for (int k = 1; k < p; k++)
                    gap -= s.coef[k] * columns[k * s.stride + row];
                float pull = weight * (gap < 0.0f ? s.tau - 1.0f : s.tau);
                part[0][lane] += pull;
                part[p][lane] += weight;
                UNROLLED for (int k = 1; k < p; k++) {
                    part[k][lane] += pull * columns[k * s.stride + row];
                    part[p + k][lane] += weight * fabsf(columns[k * s.stride + row]);
                }
                part[2 * p][lane] += fabsf(gap) <= s.doubt ? weight : 0.0f;
                weights[row] = weight;
                claims[row] = fabsf(gap) * (weight + s.light);
            }
        UNROLLED for (int k = 0; k <= 2 * p; k++)
            EACH_LANE sums[k][lane] += part[k][lane] + part[k][LANES + lane];
    }
    for (int k = 0; k < p; k++) {
        survey->pull[k] = lanes_total(sums[k]);
        survey->size[k] = lanes_total(sums[p + k]);
    }
    survey->doubtful = lanes_total(sums[2 * p]);
}

/* One pass over the rows. A constant p keeps every sum in a register. */
static MONO_CLONES void certified_survey(Survey *s) {
#define SIZED(p) survey_sized(s, p, s->columns, s->kernel, s->factor, s->marks, \
                              s->marks + s->stride)
    if (s->p == 2) SIZED(2);
    else if (s->p == 3) SIZED(3);
    else if (s->p == 4) SIZED(4);
    else SIZED(5);
#undef SIZED
}

/* The rows near the fit, in the coordinates of the basis. Side 0 marks the basis and
   the unused places. `dual` covers all rows, and the others keep their sides. */
typedef struct {
    float rate[MOST_TERMS][NEAR], gap[NEAR], side[NEAR], weight[NEAR];
    float dual[MOST_TERMS];
    int basis[MOST_TERMS];
} Tableau;

/* Fill it with the p rows of the basis, and then the other listed rows. */
MONO_INLINE void tableau_fill(
    Tableau *t, const Survey *s, const int32_t *rows, int count, const float *inverse
) {
    const int p = (int)s->p;
    float terms[NEAR];
    EACH_NEAR terms[i] = t->weight[i] = 0.0f;
    for (int i = 0; i < count; i++) {
        terms[i] = s->columns[p * s->stride + rows[i]];
        t->weight[i] = s->kernel[rows[i]] * s->factor[rows[i]];
    }
    for (int k = 0; k < p; k++) {
        t->basis[k] = k;
        EACH_NEAR t->rate[k][i] = inverse[k];
    }
    EACH_NEAR t->gap[i] = terms[i] - s->coef[0];
    for (int j = 1; j < p; j++) {
        for (int i = 0; i < count; i++) terms[i] = s->columns[j * s->stride + rows[i]];
        EACH_NEAR t->gap[i] -= s->coef[j] * terms[i];
        for (int k = 0; k < p; k++)
            EACH_NEAR t->rate[k][i] += inverse[j * p + k] * terms[i];
    }
    EACH_NEAR {
        float side = t->gap[i] < 0.0f ? -1.0f : 1.0f;
        t->side[i] = (i >= p) & (i < count) ? side : 0.0f;
    }
}

/* Move row i below the fit (1) or back above it (-1), as far as the duals go. */
MONO_INLINE void tableau_lower(Tableau *t, int p, int i, float way) {
    for (int k = 0; k < p; k++) t->dual[k] -= way * t->weight[i] * t->rate[k][i];
}

/* Follow an edge until its slope reaches zero, turning the rows on the way. Returns the
   last row met, or -1. It stops once it has passed half of the rows ahead, since the
   rest lie as far as rows that are not listed. */
MONO_INLINE int tableau_follow(Tableau *t, int p, int edge, float sign, float *slope) {
    /* Positive floats sort as their bits do, and the lowest bits can hold the place. */
    uint32_t keys[NEAR], floor = 0;
    int met = -1, ahead = 0;
    EACH_NEAR {
        float rate = t->side[i] * sign * t->rate[edge][i];
        union { float value; uint32_t bits; } step = {fabsf(t->gap[i] / rate)};
        uint32_t key = (step.bits & ~(uint32_t)(NEAR - 1)) | (uint32_t)i;
        keys[i] = rate > 1e-3f ? key : INT32_MAX;
        ahead += rate > 1e-3f;
    }
    for (int left = ahead / 2 + 1; left && *slope < 0.0f; left--) {
        uint32_t next = UINT32_MAX;
        EACH_NEAR next = keys[i] - floor < next ? keys[i] - floor : next;
        next += floor;
        if (next >= INT32_MAX) break;
        floor = next + 1;
        met = next % NEAR;
        *slope += t->weight[met] * fabsf(t->rate[edge][met]);
        tableau_lower(t, p, met, t->side[met]);
        t->side[met] = -t->side[met];
    }
    return met;
}

MONO_INLINE void tableau_pivot(Tableau *t, int p, int edge, float sign, int entering) {
    float scale = 1.0f / t->rate[edge][entering], gap = t->gap[entering], column[NEAR];
    int leaving = t->basis[edge];
    if (t->side[entering] < 0.0f) tableau_lower(t, p, entering, -1.0f);
    if (sign > 0.0f) t->dual[edge] -= t->weight[leaving];
    t->side[leaving] = -sign;
    t->side[entering] = 0.0f;
    t->basis[edge] = entering;
    float dual = t->dual[edge] * scale;
    EACH_NEAR column[i] = t->rate[edge][i] * scale;
    EACH_NEAR t->gap[i] -= gap * column[i];
    for (int k = 0; k < p; k++) {
        float share = t->rate[k][entering];
        EACH_NEAR t->rate[k][i] -= share * column[i];
        t->dual[k] -= share * dual;
    }
    EACH_NEAR t->rate[edge][i] = column[i];
    t->dual[edge] = dual;
}

/* Pivot among the listed rows, of which the first p are the basis, and replace those p
   by the basis that results. */
static MONO_CLONES void certified_descend(
    const Survey *s, int32_t *rows, int count, const float *inverse, const double *dual
) {
    const int p = (int)s->p;
    int32_t found[MOST_TERMS];
    Tableau t;
    tableau_fill(&t, s, rows, count, inverse);
    for (int k = 0; k < p; k++) t.dual[k] = (float)dual[k];
    for (int pivot = 0; pivot < 8 * p; pivot++) {
        float slope = 0.0f, sign = 0.0f;
        int edge = -1, entering;
        for (int k = 0; k < p; k++) {
            float down = t.dual[k], up = t.weight[t.basis[k]] - down;
            float least = up < down ? up : down;
            if (least < slope) slope = least, edge = k, sign = up < down ? 1.0f : -1.0f;
        }
        if (edge < 0 || (entering = tableau_follow(&t, p, edge, sign, &slope)) < 0) break;
        tableau_pivot(&t, p, edge, sign, entering);
        if (slope < 0.0f) break;
    }
    for (int k = 0; k < p; k++) found[k] = rows[t.basis[k]];
    for (int k = 0; k < p; k++) rows[k] = found[k];
}

#endif
