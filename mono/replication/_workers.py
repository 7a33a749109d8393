"""A caller's `workers`, `scheduler` and `wait`, checked."""

from contextlib import AbstractContextManager
from numbers import Real

from mono.core._errors import InputError
from mono.core._resampling import checked_workers
from mono.parallel._connection import connect, is_address
from mono.parallel._pools import process_pool
from mono.parallel._tasks import Pool

WAIT_SECONDS = 60.0


def open_pool(
    workers: int | None, scheduler: str | None, wait: float
) -> AbstractContextManager[Pool]:
    """The pool that a caller's options name."""
    workers = checked_workers(workers)
    if not (isinstance(wait, Real) and float(wait) >= 0):
        raise InputError(f"wait must be a number of seconds, from 0; got {wait!r}.")
    if scheduler is None:
        return process_pool(workers)
    if workers is not None:
        raise InputError(
            "workers counts processes on this machine, and a scheduler uses every "
            "worker that it has; give one or the other."
        )
    if not is_address(scheduler):
        raise InputError(
            f"scheduler must be an address such as tcp://HOST:8786; got {scheduler!r}."
        )
    return connect(scheduler, float(wait))
