"""The steps that the location-scale and monotonicity tests share."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from mono.core._errors import InputError, warn
from mono.core._options import one_of, probability
from mono.core._resampling import (
    Resampler,
    resampling_critical_value,
    resampling_pvalue,
)
from mono.core._results import Record
from mono.core._sample import Sample, sorted_rows
from mono.core._types import Floats
from mono.parallel._blas import one_blas_thread
from mono.quantile._model import Model, make_model
from mono.quantile._notes import monotonicity_cautions, outcome_cautions, rule_cautions
from mono.quantile._process import Process
from mono.quantile._result import (
    LocationScaleResult,
    Picture,
    QuantileMonotonicityResult,
)

STATISTICS = ("ks", "cvm")
_SIGNS = {"increasing": 1.0, "decreasing": -1.0}
_ROWS_PER_BATCH = 4000  # sets the random streams
_DRAWS_AT_ONCE, _ROWS_AT_ONCE = 100, 50_000
_NEAR_REJECTION = 0.1
_NEGLIGIBLE_FALL = 0.01  # of the scale


@dataclass(frozen=True)
class Procedure:
    """A test's options. With a `direction`, it is the test of monotonicity."""

    tau: float = 0.5
    statistic: str = "cvm"
    bandwidth: Any = None
    trim: float | str = 0.0
    model: str = "location-scale"
    direction: str | None = None
    bootstrap_curve: str | None = None

    def __post_init__(self) -> None:
        probability("tau", self.tau)
        one_of("statistic", self.statistic, STATISTICS)
        one_of("model", self.model, ("location-scale", "location"))
        if self.bootstrap_curve is not None:
            curves = ("flattened", "rearranged", "constant")
            one_of("bootstrap_curve", self.bootstrap_curve, curves)
        theory = isinstance(self.trim, str) and self.trim == "theory"
        if not (
            theory or (isinstance(self.trim, Real) and 0 <= float(self.trim) < 0.5)
        ):
            raise InputError(
                f"trim must be 'theory', or a share from 0 up to 0.5; got {self.trim!r}."
            )

    def run(
        self,
        sample: Sample,
        resampler: Resampler,
        enough: Callable[[Floats, Floats], bool] | None = None,
    ) -> LocationScaleResult:
        """Fit, measure the process, and bootstrap it until `enough(observed, draws)`."""
        x, y = sorted_rows(sample.x, sample.y)
        with one_blas_thread():
            process = self._process(x[:, 0], y)
            model = process.model
            observed = process.norms(model.y[None], process.fit, process.trim)[0]
            curve = self._null_curve(process, resampler.generator)
            batch_size = max(1, min(25, _ROWS_PER_BATCH // len(y)))
            at_once = min(_DRAWS_AT_ONCE, _ROWS_AT_ONCE // len(y))
            draws = resampler.run(
                partial(process.samples, curve),
                batch_size,
                enough and partial(enough, observed),
                finish=process.bootstrap_norms,
                group=1 if enough else max(1, at_once // batch_size),
            )

        pvalues = {
            s: resampling_pvalue(observed[k], draws[:, k])
            for k, s in enumerate(STATISTICS)
        }
        chosen, picture = STATISTICS.index(self.statistic), self._picture(process, y)
        cautions = rule_cautions(model, self.bandwidth)
        cautions += outcome_cautions(y, len(y[picture.rows]), self.tau)
        location = _peak(
            picture, int(observed[2]), observed[3] * self._residual_unit(model)
        )
        settings: dict[str, Any] = {"model": self.model}
        extra: dict[str, Any] = {}
        if self.direction:
            extra["model_pvalue"] = resampling_pvalue(observed[4], draws[:, 4])
            if pvalues[self.statistic] <= _NEAR_REJECTION:
                printed = self._curve_name == "rearranged"
                flat_share = (
                    process.flattened(resampler.generator)[1] if printed else 0.0
                )
                cautions += monotonicity_cautions(extra["model_pvalue"], flat_share)
            location["fall"] = _largest_fall(picture, _SIGNS[self.direction])
            settings |= {
                "direction": self.direction,
                "bootstrap_curve": self._curve_name,
            }
        return (QuantileMonotonicityResult if self.direction else LocationScaleResult)(
            statistic=float(observed[chosen]),
            pvalue=pvalues[self.statistic],
            statistics=Record(ks=observed[0], cvm=observed[1]),
            pvalues=Record(**pvalues),
            n=len(y),
            null_hypothesis=self._hypothesis(sample.x_names[0], sample.y_name),
            null_distribution=draws[:, chosen].copy(),
            location=Record(**location),
            settings=Record(
                x=sample.x_names,
                y=sample.y_name,
                tau=float(self.tau),
                statistic=self.statistic,
                bandwidth=model.bandwidth,
                bandwidth_rule=model.rule,
                trim=self.trim if isinstance(self.trim, str) else float(self.trim),
                n_resamples=len(draws),
                seed=resampler.seed,
                **settings,
            ),
            notes=(*sample.notes, *map(warn, cautions)),
            _picture=picture,
            _ks_critical=resampling_critical_value(draws[:, 0], 0.05),
            **extra,
        )

    @property
    def _curve_name(self) -> str:
        return self.bootstrap_curve or (
            "flattened" if self.bandwidth is None else "rearranged"
        )

    def _process(self, x: Floats, y: Floats) -> Process:
        scaled = self.model == "location-scale"
        model = make_model(
            x, y if self.bandwidth is not None else _unheaped(y), self.bandwidth, scaled
        )
        if model.noiseless:
            raise InputError(
                "y is an exact function of x, so there are no residuals to test. "
                "stochastic_monotonicity_test needs none."
            )
        if isinstance(self.trim, str):
            trims = 2 * model.h, 4 * model.h
        else:
            trims = (self.trim * np.ptp(model.axis),) * 2
        process = Process(
            model, float(self.tau), scaled, _SIGNS.get(self.direction or ""), *trims
        )
        process.rows(process.bootstrap_trim)  # refuses a trim that leaves too little
        return process

    def _null_curve(self, process: Process, rng: np.random.Generator) -> Floats:
        """The curve that bootstrap samples scatter around."""
        fitted = process.fit.quantile
        if not self.direction or self._curve_name == "rearranged":
            return process.constrained(fitted)[0]
        if self._curve_name == "constant":
            return np.full_like(fitted[0], np.median(fitted))
        return process.flattened(rng)[0]

    def _residual_unit(self, model: Model) -> float:
        return 1.0 if self.model == "location-scale" else float(model.unit)

    def _picture(self, process: Process, y: Floats) -> Picture:
        model, fit = process.model, process.fit
        return Picture(
            x=model.x,
            y=model.origin + model.unit * model.y,
            observed=y,
            quantile=model.origin + model.unit * fit.quantile[0],
            constrained=model.origin
            + model.unit * process.constrained(fit.quantile)[0],
            scale=fit.scale[0] * model.unit / self._residual_unit(model),
            rows=process.rows(process.trim),
        )

    def _hypothesis(self, x: str, y: str) -> str:
        if self.direction:
            return f"The {self.tau:g} quantile of {y} is {self.direction} in {x}."
        if self.model == "location":
            return f"{x} shifts the distribution of {y}, and does nothing else to it."
        return f"{x} shifts and stretches the distribution of {y}, but keeps its shape."


def _unheaped(y: Floats) -> Floats:
    """Spread tied values over their rounding interval, the same way on every run.

    Ties would otherwise leave stripes in the residuals that follow the fitted curve.
    """
    values, code, counts = np.unique(y, return_inverse=True, return_counts=True)
    gaps = np.diff(values)
    widths = np.minimum(np.r_[gaps[0], gaps], np.r_[gaps, gaps[-1]]) * (counts > 1)
    return y + widths[code] * np.random.default_rng(0).uniform(-0.5, 0.5, len(y))


def _peak(p: Picture, row: int, level: float) -> dict[str, Any]:
    tested, own = (
        ((p.y - q) / p.scale)[p.rows] <= level + 1e-9
        for q in (p.constrained, p.quantile)
    )
    return {
        "x": p.x[p.rows][row],
        "residual": level,
        "excess": tested[: row + 1].mean() - own.mean(),
    }


def _largest_fall(p: Picture, sign: float) -> tuple[float, float] | None:
    x, curve = p.x[p.rows], sign * p.quantile[p.rows]
    falls = np.maximum.accumulate(curve) - curve
    bottom = int(np.argmax(falls))
    # Smoothing over ranks leaves tiny steps between nearly equal x.
    if falls[bottom] <= _NEGLIGIBLE_FALL * np.median(p.scale):
        return None
    return x[np.argmax(curve[:bottom])], x[bottom]
