"""Reasons for caution about the estimator and the test, on the data at hand."""

import numpy as np

from mono.core._heaps import largest_heap
from mono.core._rows import Rows
from mono.core._types import Floats
from mono.unobservable._bootstrap_statistics import BootstrapStatistics
from mono.unobservable._cell_fits import read_off
from mono.unobservable._two_stage import TwoStageEstimator

_HEAP = 0.05
# The middle 98% of y over its middle half; a normal has 3.4.
_LONGEST_TAILS = 5.5
_LEAST_SHARPNESS = 0.8
_OVERSHOOT = 0.25
_MOST_EXTRAPOLATED = 0.15


def cautions_for_fit(sample: Rows, estimator: TwoStageEstimator) -> list[str]:
    """What makes the estimates unreliable."""
    harm = "the estimates and their intervals are biased"
    return _heap(sample) or _steepness(sample, estimator, harm)


def cautions_for_test(statistics: BootstrapStatistics, normal: bool) -> list[str]:
    """What makes the p-value unreliable."""
    sample = statistics.sample
    cautions = _heap(sample)
    if statistics.agrees_exactly:
        cautions.append(
            f"The two estimates agree exactly, as if x fixed {sample.y_name}; there is "
            "nothing to test."
        )
    harm = "the test rejects true hypotheses too often"
    cautions = cautions or _steepness(sample, statistics.estimator, harm)
    if has_heavy_tails(sample.y):
        cautions.append(
            f"{sample.y_name} has heavy tails, on which {harm}. Test its logarithm or "
            "its normal scores instead; the hypothesis is the same."
        )
    share = extrapolated_share(statistics)
    if share > _MOST_EXTRAPOLATED:
        cautions.append(
            f"At the x of {share:.0%} of the rows, some values of {sample.z_scale.name} are "
            "too rare to estimate a distribution, and the extrapolations can swamp the "
            "statistic. Try a narrower z_range or a larger trim."
        )
    if normal:
        cautions.append(
            "The normal limit is a poor guide at any feasible sample size, and mostly "
            "far too slow to reject. Use method='bootstrap'."
        )
    return cautions


def has_heavy_tails(y: Floats) -> bool:
    """Whether the outermost quantiles that are fitted lie far out, and so are erratic."""
    low, lower, upper, high = np.quantile(y, [0.01, 0.25, 0.75, 0.99], method="hazen")
    return bool(high - low > _LONGEST_TAILS * (upper - lower) > 0)


def sharpness(estimator: TwoStageEstimator) -> float:
    """Twice the first stage's probability between the fitted quartiles at x*.

    It should be one. The first stage mixes the distributions across its window and
    the second does not, so it falls as y grows steeper.
    """
    quartiles = np.outer([0.25, 0.75], np.ones(len(estimator.nodes)))
    low, high = read_off(estimator.reference_processes, quartiles)[:, :, None]
    y = estimator.reference.y
    return float(
        2
        * np.sum(estimator.reference_weights * ((low < y) & (y <= high)), axis=1).mean()
    )


def extrapolated_share(statistics: BootstrapStatistics) -> float:
    """The share of rows in use whose first stage is far outside [0, 1] at some node."""
    levels = statistics.observed.raw_levels[statistics.observed.used]
    return float(np.mean(np.abs(levels - 0.5).max(axis=1) > 0.5 + _OVERSHOOT))


def _heap(sample: Rows) -> list[str]:
    """A strictly monotone function of a continuous unobservable has no heaps."""
    heap = largest_heap(sample.y)
    if heap.share < _HEAP or heap.count < 5:
        return []
    return [
        f"{heap.in_words(sample.y_scale)} The method assumes a continuous outcome, and "
        "cannot recover the unobservable within a heap."
    ]


def _steepness(sample: Rows, estimator: TwoStageEstimator, harm: str) -> list[str]:
    if sharpness(estimator) >= _LEAST_SHARPNESS:
        return []
    remedy = "" if estimator.rule.detrend else "detrend=True or "
    return [
        f"{sample.y_name} changes about as much across one bandwidth as it varies within "
        f"it, so {harm}. Try {remedy}narrower bandwidths."
    ]
