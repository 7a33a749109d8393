cimport cython
from libc.stdint cimport int32_t

from mono_cy._simplex cimport Simplex


@cython.final
cdef class CertifiedSolver:
    cdef Simplex simplex
    cdef Py_ssize_t n
    cdef float[:, ::1] factors, marks
    cdef float[::1] kernel, ones
    cdef int32_t[::1] listed
    cdef double band, total, credit

    cdef void load(self, const double* kernel) noexcept nogil
    cdef bint promising(self) noexcept nogil
    cdef bint solve(self, Py_ssize_t factor, double tau) noexcept nogil

    cdef int _round(self, Py_ssize_t factor, double tau, bint last) noexcept nogil
    cdef int _list_near(self) noexcept nogil
