cimport cython
from libc.stdint cimport int32_t, uint64_t


cdef inline double nudge_of(Py_ssize_t row) noexcept nogil:
    """A fixed number in [0, 1) that bears no linear relation to other rows'."""
    cdef uint64_t word = <uint64_t>(row + 1) * 0x9E3779B97F4A7C15ULL
    word = (word ^ (word >> 30)) * 0xBF58476D1CE4E5B9ULL
    word = (word ^ (word >> 27)) * 0x94D049BB133111EBULL
    return <double>((word ^ (word >> 31)) >> 11) / 9007199254740992.0


cdef inline int require(bint solved) except -1:
    if not solved:
        raise ArithmeticError("the quantile regression is too ill-conditioned to solve")
    return 0


@cython.final
cdef class Simplex:
    # The problem, which the caller fills in.
    cdef Py_ssize_t p, rows
    cdef double[:, ::1] design  # (p, capacity)
    cdef double[::1] response, weight, nudge

    # The vertex. A place of the basis holds a row's number, or -1 while the
    # coefficient at that place is held at zero.
    cdef Py_ssize_t[::1] basis
    cdef double[:, ::1] matrix, inverse
    cdef double[::1] coef, nudge_coef
    cdef double tau, zero, on_the_fit
    cdef Py_ssize_t pivots

    # Each row's side of the fit: 1 above, -1 below, NaN for no weight or the basis.
    cdef float[::1] side
    cdef double[::1] below
    cdef double[:, ::1] sums  # of weight * column: in all, below, in size
    cdef double[:, ::1] prices  # the same in the coordinates of the basis

    # The search along an edge.
    cdef float[:, ::1] rough  # the design and the response, over their largest sizes
    cdef float[::1] rough_coef
    cdef double[::1] largest, direction, foreseen, original
    cdef int32_t[::1] listed
    cdef double[::1] gaps, rates, steps, gains
    cdef double spacing, bump

    cdef bint solve(self, double tau) noexcept nogil
    cdef bint reweighted(self, double tau) noexcept nogil
    cdef double breakpoint(
        self, double way, Py_ssize_t* edge, double* sign
    ) noexcept nogil
    cdef bint cross(
        self, double tau, double way, Py_ssize_t edge, double sign
    ) noexcept nogil
    cdef tuple trace(self, double low, double high, Py_ssize_t columns)
    cdef bint identifies_first(self) noexcept nogil
    cdef double residual(self, Py_ssize_t row) noexcept nogil
    cdef void measure(self) noexcept nogil
    cdef bint locate(self) noexcept nogil
    cdef double roughen(self, double step) noexcept nogil


cdef aligned(Py_ssize_t count, Py_ssize_t length, dtype)
cdef Simplex loaded(
    const double[:, ::1] design, const double[::1] response, const double[::1] weight
)
