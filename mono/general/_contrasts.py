"""The engine: for any responses and any windows, contrasts on a standard normal scale.

In a window, a row's weight k is its sampling weight times the kernel. The balance a and
a response g are each regressed on the controls, and the contrast is the sum of k a g over
what is left. A row's score is its term in that sum, less the fitted slope's. The variance
is the sum over independent units of their squared scores.
"""

from dataclasses import dataclass

import numpy as np

from mono.core._types import Floats, Indices
from mono.general._controls import Controls
from mono.general._units import Units, arbitrary
from mono.general._windows import Windows
from mono_cy import _local_fit

# The draws need only the contrasts' correlations, for which these are plenty.
_MULTIPLIERS = 128
_ROUNDING = 1e-10  # of a response's size: a spread below this is rounding
_FEWEST_UNITS = 4  # in effect, for a window to take part
_MOST_SPENT = 0.6  # the share of its observations that the controls may use up
X = {"kappa": 1 / 3, "df": 1.0, "size": "bin"}


@dataclass(frozen=True)
class Sample:
    """Rows, sorted by their fixed effect. Without controls, one may be a sum of several."""

    bin: Indices
    responses: Floats  # (rows, responses)
    weights: Floats
    size: Floats  # of its error, beside other rows'; zero if it is compared with none
    controls: Controls
    units: Units

    def spent(self, rank: Floats, rows: Floats, effects: Floats, clusters: Floats) -> Floats:
        """The share of the residuals' variance that fitting the controls has taken.

        An effect within a unit takes nothing from that unit's sum. Controls that are
        constant in clusters use up `clusters`, and not rows.
        """
        units, controls = self.units, self.controls
        inside = effects * units.holds_effects
        of_rows = (rank + effects - inside) / np.maximum(rows - inside, 1)
        between = rank * controls.between + (effects - 1) * units.within_effects
        if units.holds_effects and len(controls.starts) > 2:
            between = 0 * rank
        shared = controls.shared / (len(self.bin) - len(controls.starts) + 2)
        return 1 - (1 - np.maximum(of_rows, between / clusters)) * (1 - shared) ** 2


@dataclass(frozen=True)
class Contrasts:
    """For each response and window, the mean on its right less that on its left."""

    gap: Floats
    se: Floats
    freedom: Floats
    usable: Floats  # whether it takes part
    loadings: Floats  # (multipliers, responses, windows), of length 1 along the first
    gross: Floats  # (windows,): half the sum of k |a|, by which the contrast is divided
    kept: Floats  # (windows,): the share of the balance's variance that controls leave
    units: Floats  # (windows,): in effect

    @property
    def z(self) -> Floats:
        """The normal value with the tail of Student's t, after Wallace (1959)."""
        t, freedom = self.gap / self.se, self.freedom
        shrink = (8 * freedom + 1) / (8 * freedom + 3)
        return np.sign(t) * shrink * np.sqrt(freedom * np.log1p(t * t / freedom))


def contrasts(
    sample: Sample,
    windows: Windows,
    exchangeable: Floats | bool = False,
    cuts: Floats | None = None,
    centres: Floats | None = None,
) -> Contrasts:
    """Fit every window.

    A response is `exchangeable` if, where its mean is flat, all rows have one law. With
    `cuts`, a window's one response is whether g exceeds its cut, and its scores take the
    balance from its centre.
    """
    units, controls, g = sample.units, sample.controls, sample.responses
    totals, (slope, by_rows, residual), moments, sketch = _scores(
        sample, windows, cuts, centres
    )
    information, kept, gross, design, pooled_rows, rows, effects, rank = totals
    mass, mass_squares, squares, fourths, one_sided = moments[:, :5].swapaxes(0, 1)
    by_units = moments[:, 5:]

    effective = squares**2 / (fourths + 1e-300)
    one_sided = one_sided / (squares + 1e-300)
    clusters = np.min(mass**2 / (mass_squares + 1e-300) / (one_sided + 1e-9), axis=0)
    spent = sample.spent(rank, rows, effects, clusters + 1e-9)
    left = np.maximum(1 - spent, 0.01)
    free = (effective - 1 - one_sided) * left
    if not units.clustered:
        free = free * X["df"]

    largest = np.abs(g).max(axis=0)[:, None] if cuts is None else 1.0
    rounding = (_ROUNDING * largest) ** 2 * squares[0] + 1e-200
    # The rows' own squares fall short where those that weigh most happen not to vary.
    pooled = design * residual / np.maximum(pooled_rows, 1)
    excess = np.maximum(by_rows - pooled, 0) * np.where(exchangeable, X["kappa"], 1)
    variance = units.variance(by_units) / left * (pooled + excess) / (by_rows + rounding)

    count = effective.min(axis=0)
    enough = (information > 0) & (spent < _MOST_SPENT)
    enough &= count >= min(_FEWEST_UNITS - 1e-9, 0.8 * count.max(where=enough, initial=0))
    contrast, half = slope * information, gross / 2 + 1e-100
    sketch[0] += np.sqrt(rounding)
    sketch /= np.sqrt(np.einsum("klv,klv->lv", sketch, sketch))
    return Contrasts(
        contrast / half,
        np.sqrt(variance + rounding) / half,
        units.degrees(by_units, free),
        enough & (variance + contrast**2 > rounding * np.maximum(rows, 1)),
        sketch,
        half,
        kept,
        count * enough,
    )


def _scores(
    sample: Sample, windows: Windows, cuts: Floats | None, centres: Floats | None
) -> tuple[Floats, Floats, Floats, Floats]:
    units = sample.units
    # Many units share a multiplier, each with a sign. An intersection draws none.
    sign = np.where(arbitrary(len(units)) < 1.5, -1.0, 1.0)
    for way, inflation in zip(units.ways, units.inflation * [1, 1, 0][: len(units.ways)], strict=True):
        sign[way] *= np.sqrt(inflation)
    totals, by_response, moments, sketch = _local_fit.window_scores(
        *sample.controls.local.arrays,
        sample.responses,
        sample.weights,
        sample.size,
        sample.bin,
        sample.controls.starts,
        units.codes,
        units.strata,
        units.losses,
        sign,
        min(len(units), _MULTIPLIERS),
        windows.height,
        windows.balance,
        np.zeros(len(windows)) if centres is None else centres,
        cuts,
    )
    return totals, by_response.swapaxes(0, 1), moments, sketch
