cdef class Design:
    cdef int[:, ::1] column
    cdef double[:, ::1] value
    cdef readonly Py_ssize_t n, slots, width

    cdef check(self, tuple lengths)
