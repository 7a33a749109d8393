"""Choosing where work runs. Callers have checked `workers`."""

from collections.abc import Callable, Generator
from contextlib import AbstractContextManager, nullcontext

from joblib import Parallel, delayed, effective_n_jobs, parallel_config
from joblib.parallel import get_active_backend

from mono.parallel._blas import one_blas_thread
from mono.parallel._distributed import configured_cluster
from mono.parallel._processes import start_processes
from mono.parallel._tasks import Pool, Result, ThisProcess, singly, spread
from mono.parallel._threads import on_threads


def in_order(
    job: Callable[[range], Result], items: range, workers: int | None
) -> Generator[Result, None, None]:
    """`job` over pieces of `items`, for work that releases the GIL.

    It runs on threads while they gain, unless joblib is configured otherwise. With one
    worker, nothing is computed before it is asked for.
    """

    def limited(piece: range) -> Result:
        with one_blas_thread():  # here, since this may be another thread or process
            return job(piece)

    if workers == 1:
        return (limited(piece) for piece in singly(items))
    if cluster := configured_cluster():
        return spread(cluster, lambda _, piece: limited(piece), {"items": items})
    backend, _ = get_active_backend(prefer="threads")
    parallel = Parallel(n_jobs=workers, prefer="threads", return_as="generator")
    count = min(backend.effective_n_jobs(parallel.n_jobs), len(items))
    if count == 1:
        return in_order(job, items, 1)
    if getattr(backend, "uses_threads", False):
        return on_threads(limited, items, count)
    return parallel(map(delayed(limited), singly(items)))


def process_pool(workers: int | None) -> AbstractContextManager[Pool]:
    """For work that holds the GIL: processes here, or joblib's configured cluster."""
    if workers != 1 and (cluster := configured_cluster()):
        return nullcontext(cluster)
    with parallel_config(backend="loky"):
        count = effective_n_jobs(workers)
    return nullcontext(ThisProcess()) if count == 1 else start_processes(count)
