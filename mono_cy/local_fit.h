/* The vector loops of _local_fit.pyx: eight windows at once, one in each lane.
 *
 * The columns of a fit are the p controls, then the balance, then the responses. */
#ifndef MONO_LOCAL_FIT_H
#define MONO_LOCAL_FIT_H

#include <math.h>
#include <stddef.h>
#include <string.h>

#include "lanes.h"

/* A control adds nothing if those before it leave less of its sum of squares. */
#define COLLINEAR 1e-9
#define MOST_LEVERAGE 0.95

/* Sums over a window's rows, where k is a row's weight there and a its balance. */
enum { INFORMATION, KEPT, GROSS, DESIGN, POOLED_ROWS, ROWS, EFFECTS, RANK, TOTALS };
/* Sums over a unit's rows, of k, k a, k a^2 and (k a)^2. Its scores follow. */
enum { MASS, NET, SPREAD, SQUARES, TALLIES };
/* Sums over units, of their tallies. The variances follow. */
enum { MASS_1, MASS_2, SQUARES_1, SQUARES_2, SPENT, MOMENTS };

typedef struct {
    ptrdiff_t slots, p, responses, effects, ways, bins;
    const ptrdiff_t *starts, *bin, *unit;
    const int *column;
    const double *value, *weight, *size, *g, *products;
} Rows;

typedef struct {
    const unsigned char *active;
    const double *height, *balance, *cut, *centre;
    double *gram, *sums, *raw, *totals, *by_response, *by_unit;
} Tiles;

#define AT(tiles, index) ((tiles) + (index) * LANES)

MONO_INLINE void add_scaled(double *__restrict sum, const double *__restrict term, double by) {
    EACH_LANE sum[lane] += term[lane] * by;
}

MONO_INLINE void take_product(double *__restrict sum, const double *left, const double *right) {
    EACH_LANE sum[lane] -= left[lane] * right[lane];
}

MONO_INLINE void response(double *__restrict out, double g, const double *__restrict cut) {
    if (cut) { EACH_LANE out[lane] = g > cut[lane] ? 1.0 : 0.0; }
    else lanes_fill(out, g);
}

/* One effect's weighted sum of each column, and its mass and rows. False if it is absent.
   With cuts the response differs by window, so its products are added to `crossed`. */
MONO_INLINE int sum_effect(
    const Rows *r, const Tiles *t, ptrdiff_t effect, double *__restrict mass,
    double *__restrict count, double *crossed
) {
    ptrdiff_t p = r->p, L = r->responses;
    int present = 0;
    for (ptrdiff_t i = r->starts[effect]; i < r->starts[effect + 1]; i++) {
        if (!t->active[r->bin[i]]) continue;
        if (!present++) {
            memset(t->sums, 0, (p + 1 + L) * LANES * sizeof(double));
            lanes_fill(mass, 0);
            lanes_fill(count, 0);
        }
        const double *height = AT(t->height, r->bin[i]), *a = AT(t->balance, r->bin[i]);
        const int *column = r->column + i * r->slots;
        const double *value = r->value + i * r->slots;
        double k[LANES], ka[LANES], g[LANES], w = r->weight[i];
        EACH_LANE {
            k[lane] = height[lane] * w;
            ka[lane] = k[lane] * a[lane];
            mass[lane] += k[lane];
            count[lane] += k[lane] > 0 ? 1.0 : 0.0;
        }
        for (ptrdiff_t s = 0; s < r->slots; s++) add_scaled(AT(t->sums, column[s]), k, value[s]);
        lanes_add(AT(t->sums, p), ka);
        if (!t->cut) {
            for (ptrdiff_t l = 0; l < L; l++)
                add_scaled(AT(t->sums, p + 1 + l), k, r->g[i * L + l]);
            continue;
        }
        response(g, r->g[i], t->cut);
        lanes_multiply(k, g);
        lanes_add(AT(t->sums, p + 1), k);
        if (!crossed) continue;
        for (ptrdiff_t s = 0; s < r->slots; s++) add_scaled(AT(crossed, column[s]), k, value[s]);
        lanes_multiply(ka, g);
        lanes_add(AT(crossed, p), ka);
    }
    return present;
}

