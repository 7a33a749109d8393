"""The data on which the residual tests are known to mislead."""

from typing import Any

import numpy as np

from mono.core._ranks import mid_ranks
from mono.core._scales import Scale
from mono.quantile._location_scale import LocationScaleEstimator
from mono.quantile._ties import Ties

CENSORED = "as if y were censored there"
_FLAT_SHARE = 0.3
_LARGEST_HEAP = 0.15


def rule_cautions(estimator: LocationScaleEstimator, bandwidth: Any) -> list[str]:
    """Where the estimators as printed go wrong; the default has neither fault."""
    if bandwidth is None:
        return []
    found, x = [], estimator.x
    spread = estimator.unit * np.ptp(np.quantile(estimator.y, [0.05, 0.95])) / 3.29
    suited = 0.5 <= np.ptp(x) <= 2 and 0.05 <= spread <= 1 and estimator.b <= 0.1
    if isinstance(bandwidth, str) and not suited:
        found.append(
            "The paper's bandwidth rule depends on units. It suits x in [0, 1] and y with "
            "a standard deviation near 0.25 and no wild outliers; on these data it can be "
            "far off. Use bandwidth=None."
        )
    knots, shares, _ = mid_ranks(x)
    if np.abs(shares - (knots - x[0]) / np.ptp(x)).max() > 0.5:
        found.append(
            "x is very unevenly spread, so one bandwidth cannot suit all of it, and a test "
            "can reject a true null far too often. Use bandwidth=None."
        )
    return found


def curve_cautions(ties: Ties) -> list[str]:
    """Where smoothing in y misleads the non-crossing curve."""
    if not (share := _large_heap(ties)):
        return []
    return [
        f"{share:.0%} of the rows share one value of y. This curve needs "
        "a continuous y, and can be far off. Use method='local-linear'."
    ]


def outcome_cautions(ties: Ties, pool_size: int, tau: float) -> list[str]:
    """Where the residuals cannot stand in for a continuous error."""
    found = []
    if share := _large_heap(ties):
        found.append(
            f"{share:.0%} of the rows share one value of y. The model needs a "
            "continuous y, and the test can reject for this reason alone. "
            "monotonicity_test allows any ties."
        )
    if pool_size * min(tau, 1 - tau) < 5:
        found.append(
            "Fewer than five rows lie beyond this quantile, too few for the bootstrap. "
            "Use a tau nearer 0.5."
        )
    return found


def censoring_cautions(ties: Ties, scale: Scale) -> list[str]:
    """A heap at either end of y, too small for `outcome_cautions` but not harmless.

    It moves the process by about its count over the root of n.
    """
    if _large_heap(ties):
        return []
    values, counts = ties.values, ties.counts
    return [
        f"{inward[0]:,} rows share the {end} value of y, {scale.long_text(value)}, "
        f"{CENSORED}. The test can reject for this reason alone. "
        "monotonicity_test allows censoring."
        for end, value, inward in (
            ("lowest", values[0], counts),
            ("highest", values[-1], counts[::-1]),
        )
        # Rounding gives the neighbouring values heaps of their own.
        if inward[0] > max(np.sqrt(len(ties.code)) / 4, 3 * np.median(inward[1:6]))
    ]


def monotonicity_cautions(model_pvalue: float, flat_share: float) -> list[str]:
    """Why a rejection may not mean that the curve falls."""
    found = []
    if flat_share > _FLAT_SHARE:
        found.append(
            f"The fitted curve has no clear slope in that direction over {flat_share:.0%} "
            "of the range. If the true curve is flat, bootstrap_curve='rearranged' "
            "rejects too often. Use bootstrap_curve='flattened'."
        )
    if model_pvalue <= 0.05:
        found.append(
            "This test assumes a location-scale model, which these data reject "
            f"(p = {model_pvalue:.3g}). That alone can make it reject. Look at the curve, or "
            "use monotonicity_test with of=tau, which needs no such model."
        )
    return found


def _large_heap(ties: Ties) -> float | None:
    """The share of the rows at the commonest value, if it is too large."""
    count = int(ties.counts.max())
    share = count / len(ties.code)
    return share if share > _LARGEST_HEAP and count > 3 else None
