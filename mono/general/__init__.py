"""A test of monotonicity for surveys, panels and discrete outcomes.

Notebook 06 derives the steps, which `_steps` takes once for each `_group` of rows:

1. `_prepared`: `_bins` of x, `_responses` g(y), `_controls`, and independent `_units`.
2. `_contrasts`: the engine, which gives z for any responses in any `_windows`.
3. `_multipliers`: the null distribution.
4. `_curve` and its `_limits`, from one `_regression`; then the `_result`.
"""

from mono.general._api import monotonicity_test
from mono.general._findings import BinnedCurve, Stretch
from mono.general._result import MonotonicityResult

__all__ = ["BinnedCurve", "MonotonicityResult", "Stretch", "monotonicity_test"]
