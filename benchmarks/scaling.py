"""Time and peak memory as n grows."""

import time
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.jobs import JOBS
from benchmarks.tables import Row, duration, figure
from benchmarks.timing import best_times, peak_bytes

# Tracing memory slows only short jobs noticeably, so a longer one runs once.
_LONG_SECONDS = 2.0
_ROUND = (1000, 10_000, 100_000, 1_000_000)


def measure() -> list[Row]:
    """For each job: its sizes, seconds and bytes."""
    rows = []
    for job in JOBS:
        job.prepare(job.sizes[0])()  # so that imports are not counted
        seconds, memory = [], []
        for run in map(job.prepare, job.sizes):
            start = time.process_time()
            memory.append(peak_bytes(run))
            traced = time.process_time() - start
            seconds += [traced] if traced > _LONG_SECONDS else best_times(run, rounds=2)
        rows.append(
            {"job": job.name, "n": job.sizes, "seconds": seconds, "bytes": memory}
        )
    return rows


def waits(rows: list[Row]) -> list[Row]:
    """Each job's time at the round sizes, where it was measured."""
    table = []
    for row in rows:
        times = dict(zip(row["n"], map(duration, row["seconds"]), strict=True))
        table.append({"Job": row["job"]} | {f"{n:,}": times.get(n, "") for n in _ROUND})
    return table


def largest(rows: list[Row]) -> list[Row]:
    """Each job at its largest size, and the slope of its last decade."""
    table = []
    for row in rows:
        n, seconds = np.array(row["n"]), np.array(row["seconds"])
        last = n >= n[-1] / 10
        slope = np.polyfit(np.log(n[last]), np.log(seconds[last]), 1)[0]
        table.append(
            {
                "Job": row["job"],
                "Largest n": f"{n[-1]:,}",
                "Time": duration(seconds[-1]),
                "Peak memory": f"{figure(row['bytes'][-1] / 1e6)} MB",
                "Time grows as": f"n^{slope:.1f}",
            }
        )
    return table


def plot(rows: list[Row], path: Path) -> None:
    """Draw time and memory against n."""
    picture = Figure(figsize=(9, 5), layout="constrained")
    time_axes, memory_axes = picture.subplots(1, 2, sharex=True)
    colours = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00")
    for k, row in enumerate(rows):
        style = {"color": colours[k % 5], "marker": "os"[k // 5 % 2], "markersize": 4}
        style["linestyle"] = "-" if k < 5 else "--"
        time_axes.loglog(row["n"], row["seconds"], label=row["job"], **style)
        memory_axes.loglog(row["n"], np.divide(row["bytes"], 1e6), **style)
    for axes, label in ((time_axes, "Seconds on one core"), (memory_axes, "Peak MB")):
        axes.set(xlabel="Rows, n", ylabel=label)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
    picture.legend(loc="outside lower center", ncols=3, frameon=False, fontsize="small")
    picture.savefig(path, dpi=100, metadata={"Software": None})
