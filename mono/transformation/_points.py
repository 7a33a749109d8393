"""Where a fit is evaluated: from the caller's points to the estimate's origins."""

from dataclasses import dataclass
from typing import Any

from mono.core._errors import warn
from mono.core._options import probability
from mono.core._points import read_points
from mono.core._scales import Scale
from mono.core._types import Columns, Floats, Mask
from mono.transformation._estimate import Estimate


@dataclass(frozen=True)
class IdentifiedPoints:
    """Each method checks its points, and warns of those where nothing is identified."""

    estimate: Estimate

    def outcomes(self, y: Columns) -> tuple[Floats, Any]:
        """Values of y, and the output's shape."""
        scale = self.estimate.setup.y_scale
        given, ends = read_points("y", y, [scale]), self.estimate.y_range
        points, shape = given.values[:, 0], given.shape
        _warn_outside(_outside(points, ends), "Λ", f"y {scale.span(ends)}")
        return points - self.estimate.setup.y_origin, shape

    def errors(self, u: Columns) -> tuple[Floats, Any]:
        """Values of u, and the output's shape."""
        scale = Scale("u")
        given, ends = read_points("u", u, [scale]), self.estimate.u_range
        points, shape = given.values[:, 0], given.shape
        _warn_outside(_outside(points, ends), "F", f"u {scale.span(ends)}")
        return points + self.estimate.offset, shape

    def regressors(self, x: Columns, tau: float) -> tuple[Floats, Floats, Any]:
        """Rows of x, the values that Λ takes at their quantiles, and the shape."""
        estimate, tau = self.estimate, probability("tau", tau)
        given = read_points("x", x, estimate.setup.x_scales)
        points, shape = given.values - estimate.setup.x_origin, given.shape
        low, high = estimate.cdf.values[0], estimate.cdf.values.max()
        if not low < tau <= high:
            warn(
                f"F is estimated only from {low:.3g} to {high:.3g}, so the {tau:g} "
                "quantile is not identified. The nearest one that is takes its place."
            )
        targets = points @ estimate.coef + estimate.cdf.quantile(tau)
        outside = _outside(targets, (estimate.values[0], estimate.values.max()))
        span = estimate.setup.y_scale.span(estimate.y_range)
        _warn_outside(outside, "The quantile", f"y {span}")
        return points, targets, shape


def _outside(points: Floats, ends: tuple[float, float]) -> Mask:
    slack = 1e-9 * (ends[1] - ends[0])
    return (points < ends[0] - slack) | (points > ends[1] + slack)


def _warn_outside(outside: Mask, what: str, where: str) -> None:
    if outside.any():
        warn(
            f"{what} is identified only for {where}, and {outside.sum():,} of "
            f"{len(outside):,} points lie outside that range. They get the value at its "
            "nearer end, which is only a bound."
        )
