import numpy as np
import pytest
from scipy import sparse

from netdag.numerics.cells.stack import part_of
from netdag.util import scratch


@pytest.mark.parametrize("n_cells", [1, 5000, 9000])
@pytest.mark.parametrize("n_genes", [1, 6])
def test_a_part_on_disk_is_what_indexing_gives(monkeypatch, n_cells, n_genes):
    monkeypatch.setattr(scratch, "MOST_IN_MEMORY", 1000)
    random = np.random.default_rng(0)
    values = random.poisson(0.3, (9000, 6)).astype(np.float32)
    cells, genes = np.sort(random.permutation(9000)[:n_cells]), np.arange(6 - n_genes, 6)
    part = part_of(sparse.csr_array(values), cells, genes)
    np.testing.assert_array_equal(part.toarray(), values[np.ix_(cells, genes)], strict=True)
