"""What the cluster tests send to workers, which cannot import a test module."""

import gc
import os
import signal
import threading
import warnings

import numpy as np
from threadpoolctl import threadpool_info

import mono
from mono.core._errors import warn
from mono.core._resampling import Resampler
from mono.datasets import DataUnavailableError
from mono.parallel import _dask_worker

unpickled = []


class State:
    """Draws that say where they ran, and count how often they were unpickled there."""

    def __init__(self):
        self.ballast = np.zeros(2_000_000)

    def __setstate__(self, state):
        unpickled.append(threading.get_ident())
        self.__dict__.update(state)

    def __call__(self, rng, size):
        threads = max(pool["num_threads"] for pool in threadpool_info())
        return np.tile([os.getpid(), len(unpickled), threads], (size, 1))


def drawn_by(workers=None):
    """The processes that draw, and this one."""
    draws = Resampler.from_options(8, 0, workers, False).run(
        lambda rng, size: np.full(size, os.getpid()), 1
    )
    return set(draws), os.getpid()


def held_draw(gate, rng, size):
    gate.go_through(-1, 0)
    return rng.random(size)


def die(rng, size):
    os.kill(os.getpid(), signal.SIGKILL)


def caution(rng):
    warn("unreliable")
    return [rng.random()]


def without_data(rng):
    raise DataUnavailableError("igm.rda could not be downloaded.")


def be_strict():
    warnings.simplefilter("error", mono.MonoWarning)


def be_another_version():
    mono._version.__version__ = "0.0.1"


def functions_kept():
    gc.collect()
    return len(_dask_worker._functions)
