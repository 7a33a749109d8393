"""A quantile regression guessed in single precision, and then proved to be exact.

From a neighbouring problem's basis, the way to the optimum passes few rows that carry
weight. So the pivots are made among the heavy rows near the fit, with the others held
on their sides, as in Portnoy and Koenker (1997). A pass over all rows then gives the
slope along each edge, with a bound on its rounding. If each slope is surely positive,
the basis is the only optimum. If not, as on tied data, the caller turns to the simplex.
"""

import numpy as np

cimport cython
from libc.math cimport fabs
from libc.stdint cimport int32_t

from mono_cy._simplex cimport Simplex, aligned, loaded

cdef extern from "certified_quantile.h" nogil:
    enum: MOST_TERMS
    enum: NEAR
    ctypedef struct Survey:
        const float* columns
        const float* kernel
        const float* factor
        float* marks
        Py_ssize_t stride, p, rows
        float coef[MOST_TERMS]
        float tau, doubt, light
        double pull[MOST_TERMS]
        double size[MOST_TERMS]
        double doubtful
    void certified_survey(Survey* survey)
    void certified_descend(
        const Survey* survey, int32_t* rows, int count, const float* inverse,
        const double* dual,
    )
    Py_ssize_t simplex_screen(
        const float* columns, Py_ssize_t stride, Py_ssize_t p, Py_ssize_t rows,
        const float* side, const float* coef, float margin, int32_t* listed,
    )

# Each term of a sum takes at most 24 roundings of 6e-8.
cdef double ROUNDING = 1.5e-6
# The share of the total weight that rows beyond the first n may have, as penalties do.
cdef double PENALTIES = 1e-8
# Smaller weights are dropped, since their products would be slow subnormal numbers.
cdef double FAINT = 1e-14
# These three affect only the speed.
cdef double LIGHT = 1e-4  # of the total weight
cdef double WANTED = 48.0  # rows near the fit
cdef int ROUNDS = 7

cdef enum:
    UNDECIDED
    PROVED
    MOVED


