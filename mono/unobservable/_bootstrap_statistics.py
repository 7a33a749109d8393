"""The test on one sample: its statistic, and the statistics of its resamples."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mono.core._errors import InputError
from mono.core._rows import Rows
from mono.core._types import Floats
from mono.unobservable._local_bootstrap import LocalBootstrap
from mono.unobservable._options import node_weights
from mono.unobservable._smoothing import spread
from mono.unobservable._statistic import Comparison, Statistic
from mono.unobservable._two_stage import FittingRule, TwoStageEstimator

TRIM = 0.0125
WEIGHTS = ("uniform", "beta")


class BootstrapStatistics:
    """Section 6.2 for one sample."""

    def __init__(
        self,
        sample: Rows,
        rule: FittingRule,
        weights: Sequence[Any] = WEIGHTS,
        trim: float = TRIM,
    ) -> None:
        estimator = TwoStageEstimator(sample.x, sample.y, sample.z, rule)
        self.weights = np.array(
            [node_weights("weights", weight, estimator.nodes) for weight in weights]
        )
        if np.ptp(self.weights, axis=0).max() < 1e-9:
            raise InputError(
                "the two weights are the same, so there is nothing to compare."
            )
        self.sample, self.estimator, self._trim = sample, estimator, trim
        self.observed = self._statistic(self.comparison())
        if not self.observed.used.any():
            raise InputError(f"trim = {trim:g} leaves no row to compare; trim less.")
        self._bootstrap = LocalBootstrap(
            estimator, self.weights, self.observed.estimates
        )

    @property
    def agrees_exactly(self) -> bool:
        """Whether the two estimates differ only by rounding, as in an exact fit."""
        gaps = np.ptp(self.observed.estimates[self.observed.used], axis=1)
        return bool(gaps.max() <= 1e-9 * spread(self.estimator.y))

    def comparison(self, rng: np.random.Generator | None = None) -> Comparison:
        """The two estimates of A in the sample, or with `rng` in a resample."""
        if rng is None:
            return Comparison(self.estimator, self.weights)
        resample = TwoStageEstimator(*self._bootstrap.sample(rng), self.estimator.rule)
        return Comparison(resample, self.weights)

    def draws(self, rng: np.random.Generator, count: int) -> Floats:
        """Bootstrap statistics."""
        return np.array(
            [self._statistic(self.comparison(rng)).value for _ in range(count)]
        )

    def _statistic(self, comparison: Comparison) -> Statistic:
        return comparison.statistic(comparison.inside(self._trim), comparison.density())
