"""The test of stochastic monotonicity: its arguments, and the steps in order."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mono.core._errors import warn
from mono.core._options import one_of
from mono.core._resampling import Resampler, resampling_pvalue
from mono.core._results import Record
from mono.core._sample import Sample, read_sample
from mono.core._types import Columns, Floats, NanPolicy, Seed
from mono.stochastic._calibration import check_size, null_distribution
from mono.stochastic._design import MIN_ROWS, Design, no_window_error
from mono.stochastic._limit import RULES, LimitLaw, limit_law
from mono.stochastic._process import Peak, Process
from mono.stochastic._result import StochasticMonotonicityResult

_MAX_COVARIATES = 6
_THIN_WINDOW = 5  # effective rows


def stochastic_monotonicity_test(
    x: Columns,
    y: Columns,
    *,
    direction: str | Sequence[str] = "increasing",
    method: str = "permutation",
    bandwidth: float | Sequence[float] | None = None,
    kernel: str = "epanechnikov",
    scale: str = "sample",
    grid: int | ArrayLike | None = None,
    x_range: ArrayLike | None = None,
    y_range: ArrayLike | None = None,
    by: Columns = None,
    null: str = "monotone",
    data: Any = None,
    nan_policy: NanPolicy = "raise",
    n_resamples: int = 999,
    rng: Seed = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> StochasticMonotonicityResult:
    """Test whether the whole distribution of y shifts one way as x rises.

    The null hypothesis is that P(Y > y | X = x) never falls as x rises, for any y.
    The statistic is equation (2) of Lee, Linton and Whang (2009), or (14) for a
    vector: the largest standardised local Kendall's tau of x and 1(Y ≤ y).

    Parameters
    ----------
    x : array_like or str or list of str
        The covariate, of shape (n,), or (n, d) with d at most 6. For a vector, the
        hypothesis compares points that are ordered in every coordinate.
    y : array_like or str
        The outcome.
    direction : {"increasing", "decreasing"}, or one for each column of x
        The direction under the null hypothesis.
    method : {"permutation", "bootstrap", "refined", "gumbel"}
        How the p-value is found: by shuffling y; by drawing x and y separately with
        replacement, as in the paper; or by its rules (12) and (11), which need no
        resampling and are conservative.
    bandwidth : float or sequence of float, optional
        The windows' half-width in the units of x. By default x is replaced by its
        ranks on [0, 1], and the statistic is the largest over the bandwidths 1/2,
        1/4, ..., down to windows of about 25 rows (six at most). The two limit
        rules hold for one bandwidth, and take min(1/2, n^(-1/(3d + 2))).
    kernel : {"epanechnikov", "biweight"}
    scale : {"sample", "plugin"}
        The triple sum of Section 2, or the density estimate of Remark 2.3. On ranks
        the triple sum keeps its terms with j = k, so that it is never negative.
    grid : int or array_like, optional
        The windows' centres in the units of x, or their number on each axis. By
        default they are an eighth of a bandwidth apart (further for a vector).
    x_range : (low, high), or a pair for each column of x, optional
        Test only here. With a `bandwidth`, the centres stay in the range and the
        windows reach beyond it, as in the paper. Without one, other rows are dropped.
    y_range : (low, high), optional
        Take the supremum over the observed y in this range only.
    by : array_like or str or list of str, optional
        Discrete covariates (Remark 2.2): test within each of their groups at once.
    null : {"monotone", "independence"}
        What resampling holds the level under. They differ only if y has ties or
        `y_range` is given. "monotone" covers the whole null hypothesis.
        "independence" keeps the ties and the range in each resample: it has more
        power, but can reject a monotone relation too often.
    data : DataFrame or mapping, optional
        Where column names are looked up.
    nan_policy : {"raise", "omit"}
        Whether a missing value is an error, or its row is dropped.
    n_resamples : int
    rng : int or numpy.random.Generator, optional
        Without it a seed is drawn, and reported in ``settings``.
    workers : int, optional
        The number of threads, or -1 for every core. The result does not depend on it.
    progress : bool, optional
        Show a progress bar; by default, once resampling has taken two seconds.

    Returns
    -------
    StochasticMonotonicityResult

    Raises
    ------
    InputError
        If the input is wrong, or the job is over the size limits.

    Warns
    -----
    MonoWarning
        If the chosen method is unreliable on these data.

    Examples
    --------
    The share of food in the budget falls with total spending, at every quantile:

    >>> import mono
    >>> data = mono.datasets.engel95()
    >>> test = mono.stochastic_monotonicity_test
    >>> test("logexp", "food", data=data, rng=1).pvalue
    0.001
    >>> test("logexp", "food", data=data, direction="decreasing", rng=1).pvalue > 0.1
    True
    """
    one_of("method", method, ("permutation", "bootstrap", *RULES))
    one_of("null", null, ("monotone", "independence"))
    resampler = Resampler.from_options(n_resamples, rng, workers, progress)
    sample = read_sample(
        x,
        y,
        by=by,
        data=data,
        nan_policy=nan_policy,
        min_rows=MIN_ROWS,
        max_columns=_MAX_COVARIATES,
    )
    design = Design.from_options(
        sample, direction, bandwidth, kernel, scale, grid, x_range, y_range
    )

    candidates = design.processes(sample, several=method not in RULES)
    if not candidates:
        raise no_window_error(sample, design)
    check_size(list(candidates.values()), method, resampler.n_resamples)
    peaks = {label: peak for label, p in candidates.items() if (peak := p.peak())}
    if not peaks:
        raise no_window_error(sample, design)
    processes = [candidates[label] for label in peaks]
    group = max(peaks, key=lambda label: round(peaks[label].statistic, 9))
    peak = peaks[group]

    law, draws = None, None
    calibration: dict[str, Any]
    if method in RULES:
        span = sum(process.layout.span for process in processes)
        law = limit_law(span, rule=method, kernel=kernel, dimension=len(design.signs))
        pvalue = float(law.pvalue(peak.statistic))
        calibration = {"span": span, "beta": law.beta}
    else:
        draws = null_distribution(processes, method, null == "monotone", resampler)
        pvalue = resampling_pvalue(peak.statistic, draws)
        calibration = {"null": null, "n_resamples": len(draws), "seed": resampler.seed}

    scales = max((process.layout.scales for process in processes), key=len)
    return StochasticMonotonicityResult(
        statistic=peak.statistic,
        pvalue=pvalue,
        n=sum(process.n for process in processes),
        null_hypothesis=design.hypothesis(sample),
        null_distribution=draws,
        location=Record(
            x=_unwrap(peak.centre),
            y=peak.y,
            window=_unwrap(peak.window),
            bandwidth=_unwrap(peak.widths),
            group=group or None,
        ),
        settings=Record(
            x=sample.x_names,
            y=sample.y_name,
            by=sample.by_names,
            direction=_unwrap(design.directions),
            method=method,
            bandwidth=None if design.widths is None else _unwrap(design.widths),
            rank_bandwidths=[s.widths[0] for s in scales if design.widths is None],
            kernel=kernel,
            scale=scale,
            windows=sum(len(lanes) for p in processes for lanes in p.lanes),
            x_range=None if x_range is None else _unwrap(design.x_bounds),
            y_range=None if y_range is None else design.y_bounds,
            **calibration,
        ),
        notes=(
            *sample.notes,
            *_omissions(sample, design, peaks, processes),
            *map(warn, _cautions(design, peaks, processes, law, null)),
        ),
        _peak=peak,
        _law=law,
    )


def _unwrap(per_covariate: Floats | tuple[str, ...]) -> Any:
    return per_covariate[0] if len(per_covariate) == 1 else per_covariate


def _omissions(
    sample: Sample, design: Design, peaks: dict[str, Peak], processes: list[Process]
) -> list[str]:
    """Say which rows, groups and windows took no part."""
    notes = []
    if left_out := [label for label in sample.groups if label not in peaks]:
        shown = "; ".join(left_out[:3]) + ("; ..." if len(left_out) > 3 else "")
        notes.append(
            warn(
                f"{len(left_out)} of {len(sample.groups)} groups have too few distinct "
                f"rows to test, and were left out: {shown}."
            )
        )
    offered = sum(len(sample.groups.get(label, sample.y)) for label in peaks)
    if outside := offered - sum(process.n for process in processes):
        notes.append(f"Rows dropped for lying outside x_range: {outside:,}.")
    skipped = sum(peak.skipped for peak in peaks.values())
    if skipped and design.widths is not None:
        notes.append(f"Windows skipped for holding too few distinct x: {skipped:,}.")
    return notes


def _cautions(
    design: Design,
    peaks: dict[str, Peak],
    processes: list[Process],
    law: LimitLaw | None,
    null: str,
) -> list[str]:
    """Say where the p-value cannot be taken at its word."""
    cautions = []
    if design.widths is not None and design.scale == "sample":
        thinnest = min(peak.thinnest for peak in peaks.values())
        if thinnest < _THIN_WINDOW:
            effect = "reject a true null too often" if law else "lose power"
            cautions.append(
                f"Some windows hold fewer than {_THIN_WINDOW} rows in effect. Their "
                f"scale is erratic, so the test can {effect}. Use bandwidth=None, a "
                "wider bandwidth, or an x_range that leaves the sparse tails out."
            )
    if law and not law.has_root:
        cautions.append(
            "The bandwidth is too wide for the limit law: equation (7) has no root. "
            "The p-value is only a rough bound; use method='permutation'."
        )
    if law and any(_mostly_tied(process.x) for process in processes):
        cautions.append(
            "The limit law is for continuous x, but x has few distinct values. "
            "Use method='permutation'."
        )
    coarse = any(p.highest - p.lowest + 1 < 0.9 * p.n for p in processes)
    if not law and null == "independence" and coarse:
        cautions.append(
            "With ties in y or a y_range, null='independence' holds the level only if "
            "y is independent of x. A rejection may not carry over to null='monotone'."
        )
    return cautions


def _mostly_tied(x: Floats) -> bool:
    distinct = [np.count_nonzero(np.diff(np.sort(column))) + 1 for column in x.T[1:]]
    distinct.append(np.count_nonzero(np.diff(x[:, 0])) + 1)
    return bool(min(distinct) < min(len(x) / 2, 50))
