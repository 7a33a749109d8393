"""The second stage's part in the gap between two estimates of an unobservable."""

import numpy as np

cdef extern from *:
    """
    #include "lanes.h"
    static MONO_CLONES void mono_add_scores(
        double *, const double *, const double *, double, double, Py_ssize_t);
    """


cdef void _add_scores "mono_add_scores"(
    double* out,
    const double* weights,
    const double* ranks,
    double factor,
    double tau,
    Py_ssize_t n,
) noexcept nogil:
    cdef Py_ssize_t k
    cdef double above = factor * tau, below = factor * (tau - 1.0)
    for k in range(n):
        out[k] += weights[k] * (below if ranks[k] <= tau else above)


def quantile_scores(
    const double[:, ::1] factors,
    const double[:, ::1] taus,
    const double[:, ::1] weights,
    const double[::1] ranks,
):
    """Sum factors[i, j] weights[j, k] (tau - 1{ranks[k] <= tau}) over j.

    Here tau is taus[i, j]. The result is indexed by i and k.
    """
    cdef Py_ssize_t i, j, m = taus.shape[0], n = ranks.shape[0]
    if not (
        factors.shape[0] == m and weights.shape[1] == n > 0
        and factors.shape[1] == taus.shape[1] == weights.shape[0]
    ):
        raise ValueError("factors, taus, weights and ranks do not fit together")
    cdef double[:, ::1] out = np.zeros((m, n))
    with nogil:
        for i in range(m):
            for j in range(taus.shape[1]):
                _add_scores(
                    &out[i, 0], &weights[j, 0], &ranks[0], factors[i, j], taus[i, j], n
                )
    return np.asarray(out)
