"""Settings for the tests and the docstring examples."""

import matplotlib.pyplot as plt
import pytest

import mono

plt.switch_backend("agg")


@pytest.fixture(autouse=True)
def _offline(request):
    """Skip the example of a download loader whose files are not at hand."""
    name = request.node.name.rpartition(".")[2]
    if name.startswith("fetch_"):
        try:
            getattr(mono.datasets, name)(download=False)
        except mono.datasets.DataUnavailableError as error:
            pytest.skip(str(error))
    yield
    plt.close("all")
