"""Cutting numbered work into tasks that last about as long, whatever it costs."""

import time
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import closing
from functools import partial
from typing import Any, Protocol, TypeVar

# Long beside the cost of sending a task, and short beside the end of a run, when
# workers stand idle, and beside what an interruption may lose.
_TASK_SECONDS = 0.5
# A few quick items say little about the next ones.
_GROWTH = 8

# A worker holds its next task already, so that it never waits for one.
TASKS_PER_WORKER = 2

Task = tuple[str, range]
Result = TypeVar("Result")


class Pool(Protocol):
    """Somewhere to run tasks."""

    def map(
        self, function: Callable[..., Any], tasks: Iterator[Task]
    ) -> Generator[tuple[Task, Any], None, None]:
        """Each task with `function(*task)`, in any order. Takes tasks only as needed."""


class ThisProcess:
    """One task after another."""

    def map(
        self, function: Callable[..., Any], tasks: Iterator[Task]
    ) -> Generator[tuple[Task, Any], None, None]:
        """See `Pool`."""
        return ((task, function(*task)) for task in tasks)


def singly(items: range) -> Iterator[range]:
    """Pieces of one item each."""
    return (items[i : i + 1] for i in range(len(items)))


def spread(
    pool: Pool, function: Callable[[str, range], Result], work: Mapping[str, range]
) -> Generator[Result, None, None]:
    """`function(key, piece)` over pieces of each range, in order within a range."""
    sizes = dict.fromkeys(work, 1)
    awaited = {key: indices.start for key, indices in work.items()}
    early: dict[tuple[str, int], tuple[int, Result]] = {}

    def tasks() -> Iterator[Task]:
        for key, rest in work.items():
            while piece := rest[: sizes[key]]:
                rest = rest[len(piece) :]
                yield key, piece

    with closing(pool.map(partial(_timed, function), tasks())) as finished:
        for (key, piece), (seconds, result) in finished:
            growth = min(_GROWTH, _TASK_SECONDS / max(seconds, 1e-9))
            sizes[key] = max(1, int(growth * len(piece)))
            early[key, piece.start] = piece.stop, result
            while (key, awaited[key]) in early:
                awaited[key], result = early.pop((key, awaited[key]))
                yield result


def _timed(
    function: Callable[[str, range], Result], key: str, piece: range
) -> tuple[float, Result]:
    start = time.perf_counter()
    result = function(key, piece)
    return time.perf_counter() - start, result
