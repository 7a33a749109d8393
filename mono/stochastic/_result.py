"""The result of the test of stochastic monotonicity."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from mono.core._results import PLAIN_ROWS_OR_GENERAL_TEST, TestResult
from mono.core._scales import Scale
from mono.core._types import Floats
from mono.stochastic._kendall_process import Peak
from mono.stochastic._limit import LimitLaw

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class StochasticMonotonicityResult(TestResult):
    """A `TestResult` that also holds the standardised process.

    Its ``location`` has the keys ``x`` and ``y`` (where the supremum lies),
    ``window`` (the lowest and highest x observed in that window), ``bandwidth``
    and ``group``. For a vector, ``x``, ``window`` and ``bandwidth`` have an entry
    for each covariate.

    Examples
    --------
    >>> import mono
    >>> y = [*range(40), *range(40, 20, -1)]
    >>> result = mono.stochastic_monotonicity_test(range(60), y, rng=1)
    >>> result.location["x"] > 40
    True
    """

    _title: ClassVar[str] = "Stochastic monotonicity (Lee, Linton and Whang, 2009)"
    _assumes: ClassVar[str | None] = PLAIN_ROWS_OR_GENERAL_TEST

    _peak: Peak
    _law: LimitLaw | None
    _scales: tuple[Scale, ...]  # of each covariate, then of y

    def process(self) -> tuple[Floats, Floats, Floats]:
        """The standardised process, at the bandwidth and group of its supremum.

        Returns
        -------
        x : ndarray
            The windows' centres, with a column for each covariate of a vector.
        y : ndarray
            Up to 100 observed values of y; the statistic itself uses them all.
        values : ndarray
            A row for each y and a column for each window; NaN if it was skipped.

        Examples
        --------
        >>> import mono
        >>> result = mono.stochastic_monotonicity_test(range(30), range(30), rng=1)
        >>> x, y, values = result.process()
        >>> values.shape == (len(y), len(x))
        True
        """
        peak = self._peak
        *x_scales, y_scale = self._scales
        pairs = zip(x_scales, peak.centres.T.copy(), strict=True)
        columns = [scale.restore(column) for scale, column in pairs]
        if len({column.dtype for column in columns}) > 1:
            columns = [np.fromiter(column, dtype=object) for column in columns]
        centres = columns[0] if len(columns) == 1 else np.column_stack(columns)
        return centres, y_scale.restore(peak.levels.copy()), peak.process.copy()

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the standardised process over (x, y); red speaks against the null.

        A line surrounds the region above the 5% critical value. For a vector, each
        window's supremum over y is drawn over the first two covariates.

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
        >>> data = mono.datasets.engel95()
        >>> result = mono.stochastic_monotonicity_test("logexp", "food", data=data)
        >>> result.plot().get_xlabel()
        'logexp'
        """
        from mono.core._plots import process_map

        peak = self._peak
        if len(peak.centre) == 1:
            across = np.broadcast_to(peak.centres[:, 0], peak.process.shape)
            up = np.broadcast_to(peak.levels[:, None], peak.process.shape)
            values, marked = peak.process, (peak.centre[0], peak.y)
        else:
            across, up = peak.centres[:, 0], peak.centres[:, 1]
            values, marked = peak.process.max(axis=0), (peak.centre[0], peak.centre[1])
        return process_map(
            ax,
            (across.ravel(), up.ravel(), values.ravel()),
            marked=marked,
            critical=self.critical_value(0.05),
            names=self._scales[:2],
            title=self.location["group"] or "",
        )

    def _critical_value(self, alpha: float) -> float:
        if self._law is None:
            return super()._critical_value(alpha)
        return self._law.critical_value(alpha)

    def _calibration(self) -> str:
        method = self.settings["method"]
        if self._law is not None:
            corrected = "corrected " * (self.settings["constant"] == "corrected")
            return f"{corrected}{'refined' if method == 'refined' else 'Gumbel'} limit"
        draws = "permutations" if method == "permutation" else "bootstrap draws"
        return f"{self.settings['n_resamples']:,} {draws}"

    def _evidence(self) -> str:
        if self.statistic <= 0:
            return "None: no window goes against the hypothesis."
        ranges = [
            f"{scale.name} {scale.span(ends)}"
            for scale, ends in zip(self._scales[:-1], self._peak.window, strict=True)
        ]
        if self.location["group"]:
            ranges.append(self.location["group"])
        if len(self._peak.centre) > 1:
            change = "falls as they move in the tested directions"
        else:
            verb = "falls" if self.settings["direction"] == "increasing" else "rises"
            change = f"{verb} as {self.settings['x'][0]} rises"
        cut = self._scales[-1].text(self._peak.y, *self._peak.levels[[0, -1]])
        return (
            f"For {' and '.join(ranges)}, the share of rows with "
            f"{self.settings['y']} above {cut} {change}."
        )
