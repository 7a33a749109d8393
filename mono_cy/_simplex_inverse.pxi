# The inverse of the basis. Its columns are the edges that leave the vertex.

# The relative rate below which an edge counts as leaving something unchanged.
cdef double PARALLEL = 1e-10


cdef bint _invert(Simplex s) noexcept nogil:
    """Invert from scratch, so that no error carries over between pivots."""
    cdef Py_ssize_t i, j
    if s.p == 3 and min(s.basis[0], s.basis[1], s.basis[2]) >= 0:
        if _by_cofactors(s):
            return True
    for i in range(s.p):
        for j in range(s.p):
            s.inverse[i, j] = s.matrix[i, j] = i == j
            if s.basis[i] >= 0:
                s.matrix[i, j] = s.design[j, s.basis[i]]
    return _eliminate(&s.matrix[0, 0], &s.inverse[0, 0], s.p)


cdef inline bint _by_cofactors(Simplex s) noexcept nogil:
    """Invert a basis of three rows, unless cancellation would cost three digits."""
    cdef double a[3][3]
    cdef double cofactor[3][3]
    cdef double first, second, determinant = 0.0, size = 0.0
    cdef int i, j
    for i in range(3):
        for j in range(3):
            a[i][j] = s.design[j, s.basis[i]]
    for i in range(3):
        for j in range(3):
            first = a[(i + 1) % 3][(j + 1) % 3] * a[(i + 2) % 3][(j + 2) % 3]
            second = a[(i + 1) % 3][(j + 2) % 3] * a[(i + 2) % 3][(j + 1) % 3]
            cofactor[i][j] = first - second
            if i == 0:
                determinant += a[0][j] * cofactor[0][j]
                size += fabs(a[0][j]) * (fabs(first) + fabs(second))
    if not fabs(determinant) > 1e-3 * size:
        return False
    determinant = 1.0 / determinant
    for i in range(3):
        for j in range(3):
            s.inverse[j, i] = cofactor[i][j] * determinant
    return True


cdef bint _eliminate(double* matrix, double* inverse, Py_ssize_t p) noexcept nogil:
    """Gauss-Jordan with partial pivoting."""
    cdef Py_ssize_t i, j, k, top
    cdef double factor
    for k in range(p):
        top = k
        for i in range(k + 1, p):
            if fabs(matrix[i * p + k]) > fabs(matrix[top * p + k]):
                top = i
        if matrix[top * p + k] == 0.0:
            return False
        factor = 1.0 / matrix[top * p + k]
        for j in range(p):
            matrix[top * p + j], matrix[k * p + j] = (
                matrix[k * p + j], matrix[top * p + j] * factor
            )
            inverse[top * p + j], inverse[k * p + j] = (
                inverse[k * p + j], inverse[top * p + j] * factor
            )
        for i in range(p):
            if i != k:
                factor = matrix[i * p + k]
                for j in range(p):
                    matrix[i * p + j] -= factor * matrix[k * p + j]
                    inverse[i * p + j] -= factor * inverse[k * p + j]
    return True


cdef double _reach(Simplex s, Py_ssize_t edge) noexcept nogil:
    """A bound on how far a unit step along an edge moves any fitted value."""
    cdef Py_ssize_t k
    cdef double reach = 0.0
    for k in range(s.p):
        reach += s.largest[k] * fabs(s.inverse[k, edge])
    return reach


cdef Py_ssize_t _leading(Simplex s, Py_ssize_t edge) noexcept nogil:
    """The first coefficient that changes along an edge."""
    cdef Py_ssize_t k
    cdef double least = PARALLEL * _reach(s, edge)
    for k in range(s.p):
        if s.largest[k] * fabs(s.inverse[k, edge]) > least:
            return k
    return edge
