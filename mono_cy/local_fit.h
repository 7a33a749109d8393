/* The vector loops of _local_fit.pyx: eight windows at once, one in each lane.
 *
 * The columns of a fit are the p controls, then the balance, then the responses. */
#ifndef MONO_LOCAL_FIT_H
#define MONO_LOCAL_FIT_H

#include <math.h>
#include <stddef.h>
#include <string.h>

#include "lanes.h"

/* A control adds nothing if those before it leave less of its sum of squares. A smaller
   pivot would magnify rounding until a collinear control looked like a new one. */
#define COLLINEAR 1e-6
#define MOST_LEVERAGE 0.95

/* Sums over a window's rows. A row has the height h, the weight w, k = h w, and its size.
   Its balance a and its error e are what the fit leaves, and its score is w e times its
   lever, h (a - centre). Pooled sums weigh it by h, if its effect has other rows there. */
enum {
    INFORMATION, /* k a^2 */
    KEPT,        /* that, over the same before the fit */
    GROSS,       /* k |a| */
    LEVERS,      /* lever^2 */
    DESIGN,      /* (lever size)^2 */
    DESIGN_2,    /* (lever size)^4 */
    POOL,        /* 1, pooled */
    SIZES,       /* size, pooled */
    ROWS,        /* the rows of effects that have several */
    EFFECTS,     /* those effects */
    RANK,        /* of the controls */
    TOTALS
};
/* For each response: its slope on a; score^2; (w e)^2 / size, (w e)^2 and (w e)^4,
   pooled; and score^3. */
enum { SLOPE, SQUARES, ERRORS, WEIGHTED, WEIGHTED_2, CUBES, PER_RESPONSE };
/* Sums over a unit's rows, of k, k a, k a^2 and (lever size)^2. Its scores follow. */
enum { MASS, NET, SPREAD, APART, TALLIES };
/* Sums over units: of the mass and its square, of the share and its square, and of the
   share times the degree to which the unit lies on one side. The variances follow. */
enum { MASS_1, MASS_2, SHARES, SHARES_2, ONE_SIDED, MOMENTS };

typedef struct {
    ptrdiff_t slots, p, responses, effects, ways, bins;
    const ptrdiff_t *starts, *bin, *unit, *counts;
    const int *column;
    const double *value, *weight, *size, *g, *products;
} Rows;

typedef struct {
    const unsigned char *active;
    const double *height, *balance, *cut, *centre;
    double *gram, *sums, *raw, *totals, *by_response, *by_unit, *by_bin;
} Tiles;

#define AT(tiles, index) ((tiles) + (index) * LANES)

/* Half a tile. GCC keeps a running sum in registers only if it has such a type. */
#if defined(__GNUC__)
typedef double Part __attribute__((vector_size(32), aligned(8), may_alias));
#else
typedef double Part;
#endif
#define PARTS ((int) (LANES * sizeof(double) / sizeof(Part)))
#define EACH_PART UNROLLED for (int part = 0; part < PARTS; part++)
#define PART(tile) ((Part *) (tile))[part]

MONO_INLINE void add_scaled(double *__restrict sum, const double *__restrict term, double by) {
    EACH_PART PART(sum) += PART(term) * by;
}

MONO_INLINE void take_product(double *__restrict sum, const double *left, const double *right) {
    EACH_PART PART(sum) -= PART(left) * PART(right);
}

MONO_INLINE void less_products(
    double *out, const double *from, const double *left, const double *right, ptrdiff_t count
) {
    Part sum[PARTS];
    EACH_PART sum[part] = PART(from);
    for (ptrdiff_t e = 0; e < count; e++)
        EACH_PART sum[part] -= PART(AT(left, e)) * PART(AT(right, e));
    EACH_PART PART(out) = sum[part];
}

MONO_INLINE void response(double *__restrict out, double g, const double *__restrict cut) {
    EACH_LANE out[lane] = g > cut[lane] ? 1.0 : 0.0;
}

