"""The smoothing kernels: (1 - u^2)^power on [-1, 1], scaled to integrate to one."""

from functools import cache

from numpy.polynomial import Polynomial

from mono.core._options import one_of

POWERS = {"epanechnikov": 1, "biweight": 2}


def kernel_power(kernel: str) -> int:
    """The power by which the compiled loops know a kernel."""
    return POWERS[one_of("kernel", kernel, POWERS)]


def integral(polynomial: Polynomial) -> float:
    """Integrate over the kernels' support."""
    return float(polynomial.integ(lbnd=-1)(1.0))


@cache
def kernel_polynomial(power: int) -> Polynomial:
    """The kernel K on its support."""
    shape = Polynomial([1.0, 0.0, -1.0]) ** power
    return shape / integral(shape)
