"""A test of monotonicity for surveys, panels and discrete outcomes.

`_api` holds the public function, and `_steps` takes each `_group` of rows once through
the steps below. Notebook 06 derives them.

Options
    `_options`: the hypothesis and the size limits.
Estimate
    `_bins` of x and `_responses` g(y) give the `_means` θ and their errors by `_units`:
    from `_cells`, or with `_controls`, whose fixed effects `_absorb` takes out, and
    beside which the bins get `_slopes`.
Statistic
    `_windows`: the Kendall weights and the penalty. `_contrasts`: z in each window.
    `_quantile`: z for one quantile.
Null distribution
    `_multipliers`: the draws, and moment selection.
Result
    `_result`, with its `_findings`, the band and the bound of `_curve`, its `_notes` and
    its `_plot`.
"""

from mono.general._api import monotonicity_test
from mono.general._findings import BinnedCurve, Stretch
from mono.general._result import MonotonicityResult

__all__ = ["BinnedCurve", "MonotonicityResult", "Stretch", "monotonicity_test"]
