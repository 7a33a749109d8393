"""Run by `make boundscheck` alone: on the normal build this would corrupt memory."""

import numpy as np
import pytest

from mono_cy import _rearrangement


def test_the_kernels_in_use_check_their_indices():
    with pytest.raises(IndexError):
        _rearrangement.rearrange(np.arange(2.0), np.ones((1, 2)), np.array([[0, 2]]))
