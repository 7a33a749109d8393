"""One runner for every study: parallel, checkpointed and resumable."""

import os
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from mono.core._errors import MonoWarning
from mono.core._options import whole_number
from mono.core._resampling import checked_workers, progress_bar
from mono.replication import _files
from mono.replication._registry import find_study
from mono.replication._result import StudyResult, load, store
from mono.replication._study import SEED, Experiment, Study, stream

_CHECKPOINT_SECONDS = 10.0
_REPLICATIONS_PER_TASK = 5

_Outcomes = dict[str, list[list[float]]]


def reproduce(
    name: str,
    *,
    replications: int | None = None,
    seed: int = SEED,
    workers: int | None = None,
    folder: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> StudyResult:
    """Run a study and store its result. An interrupted run resumes by itself.

    Parameters
    ----------
    name : str
        One of `study_names`.
    replications : int, optional
        For each experiment, instead of the study's own number.
    seed : int
        A run with other `replications` or another seed gets a file of its own, and
        never replaces the full-size result.
    workers : int, optional
        The number of processes, or -1 for every core. The result does not depend on it.
    folder : path, optional
        By default ``notebooks/results`` in the repository, else ``mono-results``.
    progress : bool, optional
        Show a progress bar; by default, after two seconds.

    Returns
    -------
    StudyResult

    Examples
    --------
    >>> import tempfile
    >>> from mono.replication import reproduce
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result = reproduce("llw-table-1", replications=2, folder=folder)
    >>> result.path.name
    'llw-table-1.seed12345.r2.json'
    """
    run = Run(find_study(name), replications, seed, folder)
    result = run.complete(workers, progress)
    run.discard_checkpoint()
    return result


def replicate(
    study: str, experiment: Experiment, seed: int, indices: range
) -> tuple[str, list[list[float]]]:
    """An experiment's key, and the outcomes of some of its replications."""
    key = experiment.key
    with warnings.catch_warnings():
        # Studies use methods where they fail on purpose, to measure how.
        warnings.simplefilter("ignore", MonoWarning)
        rows = [experiment.simulate(stream(seed, study, key, i)) for i in indices]
    if not np.isfinite(rows).all():
        raise ArithmeticError(f"{study}: {key} gave a non-finite outcome in {indices}")
    return key, np.array(rows, dtype=float).tolist()


class Run:
    """A study at one size and seed, with its two files."""

    def __init__(
        self,
        study: Study,
        replications: int | None,
        seed: int,
        folder: str | os.PathLike[str] | None,
    ) -> None:
        self.study, self.seed = study, whole_number("seed", seed, 0)
        self.plan = {key: e.replications for key, e in study.experiments.items()}
        stem = study.name
        if replications is not None or seed != SEED:
            stem += f".seed{seed}"
        if replications is not None:
            count = whole_number("replications", replications, 2)
            self.plan = {
                key: count if full > 1 else 1 for key, full in self.plan.items()
            }
            stem += f".r{count}"
        self.folder, self.stem = Path(folder or _files.default_folder()), stem
        self.checkpoint = self.folder / f"{stem}.checkpoint.json"

    def complete(self, workers: int | None, progress: bool | None) -> StudyResult:
        """Compute what the checkpoint lacks, and write the result."""
        workers = checked_workers(workers)
        if self.study.fetch:
            self.study.fetch()
        outcomes = self._resume()
        self._save(outcomes)  # a folder that cannot be written fails before the work
        try:
            self._simulate(outcomes, workers, progress)
        finally:
            self._save(outcomes)
        arrays = {key: np.array(rows) for key, rows in outcomes.items()}
        store(self.folder / f"{self.stem}.json", self.study, self.seed, arrays)
        return load(self.stem, self.folder)

    def discard_checkpoint(self) -> None:
        """Make the next run start afresh."""
        self.checkpoint.unlink(missing_ok=True)

    def _simulate(
        self, outcomes: _Outcomes, workers: int | None, progress: bool | None
    ) -> None:
        step, name = _REPLICATIONS_PER_TASK, self.study.name
        tasks = [
            delayed(replicate)(
                name, experiment, self.seed, range(self.plan[key])[start : start + step]
            )
            for key, experiment in self.study.experiments.items()
            for start in range(len(outcomes[key]), self.plan[key], step)
        ]
        total, done = sum(self.plan.values()), sum(map(len, outcomes.values()))
        bar = progress_bar(progress, total, "rep", initial=done, desc=name)
        saved = time.monotonic()
        with bar, threadpool_limits(1):
            # Results come back in order, so a checkpoint is a prefix of each experiment.
            for key, rows in Parallel(n_jobs=workers, return_as="generator")(tasks):
                outcomes[key] += rows
                bar.update(len(rows))
                if time.monotonic() - saved > _CHECKPOINT_SECONDS:
                    self._save(outcomes)
                    saved = time.monotonic()

    def _identity(self) -> dict[str, Any]:
        return {"study": self.study.name, "seed": self.seed, "plan": self.plan}

    def _save(self, outcomes: _Outcomes) -> None:
        content = {**self._identity(), "outcomes": outcomes}
        _files.write(self.checkpoint, "checkpoint", content)

    def _resume(self) -> _Outcomes:
        if not self.checkpoint.exists():
            return {key: [] for key in self.plan}
        record = _files.read(self.checkpoint, "checkpoint")
        if any(record[field] != value for field, value in self._identity().items()):
            raise _files.ResultFileError(
                f"{self.checkpoint} is from a run with other settings. Delete it to "
                "start afresh, or choose another folder."
            )
        return record["outcomes"]
