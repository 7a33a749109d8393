"""Monotonicity in unobservables, after Hoderlein, Su and White (2011).

``_api`` holds the public functions. The source reads in this order, with the equation
numbers of notebook 04:

1. Options: ``_options`` checks them, with bandwidths and cells from ``_smoothing``, and
   ``_nodes`` in z. ``_exact_fit`` refuses a y with nothing to test. ``_control`` makes a z
   from an instrument.
2. Estimate: ``_cell_fits`` has G, (5.2), and its inverse; ``_two_stage`` composes them into
   m and A, (3.1) and (3.2), after a ``_flattening`` or a ``_trend``. ``_bands`` has the
   error of m, (5.7). In a large sample, G comes from an ``_expansion`` in ``_boxes``.
3. Statistic: ``_statistic`` has J, (4.1), and T, (6.2), for each of the ``_contrasts``;
   T needs a ``_density``. ``_sampled_statistic`` has T for a large sample.
4. Null distribution: ``_local_bootstrap`` draws a sample, and ``_bootstrap_statistics`` its T.
5. Result: ``_structural_function`` for the fit and ``_result`` for the test, with ``_notes``.

``_seam`` is what the replication studies use beyond the public names.
"""

from mono.unobservable._api import (
    control_variable,
    structural_function,
    unobservable_monotonicity_test,
)
from mono.unobservable._result import UnobservableMonotonicityResult
from mono.unobservable._structural_function import StructuralFunction

__all__ = [
    "StructuralFunction",
    "UnobservableMonotonicityResult",
    "control_variable",
    "structural_function",
    "unobservable_monotonicity_test",
]
