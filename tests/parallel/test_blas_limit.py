"""BLAS keeps to one thread while mono works, and is then as the user had it."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, nullcontext
from types import SimpleNamespace

import numpy as np
import pytest
from threadpoolctl import ThreadpoolController, threadpool_limits

from mono.core._resampling import Resampler
from mono.parallel import _blas
from mono.parallel._blas import one_blas_thread

BLAS = ThreadpoolController().select(user_api="blas")
pytestmark = pytest.mark.skipif(not BLAS.info(), reason="this BLAS cannot be limited")


def limits():
    return {library["num_threads"] for library in BLAS.info()}


@pytest.fixture(autouse=True, params=["by default", "in the user's own block"])
def _three_threads(request):
    """Whatever OPENBLAS_NUM_THREADS says. An open block makes this thread the owner."""
    original = threadpool_limits(3, "blas")
    with threadpool_limits(3, "blas"):
        pass  # leaving a block gives up the ownership
    with nullcontext() if request.param == "by default" else threadpool_limits(3):
        assert limits() == {3}
        yield
    with original:
        pass


@pytest.fixture
def elsewhere():
    """Call a function on one other thread, which stays alive as a pool's does."""
    with ThreadPoolExecutor(1) as thread:
        yield lambda function, *arguments: thread.submit(function, *arguments).result()


def test_the_limit_lasts_until_its_last_user_leaves(elsewhere):
    with ExitStack() as caller, ExitStack() as worker:
        caller.enter_context(one_blas_thread())
        elsewhere(worker.enter_context, one_blas_thread())
        caller.close()
        assert elsewhere(limits) == {1}
        elsewhere(worker.close)
        assert limits() == {3}


def test_another_thread_may_come_first_and_leave_first(elsewhere):
    with ExitStack() as caller, ExitStack() as worker:
        elsewhere(worker.enter_context, one_blas_thread())
        assert elsewhere(limits) == {1}
        caller.enter_context(one_blas_thread())
        elsewhere(worker.close)
        assert limits() == {1}
    assert limits() == {3}
    with threadpool_limits(2):  # the other thread has not kept the ownership
        assert limits() == {2}


class LikeMkl(threading.local):
    """A library with a limit for each thread."""

    user_api, internal_api, num_threads = "blas", "mkl", 3

    def set_num_threads(self, count):
        self.num_threads = count


def test_a_limit_for_each_thread_is_set_and_undone_by_each(elsewhere, monkeypatch):
    library = LikeMkl()
    loaded = SimpleNamespace(lib_controllers=[library])
    monkeypatch.setattr(_blas, "get_cached_controller", lambda: loaded)

    def here_and_there():
        return library.num_threads, elsewhere(lambda: library.num_threads)

    with ExitStack() as caller, ExitStack() as worker:
        caller.enter_context(one_blas_thread())
        elsewhere(worker.enter_context, one_blas_thread())
        assert here_and_there() == (1, 1)
        caller.close()
        assert here_and_there() == (3, 1)
        elsewhere(worker.close)
        assert here_and_there() == (3, 3)


def test_ctrl_c_while_a_worker_is_still_drawing():
    drawing, interrupted = threading.Event(), threading.Event()
    first, stragglers = threading.Lock(), []

    def draw(rng, size):
        if first.acquire(blocking=False):
            stragglers.append(threading.current_thread())
            drawing.set()
            interrupted.wait()
            return np.zeros(size)
        drawing.wait()
        raise KeyboardInterrupt

    try:
        with pytest.raises(KeyboardInterrupt):
            Resampler.from_options(2, 0, 2, False).run(draw, 1)
    finally:
        interrupted.set()
    stragglers[0].join()
    assert limits() == {3}
