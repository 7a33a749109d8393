import threading
import warnings

import pytest

from mono.core._errors import ignoring


@pytest.mark.filterwarnings("error")
def test_two_threads_that_ignore_warnings_leave_the_filters_as_they_were():
    before = list(warnings.filters)
    inside, first_out = threading.Event(), threading.Event()

    def second():
        with ignoring("second"):
            inside.set()
            first_out.wait()

    thread = threading.Thread(target=second, daemon=True)
    with ignoring("first"):
        warnings.warn("first", stacklevel=1)
        thread.start()
        inside.wait(0.2)  # in vain, if they take turns
    first_out.set()
    thread.join()
    assert warnings.filters == before
