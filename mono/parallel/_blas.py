"""Keeping BLAS to one thread."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from threadpoolctl import get_cached_controller

# Set before BLAS loads, these keep it from even starting threads.
ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}

_lock = threading.Lock()
_users: set[object] = set()
# By file, each limited library that threads share, with the user's own limit.
_originals: dict[str, tuple[Any, int]] = {}


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS from spreading small products over cores that workers are using.

    A limit that threads share lasts until its last user leaves. After Ctrl-C that is
    a worker, and not the caller who set it.
    """
    user, libraries = object(), get_cached_controller().lib_controllers
    with ExitStack() as undo:
        undo.callback(_leave, user)
        with _lock:
            _users.add(user)
            for library in (each for each in libraries if each.user_api == "blas"):
                if _limits_each_thread(library):
                    undo.callback(library.set_num_threads, library.num_threads)
                    library.set_num_threads(1)
                elif library.filepath not in _originals:
                    _originals[library.filepath] = library, library.num_threads
                    _set_shared_limit(library, 1)
        yield


def _leave(user: object) -> None:
    with _lock:
        _users.discard(user)
        if not _users:
            for library, threads in _originals.values():
                _set_shared_limit(library, threads)
            _originals.clear()


def _limits_each_thread(library: Any) -> bool:
    return library.internal_api == "mkl" or (
        library.internal_api == "openblas" and library.threading_layer == "openmp"
    )


def _set_shared_limit(library: Any, threads: int) -> None:
    # threadpoolctl gives OpenBLAS to the first thread that sets a limit, and silently
    # ignores all others. So take it from that thread, and leave it free for the next.
    release = getattr(library, "clear_controlling_thread", lambda force: None)
    release(force=True)
    library.set_num_threads(threads)
    release(force=True)
