"""Each stage's part in the gap between two estimates of an unobservable."""

cdef extern from *:
    """
    #include "lanes.h"
    static MONO_CLONES void mono_add_quantile_scores(
        double *, const double *, const double *, double, double, Py_ssize_t);
    static MONO_CLONES void mono_add_cdf_scores(double *, const double *,
        const double *, const double *, double, Py_ssize_t, Py_ssize_t);
    """


cdef void _add_cdf_scores "mono_add_cdf_scores"(
    double* out,
    const double* left,
    const double* right,
    const double* cdfs,
    double below,
    Py_ssize_t start,
    Py_ssize_t stop,
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(start, stop):
        out[k] += left[k] * right[k] * (below - min(max(cdfs[k], 0.0), 1.0))


def add_cdf_scores(
    double[:, ::1] out,
    const double[:, ::1] left,
    const double[:, ::1] right,
    const double[:, ::1] cdfs,
    const Py_ssize_t[::1] ends,
):
    """Add left * right * (1{k <= ends[i]} - cdfs) to out[i, k], with cdfs in [0, 1]."""
    cdef Py_ssize_t i, cut, m = out.shape[0], n = out.shape[1]
    if not (
        left.shape[0] == right.shape[0] == cdfs.shape[0] == ends.shape[0] == m
        and left.shape[1] == right.shape[1] == cdfs.shape[1] == n > 0
    ):
        raise ValueError("the weights, cdfs and ends do not fit together")
    with nogil:
        for i in range(m):
            cut = min(max(ends[i] + 1, 0), n)
            _add_cdf_scores(
                &out[i, 0], &left[i, 0], &right[i, 0], &cdfs[i, 0], 1.0, 0, cut
            )
            _add_cdf_scores(
                &out[i, 0], &left[i, 0], &right[i, 0], &cdfs[i, 0], 0.0, cut, n
            )


cdef void _add_quantile_scores "mono_add_quantile_scores"(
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


def add_quantile_scores(
    double[:, ::1] out,
    const double[:, ::1] factors,
    const double[:, ::1] taus,
    const double[:, ::1] weights,
    const double[::1] ranks,
):
    """Add factors[i, j] weights[j, k] (tau - 1{ranks[k] <= tau}) to out[i, k].

    Here j runs over the nodes, and tau is taus[i, j].
    """
    cdef Py_ssize_t i, j, m = taus.shape[0], n = ranks.shape[0]
    if not (
        factors.shape[0] == out.shape[0] == m
        and weights.shape[1] == out.shape[1] == n > 0
        and factors.shape[1] == taus.shape[1] == weights.shape[0]
    ):
        raise ValueError("factors, taus, weights and ranks do not fit together")
    with nogil:
        for i in range(m):
            for j in range(taus.shape[1]):
                if factors[i, j] != 0.0:
                    _add_quantile_scores(
                        &out[i, 0], &weights[j, 0], &ranks[0], factors[i, j],
                        taus[i, j], n,
                    )
