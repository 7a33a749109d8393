"""The local cubic weights of Birke, Neumeyer and Volgushev (2017), equation (2.3)."""

import numpy as np

from mono.core._types import Floats

_DEGREE = 3
_ENTRIES_AT_ONCE = 500_000


def local_cubic_weights(x: Floats, points: Floats, h: float) -> Floats:
    """W_i(point) with a Gaussian kernel of standard deviation h: (points, n).

    The degree drops where the window has too few distinct x to carry it.
    """
    weights = np.empty((len(points), len(x)))
    step = max(1, _ENTRIES_AT_ONCE // len(x))
    for start in range(0, len(points), step):
        chunk = slice(start, start + step)
        weights[chunk] = _weights((x - points[chunk, None]) / h)
    return weights


def factorise(weights: Floats) -> tuple[Floats, Floats]:
    """Two thin matrices whose product is `weights`, to 1e-6 of its norm or better.

    The weights are smooth in the point, so the rank is a few dozen whatever n is.
    """
    values, vectors = np.linalg.eigh(weights @ weights.T)
    left = np.ascontiguousarray(vectors[:, values > 1e-14 * values[-1]])
    return left, left.T @ weights


def _weights(u: Floats) -> Floats:
    """Sum p_k(0) p_k(u_i) K_i over polynomials that are orthonormal under the kernel."""
    square = u * u
    root = np.exp(-0.25 * (square - square.min(axis=1, keepdims=True)))
    # Each polynomial is held as its values times the kernel's root, and its value at 0.
    norm = np.sqrt(_dot(root, root))
    basis = [(root / norm, 1 / norm)]
    for _ in range(_DEGREE):
        values, at_zero = u * basis[-1][0], np.zeros_like(norm)
        size = _dot(values, values)
        for earlier, earlier_at_zero in basis + basis:  # twice, against rounding
            overlap = _dot(values, earlier)
            values -= overlap * earlier
            at_zero -= overlap * earlier_at_zero
        remainder = _dot(values, values)
        norm = np.sqrt(np.where(remainder > 1e-16 * (1 + size), remainder, np.inf))
        basis.append((values / norm, at_zero / norm))
    return root * sum(values * at_zero for values, at_zero in basis)


def _dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("ij,ij->i", a, b)[:, None]
