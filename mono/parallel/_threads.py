"""Running work on threads, for as long as that is faster than one thread."""

from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from time import perf_counter, process_time

from mono.parallel._tasks import Result, singly

# Threads that keep this share of their cores busy are not queueing for the GIL.
_BUSY = 0.8
# Timings are noisy, so threads must be this much faster to be kept.
_GAIN = 1.2
# Rounds grow, so that threads seldom wait for one to end.
_GROWTH, _LONGEST_ROUND = 4, 1024
# A round may have been slow by chance, so threads get another after this many.
_ROUNDS_ALONE = 32


def on_threads(
    job: Callable[[range], Result], items: range, count: int
) -> Generator[Result, None, None]:
    """`job` on each item, in order, on `count` threads or on the caller's alone.

    Threads that hand the GIL back and forth between short NumPy calls are slower than
    one. A piece's length does not show that, so the two ways are timed as work goes on.
    """
    pool, each = ThreadPoolExecutor(count), 1
    try:
        while batch := items[: each * count]:
            items = items[len(batch) :]
            start, used = perf_counter(), process_time()
            yield from _in_turn(deque(pool.submit(job, one) for one in singly(batch)))
            seconds, alone = perf_counter() - start, 0
            if process_time() - used < _BUSY * count * seconds:
                start = perf_counter()
                for piece in singly(items[: _ROUNDS_ALONE * len(batch)]):
                    yield job(piece)
                    alone += 1
                    if perf_counter() - start > _GAIN * alone * seconds / len(batch):
                        break
            items = items[alone:]
            if alone < _ROUNDS_ALONE * len(batch):
                each = min(_GROWTH * each, _LONGEST_ROUND)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _in_turn(futures: deque[Future[Result]]) -> Iterator[Result]:
    for finished in as_completed(list(futures)):
        finished.result()  # an error need not wait its turn
        while futures and futures[0].done():
            yield futures.popleft().result()
