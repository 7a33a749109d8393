"""A fit in words, and as plain values."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mono.core._results import distinct_digits
from mono.core._scales import Scale
from mono.core._types import Floats
from mono.transformation._box_cox import best_power
from mono.transformation._estimate import Estimate
from mono.transformation._stacked_estimator import StackedEstimator

TITLE = "Transformation model (Horowitz, 1996)"
_SOURCES = {
    "rank": "by Chen's rank criterion",
    "horowitz": "by Horowitz's integral",
    "average": "by Horowitz's sample average",
    "pooled": "from pooled kernel estimates",
}


def summary_rows(
    estimate: Estimate, settings: Mapping[str, Any], errors: Floats
) -> list[tuple[str, str]]:
    """The labelled lines of the printed summary."""
    y, n, ends = settings["y"], len(estimate.setup.units.row), estimate.y_range
    scale, y0 = estimate.setup.y_scale, estimate.setup.y0 + estimate.setup.y_origin
    source = _SOURCES[settings["method"]]
    if isinstance(estimate.setup.estimator, StackedEstimator):
        source = "by a rank criterion over all pairs of nodes"
    rows = [
        ("Model", f"Λ({y}) = β′x + U, with U independent of x (n = {n:,})"),
        *_sample_rows(estimate, settings),
        *_coefficient_rows(
            estimate.coef, errors, settings["x"], settings["coef"] == "given"
        ),
        (
            "Λ",
            f"Estimated {source} for {y} {scale.span(ends)}, "
            f"and zero at {scale.text(y0, *ends)}.",
        ),
    ]
    if (power := best_power(estimate)) is not None:
        rows.append(("Box-Cox", f"The nearest power is {power:.2f}; 0 is the log."))
    first, last = estimate.cdf.values[[0, -1]]
    rise = f"where it runs from {first:.3f} to {last:.3f}"
    span = Scale("U").span(estimate.u_range)
    return [*rows, ("F", f"Estimated for U {span}, {rise}.")]


def fields(estimate: Estimate, errors: Floats) -> dict[str, Any]:
    """The estimates that `to_dict` lists."""
    u = np.linspace(*estimate.u_range, 201)
    return {
        "model": TITLE,
        "n": len(estimate.setup.units.row),
        "coef": estimate.coef,
        "coef_se": errors,
        "transform": {
            "y": estimate.setup.y_scale.values(
                estimate.nodes + estimate.setup.y_origin
            ),
            "value": estimate.values,
        },
        "error_cdf": {"u": u, "value": estimate.cdf(u + estimate.offset)},
        "box_cox_power": best_power(estimate),
    }


def _sample_rows(
    estimate: Estimate, settings: Mapping[str, Any]
) -> list[tuple[str, str]]:
    """How the rows depart from an independent, uncensored sample, if they do."""
    setup, parts = estimate.setup, []
    if count := settings.get("censored"):
        parts.append(f"{count:,} are censored")
    if settings.get("weighted"):
        parts.append(f"the weights leave {setup.units.rows:,.0f} in effect")
    if settings.get("cluster"):
        parts.append(
            f"they lie in {settings['clusters']:,} clusters of {settings['cluster']}"
        )
    text = "; ".join(parts)
    return [("Rows", f"{text[0].upper()}{text[1:]}.")] if parts else []


def _coefficient_rows(
    coef: Floats, errors: Floats, names: tuple[str, ...], given: bool
) -> list[tuple[str, str]]:
    remarks = [
        "sets the scale",
        *(distinct_digits(se, least=3)[0] for se in errors[1:]),
    ]
    if given:
        remarks = ["given"] * len(names)
    label = "β" if given or len(names) == 1 else "β (s.e.)"
    terms = zip(names, coef, remarks, strict=True)
    return [
        ("" if j else label, f"{name}: {distinct_digits(b)[0]} ({remark})")
        for j, (name, b, remark) in enumerate(terms)
    ]
