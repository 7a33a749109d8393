"""Confidence bands for the structural function."""

from dataclasses import replace
from functools import partial

import numpy as np

from mono.core._band import Band, normal_band, percentile_band
from mono.core._errors import InputError
from mono.core._resampling import Resampler
from mono.core._scheme import Scheme
from mono.core._types import Floats
from mono.unobservable._density import width_and_floor
from mono.unobservable._smoothing import spread
from mono.unobservable._two_stage import TwoStageEstimator

_DRAWS_PER_BATCH = 10


def asymptotic_band(
    estimator: TwoStageEstimator, weight: Floats, x: Floats, a: Floats, level: float
) -> Band:
    """By the normal law of Theorem 5.1."""
    smoothed = estimator.smoothed(a)
    se = _standard_errors(estimator, weight, x, smoothed)
    if estimator.flattening:
        # The delta method, by a secant since the flattening is rough.
        middle = estimator.responses(x, smoothed) @ weight
        low, high = (estimator.restored(middle + way * se, x) for way in (-1, 1))
        se = (high - low) / 2
    return normal_band(estimator.response(weight, x, a), se, level)


def bootstrap_band(
    estimator: TwoStageEstimator,
    weight: Floats,
    x: Floats,
    a: Floats,
    level: float,
    resampler: Resampler,
) -> Band:
    """By percentiles over resamples of the rows."""
    tail = (1 - level) / 2
    if tail * (1 + resampler.n_resamples) < 1 - 1e-9:
        raise InputError(
            f"{resampler.n_resamples} resamples are too few for level={level}; use at "
            f"least {int(np.ceil(1 / tail - 1 - 1e-9))}."
        )
    draw = partial(_resampled_responses, estimator, weight, x, a)
    draws = resampler.run(draw, _DRAWS_PER_BATCH)
    band = percentile_band(estimator.response(weight, x, a), draws, level, "weibull")
    # The draws are less the median of y.
    return band._replace(
        lower=band.lower + estimator.centre, upper=band.upper + estimator.centre
    )


def _standard_errors(
    estimator: TwoStageEstimator, weight: Floats, x: Floats, a: Floats
) -> Floats:
    """Equation (5.7), with the sample's own kernel weights for their limits.

    The sum over k of l_k(x, z) l_k(x, z') takes the place of kappa / (n b g(x, z)).
    """
    levels, quantiles = estimator.reference_levels(a), estimator.responses(x, a)
    h, floor = width_and_floor(spread(estimator.y), len(estimator.y))
    errors = np.empty(len(a))
    for cell, rows in estimator.by_cell(x):
        for row, point in zip(rows, estimator.scaled(x[rows]), strict=True):
            weights = cell.weights_at(point)
            gaps = np.clip((cell.y - quantiles[row, :, None]) / h, -30, 30)
            bumps = np.exp(-0.5 * gaps**2) / (h * np.sqrt(2 * np.pi))
            density = np.maximum(np.sum(weights * bumps, axis=1), floor)
            factors = weight * np.sqrt(levels[row] * (1 - levels[row])) / density
            stages = np.r_[factors @ estimator.reference_weights, factors @ weights]
            errors[row] = np.linalg.norm(stages)
    return errors


def _resampled_responses(
    estimator: TwoStageEstimator,
    weight: Floats,
    x: Floats,
    a: Floats,
    rng: np.random.Generator,
    count: int,
) -> Floats:
    """Estimates less the median of y, from resampled rows; x*, nodes and bandwidths stay."""
    origin = estimator.z[0]
    rule = replace(
        estimator.rule,
        bandwidth=estimator.bandwidth,
        x_star=estimator.x_star,
        z_range=(estimator.origin - origin + estimator.ends).T,
    )
    y = estimator.centred
    draws = np.empty((count, len(a)))
    scheme = Scheme(len(y), strata=[*estimator.members.values()])
    for draw in draws:
        rows = scheme.rows(rng)
        other = TwoStageEstimator(
            estimator.x[rows], y[rows], estimator.z[rows] - origin, rule
        )
        draw[:] = other.response(weight, x, a - other.centre)
    return draws
