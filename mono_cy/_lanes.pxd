cdef extern from "lanes.h" nogil:
    enum: LANES
    void lanes_fill(double* out, double value)
    void lanes_add(double* total, const double* term)
    void lanes_multiply(double* out, const double* by)
    void lanes_max(double* best, const double* value)
    void lanes_argmax(double* best, double* where, const double* value, double label)
    void lanes_parabola(
        double* out, double x, const double* centre, double inverse_width
    )
