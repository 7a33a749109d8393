"""A method that cannot use weights or clusters refuses them by name."""

import inspect

import numpy as np
import pytest

import mono
from tests.core.methods import METHODS

X, Y = np.random.default_rng(0).random((2, 80))
REFUSING = [
    name
    for name, method in METHODS.items()
    if "cluster" not in inspect.signature(method.function).parameters
]


@pytest.mark.parametrize("argument", ["sample_weight", "cluster"])
@pytest.mark.parametrize("name", [*REFUSING, "noncrossing"])
def test_the_refusal_names_the_argument(name, argument):
    with pytest.raises(mono.InputError, match=argument):
        METHODS[name](X, Y, **{argument: np.arange(80) // 4 + 1})


def test_none_is_no_weight():
    test = METHODS["permutation"]
    assert test.answer(X, Y, sample_weight=None, cluster=None) == test.answer(X, Y)
