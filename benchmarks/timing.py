"""Side-by-side timing on one thread."""

import os
import platform
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

from threadpoolctl import threadpool_limits


def best_times(*jobs: Callable[[], object], rounds: int = 7) -> list[float]:
    """Each job's least processor time in seconds. They take turns, to share any drift."""
    best = [float("inf")] * len(jobs)
    with threadpool_limits(1):
        for _ in range(rounds):
            for index, job in enumerate(jobs):
                start = time.process_time()
                job()
                best[index] = min(best[index], time.process_time() - start)
    return best


def peak_bytes(job: Callable[[], object]) -> int:
    """The most memory that a job's arrays held at once."""
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def hardware() -> str:
    """The processor, as far as the system tells."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if "model name" in line]
    name = names[0] if names else platform.machine()
    return f"{name}, {os.cpu_count()} cores, Python {platform.python_version()}"
