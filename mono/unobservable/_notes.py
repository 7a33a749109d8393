"""Reasons for caution about the estimator and the test, on the data at hand."""

import numpy as np

from mono.core._types import Floats
from mono.unobservable._estimator import Estimator
from mono.unobservable._options import Triples
from mono.unobservable._procedure import Procedure

_HEAP = 0.1
_OVERSHOOT = 0.25
_DISTORTION = 0.25


def heap_cautions(sample: Triples) -> list[str]:
    """A strictly monotone function of a continuous unobservable has no heaps."""
    values, counts = np.unique(sample.y, return_counts=True)
    share = counts.max() / counts.sum()
    if share < _HEAP or counts.max() < 10:
        return []
    return [
        f"{share:.0%} of the rows share one value of {sample.y_name}, "
        f"{values[counts.argmax()]:g}. The method assumes a continuous outcome, and "
        "cannot recover the unobservable within a heap."
    ]


def cautions_for_test(sample: Triples, procedure: Procedure, normal: bool) -> list[str]:
    """Everything that makes the test's p-value unreliable."""
    cautions = heap_cautions(sample)
    if procedure.agrees_exactly:
        cautions.append(f"{sample.y_name} hardly varies once x is fixed; there is nothing to test.")
    cautions += _overlap_cautions(sample, procedure.observed.raw_levels[procedure.observed.used])
    if normal:
        cautions.append(
            "The normal limit seldom rejects even a false hypothesis; use method='bootstrap'."
        )
    return cautions


def _overlap_cautions(sample: Triples, raw_levels: Floats) -> list[str]:
    """Where x and z do not occur together, the first stage extrapolates."""
    share = np.mean(np.abs(raw_levels - 0.5).max(axis=1) > 0.5 + _OVERSHOOT)
    if share < 0.3:
        return []
    return [
        f"For {share:.0%} of the rows, some values of {sample.z_name} are too rare at "
        "their x to estimate a distribution. These extrapolations can swamp the rest; "
        "try a narrower z_range, or wider bandwidths."
    ]


def normalisation_cautions(sample: Triples, estimator: Estimator, weight: Floats) -> list[str]:
    """m(x*, a) is a by definition, so its estimate shows the smoothing bias."""
    points = np.tile(estimator.x_star, (2, 1))
    quartiles = np.outer([0.25, 0.75], np.ones(len(weight)))
    a = estimator.reference.quantiles(estimator.scaled(points), quartiles) @ weight
    fitted = estimator.responses(points, a) @ weight
    if np.ptp(a) <= 1e-9 * np.ptp(estimator.y):
        return [f"{sample.y_name} hardly varies once x and {sample.z_name} are fixed."]
    ratio = np.ptp(fitted) / np.ptp(a)
    if abs(ratio - 1) <= _DISTORTION + 5 / np.sqrt(len(estimator.reference.y)):
        return []
    return [
        f"At x*, where m(x*, a) must equal a, the estimate rises at {ratio:.0%} of that "
        f"rate. {sample.y_name} changes too much within one bandwidth, and the estimates "
        "and their intervals are biased; try narrower bandwidths."
    ]