/* gram[c, d], for d <= min(c, p): the weighted products of columns less their effects. */
MONO_INLINE void within_products(const Rows *r, const Tiles *t, double *mass, double *count) {
    ptrdiff_t p = r->p, width = p + 1, P = width + r->responses;
    memset(t->gram, 0, P * width * LANES * sizeof(double));
    for (ptrdiff_t j = 0; j < r->bins; j++) {
        if (!t->active[j]) continue;
        for (ptrdiff_t c = 0; c < (t->cut ? width : P); c++) {
            const double *products = r->products + (j * P + c) * width;
            double k[LANES];
            memcpy(k, AT(t->height, j), sizeof k);
            if (c == p) lanes_multiply(k, AT(t->balance, j));
            for (ptrdiff_t d = 0; d < p && d <= c; d++)
                add_scaled(AT(t->gram, c * width + d), k, products[d]);
            lanes_multiply(k, AT(t->balance, j));
            if (c >= p) add_scaled(AT(t->gram, c * width + p), k, products[p]);
        }
    }
    for (ptrdiff_t c = 0; c <= p; c++)
        memcpy(AT(t->raw, c), AT(t->gram, c * width + c), LANES * sizeof(double));
    for (ptrdiff_t effect = 0; effect < r->effects; effect++) {
        if (!sum_effect(r, t, effect, mass, count, AT(t->gram, width * width))) continue;
        double inverse[LANES], *rows = AT(t->totals, ROWS), *effects = AT(t->totals, EFFECTS);
        EACH_LANE {
            inverse[lane] = 1 / (mass[lane] + 1e-300);
            rows[lane] += count[lane] > 1 ? count[lane] : 0.0;
            effects[lane] += count[lane] > 1 ? 1.0 : 0.0;
        }
        for (ptrdiff_t c = 0; c < P; c++) {
            double mean[LANES], any = 0;
            EACH_LANE mean[lane] = AT(t->sums, c)[lane] * inverse[lane];
            for (int lane = 0; lane < LANES && !any; lane++) any = mean[lane];
            for (ptrdiff_t d = 0; any && d <= p && d <= c; d++)
                take_product(AT(t->gram, c * width + d), mean, AT(t->sums, d));
        }
    }
}

/* Cholesky's elimination, skipping collinear controls. It leaves in gram[c, d], for
   c >= p > d, the coefficient of column c on control d; in gram[p, p] what is left of
   the balance's squares; and in gram[c, p] its products with each response. */
MONO_INLINE void eliminate(const Rows *r, const Tiles *t) {
    ptrdiff_t p = r->p, width = p + 1, P = width + r->responses;
    for (ptrdiff_t c = 0; c < P; c++) {
        double *row = AT(t->gram, c * width);
        for (ptrdiff_t d = 0; d <= p && d <= c; d++) {
            double *pivot = AT(t->gram, d * width), left[LANES];
            memcpy(left, AT(row, d), sizeof left);
            for (ptrdiff_t e = 0; e < d; e++) take_product(left, AT(row, e), AT(pivot, e));
            if (d < p && d < c) lanes_multiply(left, AT(pivot, d));
            if (d < p && d == c) EACH_LANE {  /* the diagonal holds reciprocals */
                int own = left[lane] > COLLINEAR * AT(t->raw, d)[lane];
                left[lane] = own ? 1 / sqrt(left[lane]) : 0.0;
                AT(t->totals, RANK)[lane] += own;
            }
            memcpy(AT(row, d), left, sizeof left);
        }
    }
    for (ptrdiff_t c = p; c < P; c++) {
        double *row = AT(t->gram, c * width);
        for (ptrdiff_t d = p - 1; d >= 0; d--) {
            lanes_multiply(AT(row, d), AT(t->gram, d * width + d));
            for (ptrdiff_t e = 0; e < d; e++)
                take_product(AT(row, e), AT(row, d), AT(t->gram, d * width + e));
        }
    }
}

