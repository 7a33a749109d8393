# Which pivots to make on the way to the optimum, and what to do if they cycle.


cdef bint _fill(Simplex s) noexcept nogil:
    """Put a row of positive weight at every place of the basis where one fits."""
    cdef Py_ssize_t edge
    cdef double sign
    cdef int outcome
    if not _survey(s):
        return False
    for edge in range(s.p):
        if s.basis[edge] >= 0 and s.weight[s.basis[edge]] > 0.0:
            continue
        sign = 1.0 if _slope(s, edge, 1.0) < 0.0 else -1.0
        outcome = _move(s, edge, sign, -1.0)
        if outcome == STAYED:
            outcome = _move(s, edge, -sign, -1.0)
        if outcome == FAILED or (outcome == STAYED and s.basis[edge] >= 0):
            return False
    return True


cdef bint _descend(Simplex s, bint lowest) noexcept nogil:
    cdef Py_ssize_t edge, pivot
    cdef double name, remembered = -1.0
    cdef int outcome
    for pivot in range(1000 + 20 * s.rows):
        outcome = _improve(s, lowest)
        if outcome != MOVED:
            return outcome == STAYED
        # Brent's test: a cycle comes back to the basis seen at a power of two.
        name = 0.0
        for edge in range(s.p):
            name += nudge_of(s.basis[edge])
        if fabs(name - remembered) < 1e-14:
            return False
        if pivot & (pivot + 1) == 0:
            remembered = name
    return False


cdef int _improve(Simplex s, bint lowest) noexcept nogil:
    """Take the steepest falling edge, or else a flat one to lower coefficients."""
    cdef double sign = 0.0, flat
    cdef Py_ssize_t edge = _steepest(s, &sign)
    cdef int outcome = _move(s, edge, sign, -1.0) if edge >= 0 else STAYED
    for edge in range(s.p if lowest else 0):
        if outcome != STAYED:
            break
        flat = _flat(s, edge)
        if s.basis[edge] < 0 or _slope(s, edge, 1.0) > flat < _slope(s, edge, -1.0):
            continue
        sign = -1.0 if s.inverse[_leading(s, edge), edge] > 0.0 else 1.0
        if _slope(s, edge, sign) <= flat:
            outcome = _move(s, edge, sign, -1.0)
    return outcome


cdef Py_ssize_t _steepest(Simplex s, double* sign) noexcept nogil:
    """The edge along which the loss falls fastest, or -1 at an optimum."""
    cdef Py_ssize_t edge, steepest = -1
    cdef double up, down, slope, best = -1.0
    for edge in range(s.p):
        if s.basis[edge] >= 0:
            up, down = _slope(s, edge, 1.0), _slope(s, edge, -1.0)
            slope = min(up, down) / _flat(s, edge)
            if slope < best:
                best, steepest, sign[0] = slope, edge, 1.0 if up < down else -1.0
    return steepest


cdef bint _recover(Simplex s) noexcept nogil:
    """Start from nothing; failing that, find the basis with the nudges made real.

    A residual right at the threshold for zero can count as zero at one vertex
    and not at the next, and so cause a cycle. Real nudges need no threshold.
    """
    cdef Py_ssize_t i
    cdef double size = 0.0
    cdef bint solved
    if _restart(s):
        return True
    for i in range(s.rows):
        s.original[i] = s.response[i]
        size += LAST_RESORT * fabs(s.response[i]) / s.rows
    for i in range(s.rows):
        s.response[i] += size * s.nudge[i]
    s.zero = 0.0
    solved = _restart(s)
    s.zero = ON_THE_FIT
    for i in range(s.rows):
        s.response[i] = s.original[i]
    return solved and s.locate()


cdef bint _restart(Simplex s) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(s.p):
        s.basis[k] = -1
    return _fill(s) and _descend(s, True)