/* As sum_effect, for an effect that has all the rows. */
MONO_INLINE int sum_bins(const Rows *r, const Tiles *t, double *mass, double *count) {
    ptrdiff_t p = r->p, width = p + 1, P = width + r->responses;
    memset(t->sums, 0, P * LANES * sizeof(double));
    lanes_fill(count, 0);
    lanes_fill(mass, 0);
    for (ptrdiff_t j = 0; j < r->bins; j++) {
        if (!t->active[j]) continue;
        const double *k = AT(t->height, j), *ones = r->products + (j * P + p) * width;
        for (ptrdiff_t c = 0; c < P; c++)
            if (c != p) add_scaled(AT(t->sums, c), k, c < p ? ones[c] : ones[(c - p) * width + p]);
        add_scaled(mass, k, ones[p]);
        EACH_LANE {
            AT(t->sums, p)[lane] += k[lane] * AT(t->balance, j)[lane] * ones[p];
            count[lane] += k[lane] > 0 ? r->counts[j] : 0.0;
        }
    }
    return 1;
}

/* One effect's weighted sum of each column, and its mass and rows. False if it is absent.
   With cuts the response differs by window, so its products are added to `crossed`. */
MONO_INLINE int sum_effect(
    const Rows *r, const Tiles *t, ptrdiff_t effect, double *__restrict mass,
    double *__restrict count, double *crossed
) {
    ptrdiff_t p = r->p, L = r->responses;
    int present = 0;
    if (r->effects == 1 && !t->cut) return sum_bins(r, t, mass, count);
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
            less_products(left, AT(row, d), row, pivot, d);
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
MONO_INLINE void less_fit(Part *left, const Rows *r, const Tiles *t, ptrdiff_t i, ptrdiff_t c) {
    const double *coefficient = AT(t->gram, c * (r->p + 1));
    EACH_PART left[part] -= PART(AT(t->sums, c));
    for (ptrdiff_t s = i * r->slots; s < (i + 1) * r->slots; s++)
        EACH_PART left[part] -= PART(AT(coefficient, r->column[s])) * r->value[s];
}

/* `shared` is 1 where the row's effect has other rows in the window, and else 0. */
MONO_INLINE void score_row(
    const Rows *r, const Tiles *t, ptrdiff_t i, const double *centre, const double *shared
) {
    ptrdiff_t p = r->p, L = r->responses, stride = TALLIES + L;
    const ptrdiff_t *unit = r->unit + i * r->ways;
    const double *height = AT(t->height, r->bin[i]);
    double w = r->weight[i], size = r->size[i], g[LANES], net[LANES];
    double per_size = size > 0 ? 1 / size : 0.0, compared = size > 0;
    Part a[PARTS], b[PARTS], k[PARTS], e[PARTS], counted[PARTS], design[PARTS];
    EACH_PART a[part] = PART(AT(t->balance, r->bin[i]));
    less_fit(a, r, t, i, p);
    EACH_PART {
        Part lever = PART(height) * (a[part] - PART(centre));
        counted[part] = PART(height) * PART(shared) * compared;
        k[part] = PART(height) * w;
        b[part] = lever * w;
        PART(net) = k[part] * a[part];
        PART(AT(t->by_bin, r->bin[i])) += PART(net);
        PART(AT(t->totals, LEVERS)) += lever * lever * compared;
        design[part] = lever * lever * (size * size);
        PART(AT(t->totals, DESIGN)) += design[part];
        PART(AT(t->totals, DESIGN_2)) += design[part] * design[part];
        PART(AT(t->totals, POOL)) += counted[part];
        PART(AT(t->totals, SIZES)) += counted[part] * size;
    }
    EACH_LANE AT(t->totals, GROSS)[lane] += fabs(net[lane]);
    for (ptrdiff_t way = 0; way < r->ways; way++) {
        double *own = AT(t->by_unit, unit[way] * stride);
        EACH_PART {
            PART(AT(own, MASS)) += k[part];
            PART(AT(own, NET)) += PART(net);
            PART(AT(own, SPREAD)) += PART(net) * a[part];
            PART(AT(own, APART)) += design[part];
        }
    }
    for (ptrdiff_t l = 0; l < L; l++) {
        double *own = AT(t->by_response, PER_RESPONSE * l);
        if (t->cut) response(g, r->g[i], t->cut);
        if (t->cut) { EACH_PART e[part] = PART(g) - PART(own) * a[part]; }
        else { EACH_PART e[part] = r->g[i * L + l] - PART(own) * a[part]; }
        less_fit(e, r, t, i, p + 1 + l);
        EACH_PART {
            Part whole = e[part] * e[part] * (w * w), square = whole * counted[part];
            PART(AT(own, ERRORS)) += square * per_size;
            PART(AT(own, WEIGHTED)) += square;
            PART(AT(own, WEIGHTED_2)) += square * whole;
            e[part] *= b[part];
            PART(AT(own, SQUARES)) += e[part] * e[part];
            PART(AT(own, CUBES)) += e[part] * e[part] * e[part];
        }
        for (ptrdiff_t way = 0; way < r->ways; way++)
            EACH_PART PART(AT(t->by_unit, unit[way] * stride + TALLIES + l)) += e[part];
    }
}

/* Fit eight windows, and add each row's score to its units. */
static MONO_CLONES void fit_windows(const Rows *rows, const Tiles *tiles) {
    const Rows own_rows = *rows, *r = &own_rows;  /* copies, which no store can alias */
    const Tiles own_tiles = *tiles, *t = &own_tiles;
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
        AT(t->by_response, PER_RESPONSE * (c - width))[lane] =
            information[lane] > 0 ? AT(t->gram, c * width + p)[lane] / information[lane] : 0.0;

    for (ptrdiff_t effect = 0; effect < r->effects; effect++) {
        /* A single effect's sums are still there. */
        if (r->effects > 1 && !sum_effect(r, t, effect, mass, count, NULL)) continue;
        for (ptrdiff_t c = p; c < P; c++) {
            double level[LANES];
            less_products(level, AT(t->sums, c), AT(t->gram, c * width), t->sums, p);
            EACH_LANE AT(t->sums, c)[lane] = level[lane] / (mass[lane] + 1e-300);
        }
        EACH_LANE count[lane] = count[lane] > 1 ? 1.0 : 0.0;
        for (ptrdiff_t i = r->starts[effect]; i < r->starts[effect + 1]; i++)
            if (t->active[r->bin[i]]) score_row(r, t, i, centre, count);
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
        double *dealt = AT(sketch, (unsigned) u % (unsigned) multipliers * L);
        EACH_LANE {
            double mass = AT(own, MASS)[lane], net = AT(own, NET)[lane];
            double spread = AT(own, SPREAD)[lane];
            /* Its share of the variance, if half of an error is common to the unit. */
            double own_share = AT(own, APART)[lane] + net * net;
            /* The level takes from a unit only as far as it lies on one side. */
            double one_sided = net * net / (spread + 1e-20 * mass + 1e-100);
            double leverage = spread * per_information[lane] + one_sided * per_mass[lane];
            factor[lane] = restoring(leverage, least);
            AT(moments, MASS_1)[lane] += mass;
            AT(moments, MASS_2)[lane] += mass * mass;
            AT(moments, SHARES)[lane] += own_share;
            AT(moments, SHARES_2)[lane] += own_share * own_share;
            AT(moments, ONE_SIDED)[lane] += one_sided / (mass + 1e-100) * own_share;
        }
        for (ptrdiff_t l = 0; l < L; l++) {
            EACH_PART {
                Part score = PART(AT(own, TALLIES + l)) * PART(factor);
                PART(AT(moments, MOMENTS + l)) += score * score;
                PART(AT(dealt, l)) += score * sign[u];
            }
        }
        memset(own, 0, stride * sizeof(double));
    }
}

#endif
