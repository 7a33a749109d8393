"""Tasks on a Dask cluster. Dask is an optional extra, imported only when it is used.

Dask runs the tasks, moves their data, and repeats those of a worker that dies. Each
piece here does what its own tools do not:

- `configured_cluster` only borrows the client of joblib's backend, which would send
  the shared state with every batch, and wait for ever for a task that Dask gives up.
- `map` submits tasks as room appears, since their sizes follow from earlier results;
  `Client.map` wants them all at once.
- `_share` makes the shared state a task's result, since what `Client.scatter` sends is
  lost with the workers that hold it.
- `_least_busy` suggests a worker, since Dask sends every task to where that state is.
- `_threads` ends a run that has no worker left, for which a future waits for ever.
  `Client.wait_for_workers` would hang on a scheduler that has stopped answering.
- Futures come through a queue, and `_collect` has a time limit, so that this check
  goes on meanwhile. `as_completed` has only one deadline for the whole run.
"""

import asyncio
import io
import logging
import pickle
import queue
import time
from collections import Counter
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from joblib.parallel import get_active_backend

from mono.parallel._dask_worker import entry_point
from mono.parallel._tasks import TASKS_PER_WORKER, Pool, Task, ThisProcess

_ANSWER_SECONDS = 60
_FETCH_SECONDS = 5
_ROLL_CALL_SECONDS = 1.0
_IDLE_SECONDS = 0.1


def configured_cluster() -> Pool | None:
    """Where to run inside ``joblib.parallel_config(backend="dask")``; else None."""
    backend, _ = get_active_backend()
    if type(backend).__name__ != "DaskDistributedBackend":
        return None
    from distributed import get_worker

    with suppress(ValueError):
        get_worker()
        return ThisProcess()  # the caller is a task, of a loop that is spread already
    client, wait = backend.client, backend.wait_for_workers_timeout or 0
    if client.status != "running":
        raise ConnectionError("the Dask client is closed, or has lost its scheduler.")
    return Cluster(client, client.scheduler.address, wait, backend.submit_kwargs)


@dataclass(frozen=True)
class Cluster:
    """A pool of Dask workers, which may join and leave. It can `wait` for the first."""

    client: Any
    address: str
    wait: float
    submit_options: dict[str, Any] = field(default_factory=dict)

    def map(
        self, function: Callable[..., Any], tasks: Iterator[Task]
    ) -> Generator[tuple[Task, Any], None, None]:
        """See `Pool`."""
        if (task := next(tasks, None)) is None:
            return
        shared, entry = self._share(function), entry_point()
        running: dict[Any, tuple[Task, str]] = {}
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        load: Counter[str] = Counter()
        patience, next_roll_call = _FETCH_SECONDS, time.monotonic()
        try:
            while task or running:
                if time.monotonic() >= next_roll_call:
                    threads = self._threads()
                    next_roll_call = time.monotonic() + _ROLL_CALL_SECONDS
                while task and (worker := _least_busy(threads, load)):
                    future = self._submit(worker, entry, shared, pickle.dumps(task))
                    future.add_done_callback(finished.put)
                    running[future] = task, worker
                    load[worker] += 1
                    task = next(tasks, None)
                try:
                    future = finished.get(timeout=_ROLL_CALL_SECONDS)
                except queue.Empty:
                    continue
                if outcome := self._collect(future, patience):
                    done, worker = running.pop(future)
                    load[worker] -= 1
                    yield done, outcome[0]
                else:
                    patience *= 2  # a large result may need longer on a slow link
                    future.add_done_callback(finished.put)
        finally:
            for future in (*running, shared):
                future.release()

    def _share(self, function: Callable[..., Any]) -> Any:
        """Send the function and its data once, as bytes that a scheduler can hold."""
        import cloudpickle
        import dask

        pickled = cloudpickle.dumps(function)
        with dask.config.set(
            {"distributed.admin.large-graph-warning-threshold": "1PB"}
        ):
            return self._submit(None, io.BytesIO, pickled)

    def _submit(self, worker: str | None, *call: Any) -> Any:
        options = {**self.submit_options, "pure": False}
        if worker and not options.keys() & {"workers", "resources"}:
            options |= {"workers": [worker], "allow_other_workers": True}
        try:
            return self.client.submit(*call, **options)
        except Exception as error:
            if self.client.status == "running":
                raise
            raise self._lost() from error

    def _collect(self, future: Any, seconds: float) -> list[Any]:
        """A task's result in a list, which is empty while Dask computes it again."""
        from distributed import KilledWorker

        try:
            return [future.result(timeout=seconds)]
        except KilledWorker as error:
            raise ChildProcessError(
                "several Dask workers in turn died on the same task, perhaps for lack "
                "of memory; see their logs."
            ) from error
        except (Exception, asyncio.CancelledError) as error:
            if future.status == "error":
                raise
            if isinstance(error, TimeoutError):
                return []
            raise self._lost() from error

    def _threads(self) -> dict[str, int]:
        """Each worker's number of threads, once there is a worker."""
        if threads := self._roll_call():
            return threads
        logging.getLogger("mono").warning(
            "mono: waiting up to %g seconds for a worker to join %s",
            self.wait,
            self.address,
        )
        deadline = time.monotonic() + self.wait
        while time.monotonic() < deadline:
            time.sleep(_IDLE_SECONDS)
            if threads := self._roll_call():
                return threads
        raise TimeoutError(
            f"the Dask scheduler at {self.address} has had no worker for "
            f"{self.wait:g} seconds. Start one with `dask worker {self.address}`, or "
            "wait longer."
        )

    def _roll_call(self) -> dict[str, int]:
        if self.client.status != "running":
            raise self._lost()
        try:
            return self.client.nthreads(callback_timeout=_ANSWER_SECONDS)
        except (Exception, asyncio.CancelledError) as error:
            raise self._lost() from error

    def _lost(self) -> ConnectionError:
        return ConnectionError(
            f"the Dask scheduler at {self.address} has stopped, restarted or lost its "
            "connection."
        )


def _least_busy(threads: dict[str, int], load: Counter[str]) -> str | None:
    free = (name for name in threads if load[name] < TASKS_PER_WORKER * threads[name])
    return min(free, key=lambda name: load[name] / threads[name], default=None)
