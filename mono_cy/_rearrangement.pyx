"""The increasing rearrangement of a broken line."""

import numpy as np


def rearrange(
    const double[::1] x, const double[:, ::1] curves, const Py_ssize_t[:, ::1] order
):
    """Rearrange each row of `curves`, the values at the increasing knots x.

    `order` sorts each row. The length of x over which a curve lies below a value is
    linear between its sorted values; the rearrangement is that function's inverse.
    """
    cdef Py_ssize_t m = x.shape[0], count = curves.shape[0]
    if not (1 < m == curves.shape[1] == order.shape[1] and order.shape[0] == count):
        raise ValueError("x, curves and order do not fit together")
    cdef double[:, ::1] result = np.empty((count, m))
    cdef double[::1] value = np.empty(m), partial = np.empty(m), whole = np.empty(m)
    cdef Py_ssize_t[::1] rank = np.empty(m, dtype=np.intp)
    cdef Py_ssize_t curve, j, k, low, high
    cdef double length, passed, share
    with nogil:
        for curve in range(count):
            for k in range(m):
                value[k], rank[order[curve, k]] = curves[curve, order[curve, k]], k
                partial[k] = whole[k] = 0.0
            for j in range(m - 1):
                low, high = min(rank[j], rank[j + 1]), max(rank[j], rank[j + 1])
                length = x[j + 1] - x[j]
                whole[high] += length
                if value[high] > value[low]:
                    for k in range(low + 1, high):
                        partial[k] += length * (
                            (value[k] - value[low]) / (value[high] - value[low])
                        )
            passed = x[0]
            for k in range(m):
                passed += whole[k]
                whole[k] = passed + partial[k]
            k = 1
            for j in range(m):
                while k < m - 1 and whole[k] < x[j]:
                    k += 1
                length = whole[k] - whole[k - 1]
                share = (whole[k] - x[j]) / length if length > 0.0 else 1.0
                result[curve, j] = value[k] - min(max(share, 0.0), 1.0) * (
                    value[k] - value[k - 1]
                )
    return np.asarray(result)
