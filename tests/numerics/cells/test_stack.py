import numpy as np
import pytest
from scipy import sparse

from netdag.numerics.cells.stack import Stack, part_of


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
    matrix = stack.joined(cells)
    assert np.array_equal(matrix.toarray(), values if cells is None else values[cells])
    assert matrix.data.flags.writeable or most_in_memory == 100


@pytest.mark.parametrize("most_in_memory", [100, 1 << 28])
@pytest.mark.parametrize("late_value", [65_535, 65_536, -1, 0.5])
@pytest.mark.parametrize("width", [30, 70_000])
def test_packing_loses_no_value_and_no_column(monkeypatch, most_in_memory, late_value, width):
    monkeypatch.setattr("netdag.util.scratch.MOST_IN_MEMORY", most_in_memory)
    random, stack, values = np.random.default_rng(0), Stack(narrow=True), np.zeros((12, width))
    values[1:, -30:] = random.poisson(0.5, (11, 30))
    values[7, -1] = late_value
    for rows in np.split(np.arange(12), 4):
        stack.add(rows, sparse.csr_array(values[rows]))
    packed = stack.packed()
    assert (packed.data.itemsize == 2) == (late_value == 65_535)
    assert np.array_equal(packed.part(np.arange(12)).toarray(), values)
    rows, columns = np.array([7, 8, 0, 3]), width - 1 - np.r_[0, 1 + random.permutation(29)[:20]]
    part = packed.part(rows, columns)
    assert part.has_sorted_indices and np.array_equal(part.toarray(), values[rows][:, columns])
    assert packed.part(rows, columns[:0]).shape == (4, 0)


@pytest.mark.parametrize("n_cells", [1, 5000, 9000])
def test_a_part_on_disk_is_what_indexing_gives(monkeypatch, n_cells):
    monkeypatch.setattr("netdag.util.scratch.MOST_IN_MEMORY", 1000)
    random = np.random.default_rng(0)
    values = random.poisson(0.3, (9000, 6)).astype(np.float32)
    cells = np.sort(random.permutation(9000)[:n_cells])
    part = part_of(sparse.csr_array(values), cells)
    np.testing.assert_array_equal(part.toarray(), values[cells], strict=True)
