"""Tasks in other processes on this machine."""

import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator
from concurrent import futures
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any

from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

from mono.parallel._blas import ONE_THREAD
from mono.parallel._tasks import TASKS_PER_WORKER, Pool, Task

_ORPHAN_CHECK_SECONDS = 0.5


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
def start_processes(count: int) -> Iterator[Pool]:
    """A pool of new processes, which an error or Ctrl-C ends at once."""
    executor = ProcessPoolExecutor(
        count, initializer=_follow, initargs=(os.getpid(),), env=ONE_THREAD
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
