"""How long a new process takes to start."""

import subprocess
import sys
import tempfile
import time
from functools import partial

from benchmarks.tables import Row, ratio
from benchmarks.timing import best_times

_COMMANDS = {
    "`import mono`": (["-c", "import mono"], 2),
    "`python -m mono --help`": (["-m", "mono", "--help"], 2),
    "The first use of a method": (["-c", "from mono import monotonicity_test"], None),
}


def measure() -> list[Row]:
    """Each start beside that of a process that imports NumPy."""
    commands = [["-c", "import numpy"], *(words for words, _ in _COMMANDS.values())]
    with tempfile.TemporaryDirectory() as folder:
        run = partial(subprocess.run, cwd=folder, check=True, capture_output=True)
        jobs = [partial(run, [sys.executable, *words]) for words in commands]
        numpy, *ours = best_times(*jobs, clock=time.perf_counter)
    return [
        ratio(name, seconds, "Time over `import numpy`", seconds / numpy, at_most=most)
        for (name, (_, most)), seconds in zip(_COMMANDS.items(), ours, strict=True)
    ]
