"""Threads are kept while they gain. The clocks here are simulated."""

import threading

import joblib
import pytest

from mono.parallel import _threads
from mono.parallel._pools import in_order


def on_caller(monkeypatch, speed, cores, items=200):
    """Which pieces the caller runs, if two threads have this `speed` on `cores`."""
    caller, wall, used = threading.get_ident(), [], []
    monkeypatch.setattr(_threads, "perf_counter", lambda: sum(wall))
    monkeypatch.setattr(_threads, "process_time", lambda: sum(used))

    def job(piece):
        alone = threading.get_ident() == caller
        seconds = 1 if alone else 1 / speed(piece[0])
        wall.append(seconds)
        used.append(seconds * (1 if alone else cores))
        return piece[0], alone

    order, alone = zip(*in_order(job, range(items), 2), strict=True)
    assert order == tuple(range(items))
    return alone


def test_busy_threads_do_all_the_work(monkeypatch):
    assert not any(on_caller(monkeypatch, lambda _: 1.9, 1.95))


def test_threads_that_gain_a_little_are_kept(monkeypatch):
    assert sum(on_caller(monkeypatch, lambda _: 1.3, 1.4)) <= 4


def test_threads_that_lose_are_dropped(monkeypatch):
    assert sum(on_caller(monkeypatch, lambda _: 0.6, 1.3)) >= 190


def test_threads_get_another_chance_after_a_slow_start(monkeypatch):
    alone = on_caller(monkeypatch, lambda item: 0.5 if item < 2 else 1.5, 1.5, 1000)
    assert 2 < sum(alone) < 100


@pytest.mark.parametrize(
    ("workers", "items", "config", "threaded"),
    [
        (None, 2, {}, False),
        (2, 1, {}, False),
        (2, 2, {}, True),
        (None, 2, {"backend": "threading", "n_jobs": 2}, True),
        (2, 2, {"backend": "sequential"}, False),
    ],
)
def test_when_threads_start(workers, items, config, threaded):
    with joblib.parallel_config(**config):
        used = set(in_order(lambda _: threading.get_ident(), range(items), workers))
    assert (threading.get_ident() not in used) == threaded


def test_an_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        list(in_order(lambda piece: 1 / (piece[0] - 5), range(50), 2))
