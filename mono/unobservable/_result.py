"""The result of the test of monotonicity in an unobservable."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from scipy.special import ndtri

from mono.core._results import Record, TestResult, distinct_digits, plain
from mono.core._types import Floats, Mask
from mono.unobservable._bootstrap_statistics import BootstrapStatistics

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class UnobservableMonotonicityResult(TestResult):
    """A `TestResult` whose statistic is T_n = (distance - bias) / sqrt(variance).

    Its ``location`` describes the row whose two estimates of A are furthest apart: its
    position ``row`` in the data, its ``x`` and ``y``, and the two ``estimates``.

    Attributes
    ----------
    distance : float
        The paper's J_n, equation (4.1).
    bias, variance : float
        Its estimated mean and variance under the null hypothesis.
    estimates : ndarray
        Of A, in row order, with a column for each of the two weights.
    used : ndarray of bool
        The rows that the trim leaves.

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

    distance: float
    bias: float
    variance: float
    estimates: Floats
    used: Mask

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
        'A, in units of wage: uniform weight'
        """
        from mono.core._plots import agreement

        names = [
            f"A, in units of {self.settings['y']}: "
            f"{weight if isinstance(weight, str) else place} weight"
            for weight, place in zip(
                self.settings["weights"], ("first", "second"), strict=True
            )
        ]
        return agreement(
            ax, self.estimates[self.used], self.location["estimates"], names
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
            return float(-ndtri(alpha))
        return super()._critical_value(alpha)

    def _calibration(self) -> str:
        if self.null_distribution is None:
            return "normal limit"
        return f"{self.settings['n_resamples']:,} bootstrap draws"

    def _evidence(self) -> str:
        where = self.location
        names = (*self.settings["x"], self.settings["y"])
        row = ", ".join(
            f"{name} = {value:.6g}"
            for name, value in zip(names, (*where["x"], where["y"]), strict=True)
        )
        first, second = distinct_digits(*where["estimates"])
        return (
            f"The two estimates of the unobservable are furthest apart at {row}: "
            f"{first} against {second}."
        )


def widest_gap(statistics: BootstrapStatistics) -> Record:
    """The row in use whose two estimates of A are furthest apart."""
    sample, observed, estimator = (
        statistics.sample,
        statistics.observed,
        statistics.estimator,
    )
    widest = np.argmax(np.where(observed.used, np.ptp(observed.estimates, axis=1), -1))
    row = estimator.order[widest]
    return Record(
        row=np.flatnonzero(sample.complete)[row],
        x=sample.x[row],
        y=sample.y[row],
        estimates=observed.estimates[widest] + estimator.centre,
    )
