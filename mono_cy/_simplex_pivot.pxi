# One pivot: follow an edge to the row at which the loss stops falling.
#
# A pivot changes the side of few rows. A single-precision pass lists those that a
# trial step could reach, with a margin for its rounding; only they are then treated,
# in double precision.

cdef extern from "simplex.h" nogil:
    Py_ssize_t simplex_screen(
        const float* columns, Py_ssize_t stride, Py_ssize_t p, Py_ssize_t rows,
        const float* side, const float* coef, float margin, int32_t* listed,
    )
    double simplex_steps(
        const double* gaps, const double* rates, Py_ssize_t count, double least,
        double limit, double* steps, double* gains,
    )
    Py_ssize_t simplex_select(
        const double* steps, const double* gains, Py_ssize_t count, double wanted
    )

# How far, relative to its size, the fit may land from where the step foresaw.
cdef double DRIFT = 1e-10

cdef enum:
    FAILED = -1
    STAYED = 0
    MOVED = 1


cdef int _move(Simplex s, Py_ssize_t edge, double sign, double until) noexcept nogil:
    """Follow an edge to the row at which the slope reaches `until` times flat."""
    cdef Py_ssize_t k, attempt, count = 0, leaving = s.basis[edge]
    cdef double rise = until * _flat(s, edge) - _slope(s, edge, sign)
    cdef double least = PARALLEL * _reach(s, edge), drift = 0.0, size = 0.0
    cdef Py_ssize_t found = -1
    for k in range(s.p):
        s.direction[k] = sign * s.inverse[k, edge]

    # `spacing` learns the gap between residuals. It affects only the speed.
    cdef double pace = s.prices[edge, 2]
    cdef double wanted = 3.0 + 0.5 * s.rows * max(rise, 0.0) / pace
    cdef double step = s.spacing * wanted * s.sums[0, 2] / pace
    for attempt in range(6):
        if attempt == 5 or not step > 0.0:
            step = INFINITY
        count = _screen(s, step)
        found = _search(s, count, step, rise, least)
        if found >= 0 or step == INFINITY:
            break
        step *= 3.0
        s.spacing *= 1.2
    if found < 0:
        return STAYED
    step = 0.0
    if s.steps[found] > 0.0:
        step = s.steps[found]
        s.spacing = min(0.96 * s.spacing, s.largest[s.p])

    for k in range(s.p):
        s.foreseen[k] = s.coef[k] + step * s.direction[k]
    s.basis[edge] = s.listed[found]
    s.pivots += 1
    if not s.locate():
        return FAILED
    for k in range(s.p):
        drift += s.largest[k] * fabs(s.coef[k] - s.foreseen[k])
        size += s.largest[k] * fabs(s.coef[k])
    if not drift <= DRIFT * size:
        return MOVED if _survey(s) else FAILED
    _put(s, s.basis[edge], NAN)
    _cross_over(s, count, step, DRIFT * size + drift + s.on_the_fit)
    if leaving >= 0 and s.weight[leaving] > 0.0:
        _classify(s, leaving)
    _price(s)
    return MOVED


cdef Py_ssize_t _screen(Simplex s, double step) noexcept nogil:
    """List every row that the fit might meet within a step along the direction."""
    cdef float margin = <float>s.roughen(step)
    return simplex_screen(
        &s.rough[0, 0], s.rough.shape[1], s.p, s.rows, &s.side[0],
        &s.rough_coef[0], margin, &s.listed[0],
    )


cdef Py_ssize_t _search(
    Simplex s, Py_ssize_t count, double limit, double rise, double least
) noexcept nogil:
    """The place in the list of the row at which the slope has gained `rise`.

    It is -1 if the rows within the limit gain too little. With no limit the last
    row met will do.
    """
    cdef Py_ssize_t i, row
    cdef double gap
    # A constant size lets the compiler unroll the commonest case.
    cdef bint touching = _gather(s, count, 3) if s.p == 3 else _gather(s, count, s.p)
    for i in range(count, count + (-count & (LANES - 1))):
        s.rates[i] = 0.0
    if rise > simplex_steps(
        &s.gaps[0], &s.rates[0], count, least, limit, &s.steps[0], &s.gains[0]
    ) and limit < INFINITY:
        return -1
    # Steps of length zero come first, in the order of their nudges.
    for i in range(count if touching else 0):
        if s.gaps[i] <= s.on_the_fit and s.steps[i] < INFINITY:
            row = s.listed[i]
            gap = s.side[row] * _nudge_residual(s, row)
            s.steps[i] = -s.rates[i] / max(gap, 1e-200)
    return simplex_select(&s.steps[0], &s.gains[0], count, rise)


cdef inline bint _gather(Simplex s, Py_ssize_t count, Py_ssize_t p) noexcept nogil:
    """Each listed row's weight, distance from the fit and rate of approach.

    Returns whether any of them lies on the fit.
    """
    cdef const double* design = &s.design[0, 0]
    cdef const double* response = &s.response[0]
    cdef const double* weight = &s.weight[0]
    cdef const double* coef = &s.coef[0]
    cdef const double* direction = &s.direction[0]
    cdef const float* side = &s.side[0]
    cdef const int32_t* listed = &s.listed[0]
    cdef double* gaps = &s.gaps[0]
    cdef double* rates = &s.rates[0]
    cdef double* gains = &s.gains[0]
    cdef Py_ssize_t i, k, row, stride = s.design.shape[1]
    cdef double gap, rate, nearest = INFINITY
    for i in range(count):
        row = listed[i]
        gap, rate = response[row], 0.0
        for k in range(p):
            gap -= coef[k] * design[k * stride + row]
            rate += direction[k] * design[k * stride + row]
        gap *= side[row]
        gaps[i], rates[i], gains[i] = gap, side[row] * rate, weight[row]
        nearest = min(nearest, gap)
    return nearest <= s.on_the_fit


cdef void _cross_over(
    Simplex s, Py_ssize_t count, double step, double doubt
) noexcept nogil:
    """Update the sides of the listed rows after a step."""
    cdef double* gaps = &s.gaps[0]
    cdef const double* rates = &s.rates[0]
    cdef int32_t* listed = &s.listed[0]
    cdef Py_ssize_t i, size = 0
    cdef double gap
    for i in range(count):
        gap = gaps[i] - step * rates[i]
        listed[size], gaps[size] = listed[i], gap
        size += gap <= doubt
    for i in range(size):
        if gaps[i] < -doubt:
            _put(s, listed[i], -s.side[listed[i]])
        elif s.side[listed[i]] == s.side[listed[i]]:
            _classify(s, listed[i])
