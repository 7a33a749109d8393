"""What a study is made of."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mono.replication._comparison import Summary

# Fixed before the first run.
SEED = 12345


@dataclass(frozen=True)
class Experiment:
    """One design: `simulate(rng)` gives a replication's outcomes.

    The keywords of `simulate` are the design's settings, and must be plain values.
    An experiment of one replication is a computation, and is never repeated.
    """

    simulate: "partial[list[float]]"
    replications: int

    @property
    def key(self) -> str:
        """The name under which its streams are drawn and its outcomes stored."""
        settings = sorted(self.simulate.keywords.items())
        listed = ", ".join(f"{name}={value}" for name, value in settings)
        return f"{self.simulate.func.__name__.lstrip('_')}({listed})"


@dataclass(frozen=True)
class Cell:
    """One number of a table. Cells that the paper got from one sample share it here."""

    labels: Mapping[str, Any]
    experiment: Experiment
    summary: Summary
    printed: float | None = None
    printed_replications: int | None = None
    printed_decimals: int = 3


@dataclass(frozen=True)
class Study:
    """A table or an application."""

    name: str
    title: str
    cells: Sequence[Cell]
    # Raises DataUnavailableError if a download is needed and fails or is not allowed.
    fetch: Callable[..., object] | None = None
    # False if its printed values already count in another study.
    scored: bool = True

    @property
    def experiments(self) -> dict[str, Experiment]:
        """The distinct experiments, by key."""
        return {cell.experiment.key: cell.experiment for cell in self.cells}


def stream(seed: int, study: str, experiment: str, index: int) -> np.random.Generator:
    """The random numbers of one replication, whoever runs it and whenever."""
    name = hashlib.sha256(f"{study}\n{experiment}".encode()).digest()
    key = (int.from_bytes(name[:16], "big"), index)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
