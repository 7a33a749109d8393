"""The rank criterion of all the nodes at once, from a table of nodes by index cells."""

import numpy as np

from libc.math cimport floor

# A trace of a row, left in a cell by rounding, must not end its follow-up.
cdef double TRACE = 1e-6


def follow_up(
    const double[::1] place,
    const double[::1] counts,
    const unsigned char[::1] event,
    const Py_ssize_t[:, ::1] stops,
    Py_ssize_t size,
):
    """For each node and cell, the rows known to be above it and those taken as below.

    Their sum is the cell's rows times the Kaplan-Meier chance of not being censored
    yet. The rows are sorted by y with events first, and each is shared between the
    cells beside its `place`, which is less than size - 1. `stops` has the numbers of
    rows before each node's events and after them: those events count half.
    """
    cdef Py_ssize_t n = place.shape[0], nodes = stops.shape[0], i = 0, node, side, b, j
    if counts.shape[0] != n or event.shape[0] != n or stops.shape[1] != 2 or size < 2:
        raise ValueError("the places, counts, events and stops do not fit together")
    cdef double[:, :, ::1] table = np.zeros((2, nodes, size))
    cdef double[::1] above = np.zeros(size)
    cdef double[::1] below = np.zeros(size)
    cdef double share, mass, left
    with nogil:
        for j in range(n):
            b = <Py_ssize_t>place[j]
            share = place[j] - b
            above[b] += counts[j] * (1 - share)
            above[b + 1] += counts[j] * share
        for node in range(nodes):
            for side in range(2):
                while i < stops[node, side]:
                    b = <Py_ssize_t>place[i]
                    share = place[i] - b
                    for j in range(2):
                        mass = counts[i] * (share if j else 1 - share)
                        left = max(above[b + j] - mass, 0)
                        if event[i]:
                            below[b + j] += mass
                        else:
                            below[b + j] *= (left + TRACE) / (above[b + j] + TRACE)
                        above[b + j] = left
                    i += 1
                for b in range(size):
                    table[0, node, b] += above[b] / 2
                    table[1, node, b] += below[b] / 2
    return np.asarray(table)


def discordance(
    const double[:, :, ::1] table,
    const Py_ssize_t[:, ::1] lines,
    const double[::1] starts,
):
    """The pairs in which a row above has a higher place than one below; its gradient.

    A line is (node, first cell, number of cells) in the table of `follow_up`. Its cells
    lie one apart from its start on, and a quadratic B-spline spreads each over three
    whole places. Pairs in one place count half.
    """
    cdef Py_ssize_t count = lines.shape[0], size = 0, k, side, j, m
    if starts.shape[0] != count or lines.shape[1] != 3 or table.shape[0] != 2:
        raise ValueError("the table, lines and starts do not fit together")
    for k in range(count):
        if not (
            0 <= starts[k] < 1e8
            and 0 <= lines[k, 0] < table.shape[1]
            and 0 <= lines[k, 1] < lines[k, 1] + lines[k, 2] <= table.shape[2]
        ):
            raise ValueError("the table, lines and starts do not fit together")
        size = max(size, <Py_ssize_t>starts[k] + lines[k, 2] + 2)
    cdef double[:, ::1] stacked = np.zeros((2, size + 1))
    cdef double[::1] gradient = np.zeros(count)
    cdef double t, first, middle, last, passed = 0, total = 0
    cdef const double* cells
    cdef double* sums
    with nogil:
        for k in range(count):
            m = <Py_ssize_t>starts[k]
            t = starts[k] - floor(starts[k])
            first, last = (1 - t) * (1 - t) / 2, t * t / 2
            middle = 1 - first - last
            for side in range(2):
                cells, sums = &table[side, lines[k, 0], lines[k, 1]], &stacked[side, m]
                for j in range(lines[k, 2]):
                    sums[j] += first * cells[j]
                for j in range(lines[k, 2]):
                    sums[j + 1] += middle * cells[j]
                for j in range(lines[k, 2]):
                    sums[j + 2] += last * cells[j]
        for m in range(size):
            total += stacked[0, m] * (passed + stacked[1, m] / 2)
            passed += stacked[1, m]
            # From here on, the mass that a row passes in moving up from place m.
            for side in range(2):
                stacked[side, m] = (stacked[side, m] + stacked[side, m + 1]) / 2
        for k in range(count):
            m = <Py_ssize_t>starts[k]
            t = starts[k] - floor(starts[k])
            for side in range(2):
                cells = &table[side, lines[k, 0], lines[k, 1]]
                sums = &stacked[1 - side, m]
                first = last = 0
                for j in range(lines[k, 2]):
                    first += cells[j] * sums[j]
                    last += cells[j] * sums[j + 1]
                gradient[k] += (1 - 2 * side) * ((1 - t) * first + t * last)
    return total, np.asarray(gradient)
