"""The transformation model of Horowitz (1996).

``_api`` holds the public function. The source reads in this order, with the equation
numbers of notebook 05:

1. Options: ``_options`` checks them and makes a ``_setup`` of the ``_sample``, with defaults
   from ``_scales`` and ``_range``, and the index's ``_clumps``.
2. Estimate: ``_estimate`` joins β from ``_index`` and ``_pairs``; Λ from
   ``_kernel_estimator``, (2.5) and (2.12) to (2.15), or from ``_rank_estimator``; and F from
   ``_error_distribution``, (2.9). With censoring or clumps, Λ is from ``_stacked_estimator``,
   on a ``_lattice`` and from a ``_logistic_start``. ``_rates`` has the density and hazard.
3. Statistic: ``_box_cox`` has the distance from Λ to the Box-Cox curves.
4. Its null distribution, and sampling errors: ``_bootstrap``, or ``_influence`` for the
   paper's Appendix B. ``_bands`` and ``_duration_bands`` turn the errors into limits.
5. Result: ``_curves`` evaluates a fit at ``_points``, ``_banded_curves`` adds its bands and
   ``_duration_curves`` survival and hazards. ``_model`` presents it, through ``_report``,
   ``_plots`` and ``_notes``.
"""

from mono.core._band import Band
from mono.transformation._api import transformation_model
from mono.transformation._box_cox import BoxCox
from mono.transformation._model import TransformationModel

__all__ = ["Band", "BoxCox", "TransformationModel", "transformation_model"]
