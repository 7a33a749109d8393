"""The test of stochastic monotonicity of Lee, Linton and Whang, and its limit law.

`_api` takes the steps in this order. Equations are numbered as in the 2009 paper,
and sections as in notebook 01.

Options
    `_options`: the hypothesis (section 1) and the choice of statistic.
Estimate
    `_windows`: centres and bandwidths, in the units of x or on its ranks (section 7).
    `_groups`: a process for each group of ``by`` (Remark 2.2).
Statistic
    `_kendall_process`: the local Kendall's tau over its scale, and its supremum,
    (2) or (14) (sections 2 and 3). The sums themselves are in `mono_cy._kendall`.
Null distribution
    `_null_distribution`: the largest of the groups' draws, which come from
    `_permutation` or `_bootstrap` (section 4); `_screening` permutes many rows.
    `_limit`: beta of (7) and (16), lambda of (8), and the rules (11) and (12).
    `_field`: the Gaussian field of notebook 02, (18) in the 2008 paper.
Result
    `_notes`, `_result`.
"""

from mono.stochastic._api import stochastic_monotonicity_test
from mono.stochastic._field import field_correlation, simulate_field
from mono.stochastic._limit import LimitLaw, curvature, limit_law
from mono.stochastic._result import StochasticMonotonicityResult

__all__ = [
    "LimitLaw",
    "StochasticMonotonicityResult",
    "curvature",
    "field_correlation",
    "limit_law",
    "simulate_field",
    "stochastic_monotonicity_test",
]
