"""The result of the test of monotonicity in an unobservable."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from scipy.special import ndtri

from mono.core._results import PLAIN_ROWS, Record, TestResult, plain
from mono.core._scales import Scale, point_text, point_values
from mono.core._types import Floats, Mask
from mono.unobservable._bootstrap_statistics import BootstrapStatistics

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class WidestGap:
    """The row whose two estimates of A add the most to the distance."""

    row: int
    scales: tuple[Scale, ...]  # of each regressor, then of y
    values: Floats
    estimates: Floats
    names: tuple[str, str]  # of the two weights

    @classmethod
    def of(cls, statistics: BootstrapStatistics) -> "WidestGap":
        """Find the row."""
        sample, observed = statistics.sample, statistics.observed
        estimator = statistics.estimator
        gaps = np.where(observed.used, np.abs(observed.gaps), -1)
        row = estimator.order[gaps.argmax()]
        return cls(
            int(np.flatnonzero(sample.kept)[row]),
            (*sample.x_scales, sample.y_scale),
            np.append(sample.x[row], sample.y[row]),
            estimator.restored(observed.estimates[gaps.argmax()]) + estimator.centre,
            observed.names,
        )

    def location(self) -> Record:
        """The row in the units of the data."""
        *x, y = point_values(self.scales, self.values)
        estimates = self.scales[-1].values(self.estimates)
        return Record(row=self.row, x=x, y=y, estimates=estimates, weights=self.names)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class UnobservableMonotonicityResult(TestResult):
    """A `TestResult` whose statistic is T_n = (distance - bias) / sqrt(variance).

    The default procedure compares several pairs of weights, and everything here is for
    the pair with the largest T_n. ``location`` names those ``weights``, and describes the
    row that adds most to the distance: its position ``row`` in the data, its ``x`` and
    ``y``, and its two ``estimates``.

    Attributes
    ----------
    distance : float
        The paper's J_n, equation (4.1). By default it is in the flattened y, with each
        row's gap weighted by its precision.
    bias, variance : float
        Its estimated mean and variance under the null hypothesis.
    estimates : ndarray
        Of A, in row order, with a column for each of the two weights.
    used : ndarray of bool
        The rows that are compared: those that the trim leaves, less any where y varies
        too little beside its trend.

    Examples
    --------
    >>> import mono
    >>> data = mono.datasets.card().dropna(subset="IQ").head(200)
    >>> result = mono.unobservable_monotonicity_test(
    ...     "educ", "wage", "IQ", data=data, n_resamples=19, rng=1
    ... )
    >>> result.estimates.shape
    (200, 2)
    """

    _title: ClassVar[str] = "Monotone unobservable (Hoderlein, Su and White, 2011)"
    _assumes: ClassVar[str | None] = PLAIN_ROWS

    distance: float
    bias: float
    variance: float
    estimates: Floats
    used: Mask
    _estimates: Floats
    _gap: WidestGap
    _contrasts: int

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the two estimates of A against each other; under the null they agree.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import mono
        >>> data = mono.datasets.card().dropna(subset="IQ").head(200)
        >>> result = mono.unobservable_monotonicity_test(
        ...     "educ", "wage", "IQ", data=data, n_resamples=19, rng=1
        ... )
        >>> result.plot().get_xlabel()
        'A, in units of wage: low IQ'
        """
        from mono.core._plots import agreement

        names = [f"A, in units of {self.settings['y']}: {w}" for w in self._gap.names]
        scales = [replace(self._gap.scales[-1], name=name) for name in names]
        return agreement(
            ax, self._estimates[self.used], self._gap.estimates.tolist(), scales
        )

    def to_dict(self) -> dict[str, Any]:
        """As `TestResult.to_dict`, with the distance, its bias and its variance.

        Returns
        -------
        dict

        Examples
        --------
        >>> import mono
        >>> data = mono.datasets.card().dropna(subset="IQ").head(200)
        >>> result = mono.unobservable_monotonicity_test(
        ...     "educ", "wage", "IQ", data=data, n_resamples=19, rng=1
        ... )
        >>> result.to_dict()["distance"] == result.distance
        True
        """
        parts = {
            "distance": self.distance,
            "bias": self.bias,
            "variance": self.variance,
        }
        return super().to_dict() | plain(parts, list)

    def _critical_value(self, alpha: float) -> float:
        if self.null_distribution is None:
            return float(-ndtri(alpha / self._contrasts))
        return super()._critical_value(alpha)

    def _calibration(self) -> str:
        if self.null_distribution is None:
            return "normal limit"
        return f"{self.settings['n_resamples']:,} bootstrap draws"

    def _evidence(self) -> str:
        gap = self._gap
        first, second = gap.scales[-1].texts(*gap.estimates)
        return (
            "The two estimates of the unobservable differ most at "
            f"{point_text(gap.scales, gap.values)}: {first} ({gap.names[0]}) against "
            f"{second} ({gap.names[1]})."
        )
