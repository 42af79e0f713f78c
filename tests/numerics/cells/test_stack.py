import numpy as np
import pytest
from scipy import sparse

from netdag.numerics.cells.stack import Stack


@pytest.mark.parametrize("most_in_memory", [100, 2000, 1 << 28])
@pytest.mark.parametrize(
    "cells", [None, np.arange(10, 50), np.array([7, 3, 4, 59, *range(20, 40)])]
)
@pytest.mark.parametrize("is_shuffled", [False, True])
def test_the_rows_come_back_as_asked(monkeypatch, most_in_memory, cells, is_shuffled):
    monkeypatch.setattr("netdag.util.scratch.MOST_IN_MEMORY", most_in_memory)
    random, stack = np.random.default_rng(0), Stack()
    values = random.poisson(0.5, (60, 30)) * (np.arange(60) % 7 > 0)[:, None]
    for rows in np.split(random.permutation(60) if is_shuffled else np.arange(60), 4):
        stack.add(rows, sparse.csr_array(values[rows]))
    assert np.array_equal(stack.joined(cells).toarray(), values if cells is None else values[cells])