/* Take from a column's value in row i its effect's mean and its fit on the controls. */
MONO_INLINE void less_fit(
    double *__restrict left, const Rows *r, const Tiles *t, ptrdiff_t i, ptrdiff_t c
) {
    const double *coefficient = AT(t->gram, c * (r->p + 1)), *level = AT(t->sums, c);
    EACH_LANE left[lane] -= level[lane];
    for (ptrdiff_t s = i * r->slots; s < (i + 1) * r->slots; s++)
        add_scaled(left, AT(coefficient, r->column[s]), -r->value[s]);
}

MONO_INLINE void score_row(const Rows *r, const Tiles *t, ptrdiff_t i, const double *centre) {
    ptrdiff_t p = r->p, L = r->responses, stride = TALLIES + L;
    const double *height = AT(t->height, r->bin[i]);
    double a[LANES], b[LANES], pooled[LANES], tally[TALLIES][LANES];
    double w = r->weight[i], size = r->size[i], relative = size > 0 ? w / size : 0.0;
    double *__restrict totals = t->totals;
    memcpy(a, AT(t->balance, r->bin[i]), sizeof a);
    less_fit(a, r, t, i, p);
    EACH_LANE {
        double k = height[lane] * w, typical = height[lane] * size * (a[lane] - centre[lane]);
        b[lane] = k * (a[lane] - centre[lane]);
        pooled[lane] = k > 0 ? relative : 0.0;
        tally[MASS][lane] = k;
        tally[NET][lane] = k * a[lane];
        tally[SPREAD][lane] = k * a[lane] * a[lane];
        tally[SQUARES][lane] = b[lane] * b[lane];
        AT(totals, GROSS)[lane] += fabs(k * a[lane]);
        AT(totals, DESIGN)[lane] += typical * typical;
        AT(totals, POOLED_ROWS)[lane] += pooled[lane] > 0 ? 1.0 : 0.0;
    }
    const ptrdiff_t *unit = r->unit + i * r->ways;
    for (ptrdiff_t way = 0; way < r->ways; way++)
        for (int c = 0; c < TALLIES; c++)
            lanes_add(AT(t->by_unit, unit[way] * stride + c), tally[c]);
    for (ptrdiff_t l = 0; l < L; l++) {
        double e[LANES], score[LANES], *__restrict own = AT(t->by_response, 3 * l);
        response(e, r->g[i * L + l], t->cut);
        less_fit(e, r, t, i, p + 1 + l);
        EACH_LANE {
            double residual = e[lane] - own[lane] * a[lane], scaled = pooled[lane] * residual;
            score[lane] = b[lane] * residual;
            AT(own, 1)[lane] += score[lane] * score[lane];
            AT(own, 2)[lane] += scaled * scaled;
        }
        for (ptrdiff_t way = 0; way < r->ways; way++)
            lanes_add(AT(t->by_unit, unit[way] * stride + TALLIES + l), score);
    }
}

/* Fit eight windows, and add each row's score to its units. For each response,
   by_response gets the slope on the balance, the rows' squared scores and the squared
   residuals. */
