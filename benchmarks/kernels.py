"""Where each method's time goes, by compiled function."""

import inspect
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from typing import Any
from unittest.mock import patch

import mono_cy
from benchmarks.jobs import JOBS
from benchmarks.tables import Row, duration

_SHOWN_SHARE = 0.05


@dataclass(frozen=True)
class Call:
    """One call of a compiled function."""

    name: str
    function: Callable[..., object]
    arguments: tuple[Any, ...]
    seconds: float


def kernel_calls(job: Callable[[], object], keep: bool = False) -> list[Call]:
    """Run a job, and list its calls of compiled functions; `keep` their arguments."""
    calls = []

    def watched(name: str, function: Callable[..., object], *arguments: Any) -> object:
        start = time.process_time()
        result = function(*arguments)
        seconds = time.process_time() - start
        calls.append(Call(name, function, arguments if keep else (), seconds))
        return result

    with ExitStack() as stack:
        for kernel in mono_cy.__all__:
            module = getattr(mono_cy, kernel)
            for name, function in inspect.getmembers(module, inspect.isroutine):
                spy = partial(watched, f"{kernel}.{name}", function)
                stack.enter_context(patch.object(module, name, spy))
        job()
    return calls


def profile(job: Callable[[], object]) -> tuple[float, dict[str, float]]:
    """A job's seconds, and each compiled function's share of them."""
    start = time.process_time()
    calls = kernel_calls(job)
    total = time.process_time() - start
    shares: dict[str, float] = defaultdict(float)
    for call in calls:
        shares[call.name] += call.seconds / total
    return total, shares


def measure() -> list[Row]:
    """Profile each job at its typical size."""
    rows = []
    for job in JOBS:
        run = job.prepare(job.typical)
        job.prepare(job.sizes[0])()  # so that imports are not counted
        total, shares = profile(run)
        ranked = sorted(shares.items(), key=lambda item: -item[1])
        shown = [(name, share) for name, share in ranked if share >= _SHOWN_SHARE]
        rows.append(
            {
                "Job": f"{job.name}, n = {job.typical:,}",
                "Time": duration(total),
                "Kernels": ", ".join(f"`{name}` {share:.0%}" for name, share in shown),
                "NumPy and Python": f"{1 - sum(shares.values()):.0%}",
            }
        )
    return rows
