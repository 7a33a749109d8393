"""The test on one sample: its statistic, and the statistics of its resamples."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mono.core._errors import InputError
from mono.core._rows import Rows
from mono.core._types import Floats
from mono.unobservable._contrasts import FixedContrast, precision_contrasts
from mono.unobservable._local_bootstrap import FlatBootstrap, LocalBootstrap
from mono.unobservable._options import weights_on_nodes
from mono.unobservable._sampled_statistic import SampledComparison
from mono.unobservable._statistic import Comparison, Statistic
from mono.unobservable._two_stage import FittingRule, TwoStageEstimator

TRIM = 0.0125


class BootstrapStatistics:
    """Section 6.2 for one sample. Without `weights`, they follow the precision."""

    def __init__(
        self,
        sample: Rows,
        rule: FittingRule,
        weights: Sequence[Any] | None,
        trim: float = TRIM,
    ) -> None:
        estimator = TwoStageEstimator(sample.x, sample.y, sample.matrix("z"), rule)
        self.sample, self.estimator, self._trim = sample, estimator, trim
        self.weights: Floats | None = None
        self.weights_as_set: list[Any] | None = None
        if weights is None:
            positions = 2 * rule.places / (rule.nodes - 1) - 1
            names = [scale.name for scale in sample.scales("z")]
            self.contrasts = precision_contrasts(positions, names)
        else:
            self.weights = _shares(weights, estimator)
            self.weights_as_set = [
                weight if isinstance(weight, str) else shares
                for weight, shares in zip(weights, self.weights, strict=True)
            ]
            self.contrasts = [FixedContrast(self.weights, _names(weights))]
        flattening = estimator.flattening
        self.narrow = (
            flattening.narrow(estimator.x) if flattening else np.zeros(sample.n, bool)
        )
        self.observed = self._statistic(self.comparison())
        if not self.observed.used.any():
            raise InputError(f"trim = {trim:g} leaves no row to compare; trim less.")
        self._bootstrap = (
            FlatBootstrap(estimator)
            if self.weights is None
            else LocalBootstrap(estimator, self.weights, self.observed.estimates)
        )

    @property
    def agrees_exactly(self) -> bool:
        """Whether the two estimates differ only by rounding."""
        return bool(np.abs(self.observed.gaps).max() <= 1e-9)

    def comparison(self, rng: np.random.Generator | None = None) -> Comparison:
        """The two estimates of A in the sample, or with `rng` in a resample."""
        estimator, rule = self.estimator, self.estimator.rule
        if rng is not None:
            estimator = TwoStageEstimator(*self._bootstrap.sample(rng), rule)
        kind = SampledComparison if rule.interpolated else Comparison
        return kind(estimator, self.contrasts)

    def draws(self, rng: np.random.Generator, count: int) -> Floats:
        """Bootstrap statistics."""
        return np.array(
            [self._statistic(self.comparison(rng)).value for _ in range(count)]
        )

    def _statistic(self, comparison: Comparison) -> Statistic:
        # A flat resample keeps the sample's x, so it leaves out the same rows.
        refit = comparison.estimator
        narrow = self.narrow if refit is self.estimator else self.narrow[refit.order]
        used = comparison.inside(self._trim) & ~narrow
        return comparison.statistic(used, comparison.density())


def _names(weights: Sequence[Any]) -> tuple[str, str]:
    first, second = (
        f"{weight if isinstance(weight, str) else place} weight"
        for weight, place in zip(weights, ("first", "second"), strict=True)
    )
    return first, second


def _shares(weights: Sequence[Any], estimator: TwoStageEstimator) -> Floats:
    shares = np.array([weights_on_nodes("weights", w, estimator) for w in weights])
    if np.ptp(shares, axis=0).max() < 1e-9:
        raise InputError(
            "the two weights are the same, so there is nothing to compare."
        )
    return shares