static MONO_CLONES void fit_windows(const Rows *r, const Tiles *t) {
    ptrdiff_t p = r->p, width = p + 1, P = width + r->responses;
    double mass[LANES], count[LANES], centre[LANES];
    double *information = AT(t->totals, INFORMATION), *kept = AT(t->totals, KEPT);
    within_products(r, t, mass, count);
    eliminate(r, t);
    EACH_LANE {
        double left = AT(t->gram, p * width + p)[lane], whole = AT(t->raw, p)[lane];
        information[lane] = left > COLLINEAR * whole ? left : 0.0;
        kept[lane] = information[lane] / (whole + 1e-300);
        centre[lane] = t->centre[lane] * kept[lane];
    }
    for (ptrdiff_t c = width; c < P; c++) EACH_LANE
        AT(t->by_response, 3 * (c - width))[lane] =
            information[lane] > 0 ? AT(t->gram, c * width + p)[lane] / information[lane] : 0.0;

    for (ptrdiff_t effect = 0; effect < r->effects; effect++) {
        /* A single effect's sums are still there. */
        if (r->effects > 1 && !sum_effect(r, t, effect, mass, count, NULL)) continue;
        for (ptrdiff_t c = p; c < P; c++) {
            double level[LANES];
            memcpy(level, AT(t->sums, c), sizeof level);
            for (ptrdiff_t d = 0; d < p; d++)
                take_product(level, AT(t->gram, c * width + d), AT(t->sums, d));
            EACH_LANE AT(t->sums, c)[lane] = level[lane] / (mass[lane] + 1e-300);
        }
        for (ptrdiff_t i = r->starts[effect]; i < r->starts[effect + 1]; i++)
            if (t->active[r->bin[i]]) score_row(r, t, i, centre);
    }
}

/* Centre a stratum's scores. A unit's `length` scores lie `stride` after the last's. */
MONO_INLINE void centre_stratum(
    double *scores, ptrdiff_t units, ptrdiff_t stride, ptrdiff_t length, double share
) {
    for (ptrdiff_t c = 0; share > 0 && c < length; c++) {
        double sum = 0;
        for (ptrdiff_t u = 0; u < units; u++) sum += scores[u * stride + c];
        for (ptrdiff_t u = 0; u < units; u++) scores[u * stride + c] -= share * sum;
    }
}

/* What restores a score that has lost the larger of two shares of its variance. */
MONO_INLINE double restoring(double leverage, double least) {
    double lost = leverage > least ? leverage : least;
    return 1 / sqrt(1 - (lost < MOST_LEVERAGE ? lost : MOST_LEVERAGE));
}

/* Add a stratum's units to the moments and to the sketch, and clear them. */
static MONO_CLONES void gather_stratum(
    double *by_unit, ptrdiff_t first, ptrdiff_t stop, ptrdiff_t L, double share, double least,
    const double *information, const double *window_mass, double *__restrict moments,
    const double *sign, double *__restrict sketch, ptrdiff_t multipliers
) {
    ptrdiff_t stride = (TALLIES + L) * LANES;
    centre_stratum(AT(by_unit + first * stride, TALLIES), stop - first, stride, L * LANES, share);
    double per_information[LANES], per_mass[LANES];
    EACH_LANE {
        per_information[lane] = 1 / (information[lane] + 1e-100);
        per_mass[lane] = 1 / (window_mass[lane] + 1e-100);
    }
    for (ptrdiff_t u = first; u < stop; u++) {
        double *__restrict own = by_unit + u * stride, factor[LANES], any = share;
        for (int lane = 0; lane < LANES && !any; lane++) any = AT(own, MASS)[lane];
        if (!any) continue;
        EACH_LANE {
            double mass = AT(own, MASS)[lane], net = AT(own, NET)[lane];
            double spread = AT(own, SPREAD)[lane], squares = AT(own, SQUARES)[lane];
            /* The level takes from a unit only as far as it lies on one side. */
            double one_sided = net * net / (spread + 1e-100);
            double leverage = spread * per_information[lane] + one_sided * per_mass[lane];
            factor[lane] = restoring(leverage, least);
            AT(moments, MASS_1)[lane] += mass;
            AT(moments, MASS_2)[lane] += mass * mass;
            AT(moments, SQUARES_1)[lane] += squares;
            AT(moments, SQUARES_2)[lane] += squares * squares;
            AT(moments, SPENT)[lane] += one_sided / (mass + 1e-100) * squares;
        }
        for (ptrdiff_t l = 0; l < L; l++) {
            double *piece = AT(own, TALLIES + l);
            lanes_multiply(piece, factor);
            EACH_LANE AT(moments, MOMENTS + l)[lane] += piece[lane] * piece[lane];
            add_scaled(AT(sketch, u % multipliers * L + l), piece, sign[u]);
        }
        memset(own, 0, stride * sizeof(double));
    }
}

#endif
