"""Conditional quantile curves, and the tests of Birke, Neumeyer and Volgushev.

`_api` holds the public functions. For both tests, `_steps` takes the data once through
the steps below. Equations are numbered as in the 2017 paper, and sections as in
notebook 03.

Options
    `_options`: the hypothesis, the statistic, the bandwidth and the trim.
Estimate
    `_estimate`: the sample's q, s and residuals, from these estimators (section 1):
    `_location_scale`: Y = q(X) + s(X) e, as printed or by the default (section 6).
    `_noncrossing`: q by inverting (2.3), s by (2.4) and (2.5), and the rearrangement.
    `_coding`: the limits of a coded y, and the rows that they leave.
    `_local_cubic`: the weights in (2.3). `_pilot`: the default's spline fits.
Statistic
    `_independence_process`: the KS and CvM norms of (3.3) or (4.2) (sections 2 to 4).
    `_coded_process`: the same over the residuals that coding leaves observed.
Null distribution
    `_bootstrap`: the smooth residual bootstrap, and the curve that it scatters around.
Result
    `_report` fills in a class of `_result`, with the cautions of `_notes`.

`quantile_curve` returns a `_curve`, which `_fit_curve` makes from the rows of
`_sampling`: by `_score_curves`, by `_location_scale` as printed, or by `_local_linear`
with its `_kernels` and `_rule_of_thumb`. `_band` gives its limits. The studies
come in through `_seam`.
"""

from mono.quantile._api import (
    location_scale_test,
    quantile_curve,
    quantile_monotonicity_test,
)
from mono.quantile._curve import QuantileCurve
from mono.quantile._result import LocationScaleResult, QuantileMonotonicityResult

__all__ = [
    "LocationScaleResult",
    "QuantileCurve",
    "QuantileMonotonicityResult",
    "location_scale_test",
    "quantile_curve",
    "quantile_monotonicity_test",
]
