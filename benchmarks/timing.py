"""Side-by-side timing on one thread."""

import os
import platform
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits


def best_times(
    *jobs: Callable[[], object],
    rounds: int = 7,
    clock: Callable[[], float] = time.process_time,
) -> list[float]:
    """Each job's least time in seconds. They take turns, to share any drift."""
    best = [float("inf")] * len(jobs)
    with threadpool_limits(1):
        for _ in range(rounds):
            for index, job in enumerate(jobs):
                start = clock()
                job()
                best[index] = min(best[index], clock() - start)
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
    """The processor, as far as the system tells, and the versions that matter."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    fields = {key.strip(): value for key, _, value in (s.partition(":") for s in lines)}
    name = fields.get("model name", platform.machine()).strip()
    flags = fields.get("flags", "").split()
    vectors = (
        " with AVX-512" if "avx512f" in flags else " with AVX2" * ("avx2" in flags)
    )
    return (
        f"{os.cpu_count()} cores of {name}{vectors}, under {platform.system()}, "
        f"Python {platform.python_version()} and NumPy {np.__version__}"
    )