@cython.final
cdef class CertifiedSolver:
    """Serves a simplex whose first term is constant over its first n rows.

    Their weights are a kernel times one row of `factors`, and neither exceeds one.
    """

    def __cinit__(self, Simplex simplex, factors):
        cdef Py_ssize_t capacity = simplex.rough.shape[1]
        self.simplex, self.n = simplex, factors.shape[1]
        self.factors = aligned(len(factors), capacity, np.float32)
        np.asarray(self.factors)[:, :self.n] = np.where(factors > FAINT, factors, 0.0)
        self.marks = aligned(2, capacity, np.float32)
        self.kernel, self.ones = aligned(2, capacity, np.float32)
        self.ones[:] = 1.0
        self.listed = np.empty(capacity + MOST_TERMS, dtype=np.int32)
        self.band, self.total, self.credit = WANTED / self.n, 1.0, 8.0

    cdef void load(self, const double* kernel) noexcept nogil:
        """Take a new kernel, and the simplex's terms as they now are."""
        cdef Py_ssize_t i
        cdef float* rough = &self.kernel[0]
        cdef double faint = FAINT
        self.simplex.measure()
        for i in range(self.n):
            rough[i] = <float>(kernel[i] if kernel[i] > faint else 0.0)

    cdef bint promising(self) noexcept nogil:
        """Whether to try. After a run of failures, it is only now and then."""
        self.credit += 0.05
        return self.credit > 0.0 and 2 <= self.simplex.p <= MOST_TERMS

    cdef bint solve(self, Py_ssize_t factor, double tau) noexcept nogil:
        """Move the simplex's basis and coefficients to the optimum, if that is proved.

        Either way, its sides and sums are then out of date.
        """
        cdef Py_ssize_t k
        cdef Py_ssize_t start[MOST_TERMS]
        cdef int attempt, outcome = UNDECIDED
        for k in range(self.simplex.p):
            start[k] = self.simplex.basis[k]
            if not 0 <= start[k] < self.n:
                self.credit -= 1.0
                return False
        for attempt in range(ROUNDS):
            outcome = self._round(factor, tau, attempt == ROUNDS - 1)
            if outcome != MOVED:
                break
        for k in range(self.simplex.p if outcome == MOVED else 0):
            self.simplex.basis[k] = start[k]
        self.credit = min(self.credit + (1.0 if outcome == PROVED else -1.0), 30.0)
        return outcome == PROVED

    cdef int _round(self, Py_ssize_t factor, double tau, bint last) noexcept nogil:
        """Test the basis against all rows; if it surely is not optimal, move on."""
        cdef Py_ssize_t j, k, p = self.simplex.p
        cdef Py_ssize_t* basis = &self.simplex.basis[0]
        cdef const double* largest = &self.simplex.largest[0]
        cdef float kept[MOST_TERMS]
        cdef float inverse[MOST_TERMS * MOST_TERMS]
        cdef double dual[MOST_TERMS]
        cdef double weight, entry, slope, error, unsure
        cdef bint proved = True, falls = False
        cdef Survey survey
        if not self.simplex.locate():
            return UNDECIDED
        survey.doubt = self.simplex.roughen(0.0)
        if not survey.doubt < 1.0:
            return UNDECIDED
        survey.columns, survey.marks = &self.simplex.rough[0, 0], &self.marks[0, 0]
        survey.kernel, survey.factor = &self.kernel[0], &self.factors[factor, 0]
        survey.stride, survey.p, survey.rows = self.kernel.shape[0], p, self.n
        survey.tau, survey.light = tau, LIGHT * self.total
        # The rows of the basis are on neither side, so the pass must not see them.
        for k in range(p):
            survey.coef[k] = self.simplex.rough_coef[k]
            kept[k], self.kernel[basis[k]] = self.kernel[basis[k]], 0.0
        certified_survey(&survey)
        self.total = survey.size[0]
        for k in range(p):
            self.kernel[basis[k]] += kept[k]  # a bad start may name a row twice
            self.total += kept[k] * survey.factor[basis[k]]

        unsure = 1.01 * survey.doubtful + PENALTIES * self.total + FAINT * self.n
        for k in range(p):
            weight = kept[k] * survey.factor[basis[k]]
            dual[k], error = tau * weight, ROUNDING * weight
            for j in range(p):
                entry = self.simplex.inverse[j, k] * largest[j]
                inverse[j * p + k] = <float>entry
                dual[k] += survey.pull[j] * entry
                error += (ROUNDING * survey.size[j] + unsure) * fabs(entry)
            slope = min(dual[k], weight - dual[k])
            proved &= slope > error
            falls |= slope < -error
        if proved or not falls or last:
            return PROVED if proved else MOVED if falls else UNDECIDED

        for k in range(p):
            self.listed[k] = basis[k]
        certified_descend(&survey, &self.listed[0], self._list_near(), inverse, dual)
        for k in range(p):
            basis[k] = self.listed[k]
        return MOVED

    cdef int _list_near(self) noexcept nogil:
        """List the heavy rows in a band about the fit, after those of the basis."""
        cdef Py_ssize_t _attempt, count = 0, p = self.simplex.p
        cdef float band
        for _attempt in range(8):
            band = <float>self.band
            count = simplex_screen(
                &self.marks[0, 0], self.marks.shape[1], 1, self.n, &self.ones[0], &band,
                0.0, &self.listed[p],
            )
            self.band = min(max(band * min(WANTED / (count + 1), 4.0), 1e-20), 1e3)
            if WANTED / 3 <= count <= NEAR - p:
                break
        return min(p + count, NEAR)


def solve(
    const double[:, ::1] design,
    const double[::1] response,
    const double[::1] weight,
    double tau,
    const Py_ssize_t[::1] basis,
):
    """The coefficients that `_simplex.solve` gives, or None if they are not proved."""
    cdef Simplex simplex = loaded(design, response, weight)
    if not (
        basis.shape[0] == simplex.p and np.all(np.asarray(design)[:, 0] == 1)
        and np.max(weight) <= 1
    ):
        raise ValueError("this needs a basis, a constant first and weights up to 1")
    simplex.basis[:] = basis
    factors = np.ones((1, simplex.rows))
    cdef CertifiedSolver certified = CertifiedSolver(simplex, factors)
    certified.load(&weight[0])
    if certified.promising() and certified.solve(0, tau):
        return np.array(simplex.coef)
    return None
