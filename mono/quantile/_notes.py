"""The data on which the residual tests are known to mislead."""

from typing import Any

import numpy as np

from mono.core._types import Floats
from mono.quantile._model import Model

_FLAT_SHARE = 0.3
_LARGEST_HEAP = 0.15


def rule_cautions(model: Model, bandwidth: Any) -> list[str]:
    """Where the estimators as printed go wrong; the default has neither fault."""
    if bandwidth is None:
        return []
    found, x = [], model.x
    spread = model.unit * np.ptp(np.quantile(model.y, [0.05, 0.95])) / 3.29
    suited = 0.5 <= np.ptp(x) <= 2 and 0.05 <= spread <= 1 and model.b <= 0.1
    if isinstance(bandwidth, str) and not suited:
        found.append(
            "The paper's bandwidth rule depends on units. It suits x in [0, 1] and y with "
            "a standard deviation near 0.25 and no wild outliers; on these data it can be "
            "far off. Use bandwidth=None."
        )
    knots, _, knot_of = model.knots
    shares = (np.cumsum(np.bincount(knot_of)) - np.bincount(knot_of) / 2) / len(x)
    if np.abs(shares - (knots - x[0]) / np.ptp(x)).max() > 0.5:
        found.append(
            "x is very unevenly spread, so one bandwidth cannot suit all of it, and a test "
            "can reject a true null far too often. Use bandwidth=None."
        )
    return found


def outcome_cautions(y: Floats, pool_size: int, tau: float) -> list[str]:
    """Where the residuals cannot stand in for a continuous error."""
    found = []
    counts = np.unique(y, return_counts=True)[1]
    if counts.max() > max(_LARGEST_HEAP * len(y), 3):
        found.append(
            f"{counts.max() / len(y):.0%} of the rows share one value of y. The model needs a "
            "continuous y, and the test can reject for this reason alone. "
            "stochastic_monotonicity_test allows any ties."
        )
    if pool_size * min(tau, 1 - tau) < 5:
        found.append(
            "Fewer than five rows lie beyond this quantile, too few for the bootstrap. "
            "Use a tau nearer 0.5."
        )
    return found


def monotonicity_cautions(
    pvalue: float, model_pvalue: float, flat_share: float
) -> list[str]:
    """Why a rejection may not mean that the curve falls."""
    found = []
    if flat_share > _FLAT_SHARE:
        found.append(
            f"The fitted curve has no clear slope in that direction over {flat_share:.0%} "
            "of the range. If the true curve is flat, bootstrap_curve='rearranged' "
            "rejects too often. Use bootstrap_curve='flattened'."
        )
    if pvalue <= 0.1 and model_pvalue <= 0.05:
        found.append(
            "This test assumes a location-scale model, which these data reject "
            f"(p = {model_pvalue:.3g}). That alone can make it reject. Look at the curve, or "
            "use stochastic_monotonicity_test, which assumes no model."
        )
    return found
