"""Tasks on a Dask cluster. Dask is an optional extra, imported only when it is used.

joblib's Dask backend lends its client, but does not run the tasks: it would send the
shared state with every batch, and wait for ever for a task that the cluster gives up.
"""

import asyncio
import io
import logging
import pickle
import queue
import threading
import time
from collections import Counter
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

from joblib.parallel import get_active_backend

from mono._version import __version__
from mono.core._errors import InputError
from mono.parallel._tasks import TASKS_PER_WORKER, Pool, Task, ThisProcess

_CONNECT_SECONDS = 10
_ANSWER_SECONDS = 60
_FETCH_SECONDS = 5
_ROLL_CALL_SECONDS = 1.0

# On a worker: each call's function, for as long as Dask keeps its pickle there.
_functions: WeakKeyDictionary[io.BytesIO, Callable[..., Any]] = WeakKeyDictionary()
_unpickling = threading.Lock()


@contextmanager
def connect(address: str, wait: float) -> Iterator["Cluster"]:
    """The cluster of the scheduler at `address`, through a client of our own."""
    try:
        from distributed import Client
        from distributed.utils import silence_logging_cmgr
    except ImportError as error:
        raise ImportError(
            f"a scheduler needs the extra mono[dask] ({error}). In mono's repository, "
            "run `pip install '.[dask]'`."
        ) from error
    _check_address(address)

    class BoundedClient(Client):  # type: ignore[misc]
        def start(self, **options: Any) -> None:
            # Dask's own timeout does not cover a port that accepts and stays silent.
            super().start(callback_timeout=_CONNECT_SECONDS + 1, **options)

    # Dask would log a traceback beside each failure that is reported here.
    with silence_logging_cmgr(logging.CRITICAL):
        try:
            client = BoundedClient(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except Exception as error:  # of any kind, if something else has that port
            raise ConnectionError(
                f"no Dask scheduler answered at {address} within {_CONNECT_SECONDS} "
                "seconds. Check that it is running, and that this is the address it "
                "printed."
            ) from error
        try:
            yield Cluster(client, address, wait)
        finally:
            with suppress(OSError):
                client.close(timeout=_CONNECT_SECONDS)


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
        shared, entry = self._share(function), _entry_point()
        running: dict[Any, tuple[Task, str]] = {}
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        load: Counter[str] = Counter()
        rolls, patience = self._roll_calls(), _FETCH_SECONDS
        try:
            while task or running:
                threads = next(rolls)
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
        """Send the function and its data once, as bytes that a scheduler can hold.

        Unlike scattered data, a task's result survives the workers that have it.
        """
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
            # Left to itself, Dask sends every task to where the shared state is.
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

    def _roll_calls(self) -> Iterator[dict[str, int]]:
        """The workers' numbers of threads, kept fresh; an error if none comes."""
        deadline = None
        while True:
            threads, now = self._threads(), time.monotonic()
            if threads:
                deadline = None
            elif deadline is None:
                deadline = now + self.wait
                logging.getLogger("mono").warning(
                    "mono: waiting up to %g seconds for a worker to join %s",
                    self.wait,
                    self.address,
                )
            if deadline is not None and now >= deadline:
                raise TimeoutError(
                    f"the Dask scheduler at {self.address} has had no worker for "
                    f"{self.wait:g} seconds. Start one with `dask worker "
                    f"{self.address}`, or wait longer."
                )
            yield threads
            while time.monotonic() < now + _ROLL_CALL_SECONDS:
                yield threads

    def _threads(self) -> dict[str, int]:
        client = self.client
        if client.status != "running":
            raise self._lost()
        try:
            return client.sync(
                client.scheduler.ncores, callback_timeout=_ANSWER_SECONDS
            )
        except (Exception, asyncio.CancelledError) as error:
            raise self._lost() from error

    def _lost(self) -> ConnectionError:
        return ConnectionError(
            f"the Dask scheduler at {self.address} has stopped, restarted or lost its "
            "connection."
        )


def _check_address(address: Any) -> None:
    from distributed.comm import get_address_host_port

    if isinstance(address, str):
        with suppress(ValueError):
            host, port = get_address_host_port(address)
            if host and 0 < port < 2**16:
                return
    raise InputError(
        f"scheduler must be an address such as tcp://HOST:8786; got {address!r}."
    )


def _least_busy(threads: dict[str, int], load: Counter[str]) -> str | None:
    free = (name for name in threads if load[name] < TASKS_PER_WORKER * threads[name])
    return min(free, key=lambda name: load[name] / threads[name], default=None)


def _entry_point() -> Callable[[io.BytesIO, bytes], Any]:
    """A nested function travels as code, so it runs even where mono is missing."""
    version = __version__

    def mono_task(shared: io.BytesIO, task: bytes) -> Any:
        from distributed import get_worker

        try:
            import mono

            if (found := getattr(mono, "__version__", None)) == version:
                from mono.parallel._distributed import run_task as run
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
