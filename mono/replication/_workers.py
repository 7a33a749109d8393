"""Where replications run: in this process, in others on this machine, or on a cluster."""

import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator
from concurrent import futures
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from itertools import islice
from numbers import Real
from typing import Any

from joblib import effective_n_jobs, parallel_config
from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

from mono.core._errors import InputError
from mono.core._resampling import checked_workers
from mono.parallel._distributed import configured_cluster, connect
from mono.parallel._tasks import TASKS_PER_WORKER, Pool, Task, ThisProcess

WAIT_SECONDS = 60.0
_ORPHAN_CHECK_SECONDS = 0.5
# Set before BLAS loads, these keep it from even starting threads.
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}


def open_pool(
    workers: int | None, scheduler: str | None, wait: float
) -> AbstractContextManager[Pool]:
    """The pool that a caller's options name."""
    workers = checked_workers(workers)
    if not (isinstance(wait, Real) and float(wait) >= 0):
        raise InputError(f"wait must be a number of seconds, from 0; got {wait!r}.")
    if scheduler is not None:
        if workers is not None:
            raise InputError(
                "workers counts processes on this machine, and a scheduler uses every "
                "worker of its cluster; give one or the other."
            )
        return connect(scheduler, float(wait))
    if workers != 1 and (cluster := configured_cluster()):
        return nullcontext(cluster)
    with parallel_config(backend="loky"):
        count = effective_n_jobs(workers)
    return nullcontext(ThisProcess()) if count == 1 else _processes(count)


@dataclass(frozen=True)
class _Processes:
    executor: Any
    count: int

    def map(
        self, function: Callable[..., Any], tasks: Iterator[Task]
    ) -> Generator[tuple[Task, Any], None, None]:
        running: dict[futures.Future[Any], Task] = {}
        try:
            while True:
                for task in islice(tasks, TASKS_PER_WORKER * self.count - len(running)):
                    running[self.executor.submit(function, *task)] = task
                if not running:
                    return
                finished, _ = futures.wait(running, return_when=futures.FIRST_COMPLETED)
                for future in finished:
                    yield running.pop(future), future.result()
        except BrokenProcessPool as error:
            raise ChildProcessError(
                "a worker process died, perhaps for lack of memory; try fewer workers."
            ) from error


@contextmanager
def _processes(count: int) -> Iterator[Pool]:
    executor = ProcessPoolExecutor(
        count, initializer=_follow, initargs=(os.getpid(),), env=_ONE_THREAD
    )
    try:
        yield _Processes(executor, count)
    except BaseException:
        executor.shutdown(kill_workers=True)
        raise
    executor.shutdown()


def _follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed outright."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_ORPHAN_CHECK_SECONDS)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
