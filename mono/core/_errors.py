"""The error and the warning that users see."""

import inspect
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_silent = ContextVar("silent", default=False)
_filters = threading.RLock()


class InputError(ValueError):
    """Wrong input. The message names the argument, the cause and the way out.

    Examples
    --------
    >>> import mono
    >>> try:
    ...     mono.quantile_curve([1, 2, 3], [1, 2])
    ... except mono.InputError as error:
    ...     print(error)
    x has 3 rows but y has 2; they must pair up row by row.
    """

    __module__ = "mono"


class MonoWarning(UserWarning):
    """A method is known to be unreliable on data like these.

    The same text stands in the result's ``notes``.

    Examples
    --------
    >>> import warnings, mono
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", mono.MonoWarning)  # stop instead
    """

    __module__ = "mono"


@contextmanager
def without_warnings() -> Iterator[None]:
    """Silence `warn` on this thread. A warnings filter would hold for all of them."""
    token = _silent.set(True)
    try:
        yield
    finally:
        _silent.reset(token)


@contextmanager
def ignoring(message: str = "", module: str = "") -> Iterator[None]:
    """Ignore another library's warnings.

    Threads take turns, or the later one would put back the earlier one's filter.
    """
    with _filters, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message, module=module)
        yield


def warn(message: str) -> str:
    """Warn at the caller's own line, and return the message for `notes`."""
    if _silent.get():
        return message
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").split(".")[0] == "mono":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, MonoWarning, stacklevel=level)
    return message
