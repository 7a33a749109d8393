"""The quantile process and a whole bootstrap draw, beside R's quantreg."""

import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from timing import best_times, hardware, peak_bytes

import mono
from mono.core._types import Floats
from mono.replication._hsw_models import paper_sample, procedure_for
from mono_cy import _simplex

N = 1200


def quantreg(design: Floats, y: Floats, weights: Floats) -> list[float] | None:
    """Its seconds for the process and for one fit, and its intercept; None without R."""
    if shutil.which("Rscript") is None:
        return None
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "problem.txt")
        np.savetxt(path, np.column_stack([weights, y, design]))
        script = Path(__file__).with_name("quantreg.R")
        run = subprocess.run(["Rscript", script, path], capture_output=True, text=True)
    return [float(word) for word in run.stdout.split()] if run.returncode == 0 else None


def main() -> None:
    """Print the ratios, and the memory of a large test."""
    print(hardware())
    rng = np.random.default_rng(1)
    x, y, z = paper_sample(rng, 3, N)
    procedure = procedure_for(x, y, z)
    offsets = np.column_stack([x - np.median(x), z]) / procedure.estimator.bandwidth
    design = np.column_stack([np.ones(N), offsets])
    weights = np.exp(-0.5 * np.sum(offsets**2, axis=1))
    whole = partial(_simplex.process, design, y, weights, 1e-9, 1 - 1e-9)

    rounds = []
    for _ in range(3):
        ours = best_times(whole, rounds=20) + best_times(
            partial(procedure.draws, rng, 1), rounds=2
        )
        rounds.append(ours + (quantreg(design, y, weights) or []))
    process, draw, *rival = np.min(rounds, axis=0)
    print(f"n = {N}: the process takes {1e3 * process:.1f} ms, a draw {draw:.2f} s")
    if rival:
        gap = abs(rival[2] - _simplex.solve(design, y, weights, 0.5)[0][0])
        print(f"  rq.fit.br(tau = -1) takes {rival[0] / process:.0f} times as long")
        print(f"  a draw takes as long as {draw / rival[1]:.0f} single rq.fit.br fits")
        print(f"  the fitted medians differ by {gap:.0e}")
    else:
        print(
            "  R with quantreg is absent (Debian: r-cran-quantreg), so there is no ratio"
        )

    large = partial(
        mono.unobservable_monotonicity_test,
        *paper_sample(rng, 3, 4000),
        n_resamples=1,
        rng=1,
    )
    print(f"n = 4000: peak memory {peak_bytes(large) / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
