"""Keeping BLAS to one thread."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


class ProcessSetting:
    """A context that changes the whole process, made safe for threads.

    The first thread to enter applies it, and the last to leave undoes it.
    """

    def __init__(self, context: Callable[[], AbstractContextManager[Any]]) -> None:
        self._context, self._applied = context, ExitStack()
        self._lock, self._users = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._applied.enter_context(self._context())
            self._users += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._applied.close()


@cache
def _thread_pools() -> Any:
    return ThreadpoolController()


_ONE_BLAS_THREAD = ProcessSetting(lambda: _thread_pools().limit(limits=1))


def one_blas_thread() -> AbstractContextManager[None]:
    """Keep BLAS from spreading small products over cores that workers are using."""
    return _ONE_BLAS_THREAD
