"""What runs on a Dask worker.

Dask compares the versions of its own packages only, and unpickles a task before any
code of ours could look. So the function and its data arrive as bytes, and are
unpickled, once, after the worker has shown that it has this mono.
"""

import io
import pickle
import threading
from collections.abc import Callable
from typing import Any
from weakref import WeakKeyDictionary

from mono._version import __version__

# Each call's function, for as long as Dask keeps its pickle on this worker.
_functions: WeakKeyDictionary[io.BytesIO, Callable[..., Any]] = WeakKeyDictionary()
_unpickling = threading.Lock()


def entry_point() -> Callable[[io.BytesIO, bytes], Any]:
    """A nested function travels as code, so it runs even where mono is missing."""
    version = __version__

    def mono_task(shared: io.BytesIO, task: bytes) -> Any:
        from distributed import get_worker

        try:
            from mono._version import __version__ as found

            if found == version:
                from mono.parallel._dask_worker import run_task as run
            problem = f"has mono {found}" if found != version else None
        except ImportError as error:
            problem = f"cannot import mono ({error})"
        if problem:
            raise ImportError(
                f"the Dask worker at {get_worker().address} {problem}. Install mono "
                f"{version} for every worker, and restart them."
            )
        return run(shared, task)

    return mono_task


def run_task(shared: io.BytesIO, task: bytes) -> Any:
    """On a worker, call the shared function, which is unpickled once."""
    with _unpickling:
        if shared not in _functions:
            _functions[shared] = pickle.loads(shared.getvalue())
    return _functions[shared](*pickle.loads(task))
