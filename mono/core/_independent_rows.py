"""The refusal of weights and clusters by methods that cannot use them."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from mono.core._errors import InputError

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def independent_rows(
    function: Callable[_Arguments, _Result],
) -> Callable[_Arguments, _Result]:
    """Refuse `sample_weight` and `cluster` by name, and say which methods take them."""

    @wraps(function)
    def checked(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        for name in ("sample_weight", "cluster"):
            if kwargs.pop(name, None) is not None:
                raise InputError(
                    f"{function.__name__} takes no {name}: it needs independent rows of "
                    "equal weight. monotonicity_test, quantile_curve and "
                    f"transformation_model take {name}."
                )
        return function(*args, **kwargs)

    return checked
