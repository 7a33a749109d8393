"""The default non-crossing curves, which smooth normal scores.

Smoothing y itself spills mass over the sharp edge of a skewed or bounded law. Normal
scores have no edge, and each step here is increasing, so the curves still never cross.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from mono.core._ranks import mid_ranks
from mono.core._types import Floats
from mono.quantile._location_scale import LocationScaleEstimator, make_estimator
from mono.quantile._sizes import typical_size

_JUDGED_AT = np.array([0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98])
_MOST_NODES = 512
_TIED = 0.01  # of the typical size over n, which is about the usual spacing


@dataclass(frozen=True)
class NormalScores:
    """The increasing broken line that makes a sample standard normal."""

    values: Floats
    scores: Floats

    @classmethod
    def of(cls, sample: Floats) -> "NormalScores":
        """The two extremes are pulled in, so that no curve follows a lone outlier."""
        ordered = np.sort(sample)
        values, ranks, _ = mid_ranks(sample.clip(ordered[1], ordered[-2]))
        return cls(values, ndtri(ranks))

    def __call__(self, values: Floats) -> Floats:
        return np.interp(values, self.values, self.scores)

    def inverse(self, scores: Floats) -> Floats:
        """The values that have these scores."""
        return np.interp(scores, self.scores, self.values)


class ScoreCurves:
    """Pilots are fitted to y or to its scores, and the scores of the rest smoothed."""

    def __init__(self, x: Floats, y: Floats) -> None:
        self._x, self._y = x, y
        scores = NormalScores.of(y)
        fits = [_Pilot(make_estimator(x, y, None, scaled=True), None)]
        if len(scores.values) > 1 and not fits[0].estimator.noiseless:
            fits.append(_Pilot(make_estimator(x, scores(y), None, scaled=True), scores))
        self._pilot = min(fits, key=lambda fit: fit.criterion(y, scores))
        estimator = self._pilot.estimator
        d = 2.5 * len(y) ** (-1 / 7)  # a wider one pushes the 10% and 90% curves out
        self._sizes: dict[float, ScoreCurves] = {}
        self.bandwidth = float(estimator.h), float(d), float(estimator.b)

    def quantile(self, tau: float, points: Floats) -> Floats:
        """The curve at (m, 1) points. It never leaves the range of y."""
        curve = self._curve(self._smoothed(tau, points[:, 0]), points[:, 0])
        return curve.clip(self._y.min(), self._y.max())

    def scale(self, tau: float, points: Floats) -> Floats:
        """The median curve of |y - curve|."""
        if tau not in self._sizes:
            self._sizes[tau] = ScoreCurves(self._x, self._distances(tau))
        return self._sizes[tau].quantile(0.5, points)

    def _distances(self, tau: float) -> Floats:
        """|y - curve| at each row, with the smoother interpolated if rows are many."""
        knots, axis = np.unique(self._x), self._pilot.estimator.on_axis
        shares = np.linspace(0, 1, _MOST_NODES)
        nodes = np.unique(np.quantile(knots, shares, method="nearest"))
        scores = np.interp(axis(self._x), axis(nodes), self._smoothed(tau, nodes))
        curve = self._curve(scores, self._x).clip(self._y.min(), self._y.max())
        return np.abs(self._y - curve)

    def _smoothed(self, tau: float, x: Floats) -> Floats:
        level = self._pilot.level_scores(self._pilot.level)[None]
        return self._pilot.estimator.smoothed(level, x, tau, self.bandwidth[1])

    def _curve(self, scores: Floats, x: Floats) -> Floats:
        return self._pilot.outcome(self._pilot.level_scores.inverse(scores), x)


@dataclass(frozen=True)
class _Pilot:
    """A location and a scale, of y or of its `scores`."""

    estimator: LocationScaleEstimator
    scores: NormalScores | None

    @cached_property
    def level(self) -> Floats:
        """What they leave of each row. Rounding must not give tied rows different ranks."""
        trend, spread = self.estimator.pilots_at(self.estimator.x)
        level = (self.estimator.y - trend) / spread
        level[np.abs(level) < 1e-9] = 0.0
        values, code = np.unique(level, return_inverse=True)
        apart = np.diff(values, prepend=-np.inf) > _TIED * typical_size(level) / len(
            level
        )
        return values[apart][np.cumsum(apart) - 1][code]

    @cached_property
    def level_scores(self) -> NormalScores:
        return NormalScores.of(self.level)

    def outcome(self, level: Floats, x: Floats) -> Floats:
        """The y that a level stands for at x."""
        trend, spread = self.estimator.pilots_at(x)
        values = self.estimator.origin + self.estimator.unit * (trend + spread * level)
        return self.scores.inverse(values) if self.scores else values

    def criterion(self, y: Floats, scores: NormalScores) -> float:
        """Schwarz's, for the check loss of its quantiles, in scores so that tails count."""
        levels = self.level_scores.inverse(ndtri(_JUDGED_AT))[:, None]
        errors = scores(y) - scores(self.outcome(levels, self.estimator.x))
        losses = np.mean(errors * (_JUDGED_AT[:, None] - (errors < 0)), axis=1)
        penalty = self.estimator.pilot_size * np.log(len(y)) / (2 * len(y))
        return float(np.log(losses + 1e-12).mean() + penalty)
