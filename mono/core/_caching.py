"""A cached property for what each resample computes for itself."""

from collections.abc import Callable
from contextlib import nullcontext
from functools import cached_property
from typing import Any, TypeVar

_Value = TypeVar("_Value")


class unlocked_cached_property(cached_property[_Value]):
    """Python 3.11's has one lock for all instances, so that workers would take turns."""

    def __init__(self, function: Callable[[Any], _Value]) -> None:
        super().__init__(function)
        self.lock = nullcontext()
