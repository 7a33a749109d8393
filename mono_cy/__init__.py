"""The compiled inner loops of `mono`: arrays in, arrays out.

This package is private. It trusts its caller for everything but array shapes.
"""

try:
    from . import (
        _binned,
        _certified_quantile,
        _conditional,
        _independence,
        _influence,
        _inversion,
        _kendall,
        _local_linear,
        _local_polynomial,
        _rank_criterion,
        _rearrangement,
        _running_max,
        _simplex,
        _smooth_pairs,
        _stacked_ranks,
    )
except ImportError as error:
    raise ImportError(
        "mono's compiled kernels are missing, and there is no pure-Python fallback. "
        "In a source checkout, run `make notebooks` and use .venv/bin/python; "
        "if you installed with `pip install .`, start Python in another folder."
    ) from error

__all__ = [
    "_binned",
    "_certified_quantile",
    "_conditional",
    "_independence",
    "_influence",
    "_inversion",
    "_kendall",
    "_local_linear",
    "_local_polynomial",
    "_rank_criterion",
    "_rearrangement",
    "_running_max",
    "_simplex",
    "_smooth_pairs",
    "_stacked_ranks",
]
