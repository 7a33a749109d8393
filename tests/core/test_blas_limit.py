from contextlib import ExitStack

from threadpoolctl import threadpool_limits

from mono.parallel._blas import _thread_pools, one_blas_thread


def limits():
    return {pool["num_threads"] for pool in _thread_pools().info()}


def test_the_limit_lasts_until_its_last_user_leaves_in_whatever_order():
    """After Ctrl-C, a worker thread leaves later than the caller who started it."""
    with threadpool_limits(2), ExitStack() as caller, ExitStack() as worker:
        before = limits()
        caller.enter_context(one_blas_thread())
        worker.enter_context(one_blas_thread())
        caller.close()
        assert limits() == {1}
        worker.close()
        assert limits() == before
