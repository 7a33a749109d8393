# Each row's side of the fit, and from the sides the loss's slope along each edge.

cdef extern from "simplex.h" nogil:
    void simplex_sides(
        const double* design, Py_ssize_t stride, Py_ssize_t p, Py_ssize_t rows,
        const double* response, const double* coef, const double* nudge,
        const double* nudge_coef, double zero, const double* weight, double* below,
        float* side,
    )
    void simplex_sums(
        const double* x, const double* weight, const double* below, Py_ssize_t rows,
        double* sums,
    )

# Relative sizes below which a slope is taken for rounding error.
cdef double FLAT = 1e-11
cdef double INVERSE_NOISE = 1e-4  # in units of FLAT


cdef bint _survey(Simplex s) noexcept nogil:
    """Compute the fit, and the side of every row."""
    cdef Py_ssize_t k
    if not s.locate():
        return False
    simplex_sides(
        &s.design[0, 0], s.design.shape[1], s.p, s.rows,
        &s.response[0], &s.coef[0], &s.nudge[0], &s.nudge_coef[0],
        s.on_the_fit, &s.weight[0], &s.below[0], &s.side[0],
    )
    for k in range(s.p):
        if s.basis[k] >= 0:
            s.side[s.basis[k]], s.below[s.basis[k]] = NAN, 0.0
    _sum(s)
    return True


cdef void _classify(Simplex s, Py_ssize_t row) noexcept nogil:
    cdef double residual = s.residual(row)
    if residual == 0.0:
        residual = _nudge_residual(s, row)
    _put(s, row, 1 - 2 * (residual < 0.0))


cdef double _nudge_residual(Simplex s, Py_ssize_t row) noexcept nogil:
    cdef Py_ssize_t k
    cdef double residual = s.nudge[row]
    for k in range(s.p):
        residual -= s.nudge_coef[k] * s.design[k, row]
    return residual


cdef void _put(Simplex s, Py_ssize_t row, float side) noexcept nogil:
    """Set a row's side, and keep the sums in step."""
    cdef Py_ssize_t k
    cdef double below = side < 0.0
    cdef double change = (below - s.below[row]) * s.weight[row]
    s.side[row], s.below[row] = side, below
    for k in range(s.p):
        s.sums[k, 1] += change * s.design[k, row]


cdef void _sum(Simplex s) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(s.p):
        simplex_sums(&s.design[k, 0], &s.weight[0], &s.below[0], s.rows, &s.sums[k, 0])
    _price(s)


cdef void _price(Simplex s) noexcept nogil:
    cdef Py_ssize_t edge, k
    cdef double total, under, size, entry
    # An entry of the inverse that should be zero carries the others' rounding.
    cdef double noise = INVERSE_NOISE * s.sums[0, 2] / (s.largest[0] + 1e-300)
    for edge in range(s.p):
        total = under = size = 0.0
        for k in range(s.p):
            entry = s.inverse[k, edge]
            total += s.sums[k, 0] * entry
            under += s.sums[k, 1] * entry
            size += (s.sums[k, 2] + noise * s.largest[k]) * fabs(entry)
        s.prices[edge, 0], s.prices[edge, 1] = total, under
        s.prices[edge, 2] = size


cdef double _slope(Simplex s, Py_ssize_t edge, double sign) noexcept nogil:
    """The loss's slope as the fit at one basis row moves up (1) or down (-1)."""
    cdef double dual = s.tau * s.prices[edge, 0] - s.prices[edge, 1]
    if sign < 0.0:
        return dual
    return (s.weight[s.basis[edge]] if s.basis[edge] >= 0 else 0.0) - dual


cdef double _flat(Simplex s, Py_ssize_t edge) noexcept nogil:
    """The size up to which a slope along an edge counts as zero."""
    return FLAT * s.prices[edge, 2]
