import numpy as np
import pytest

from netdag.numerics.cells.precision import BlockPrecision


def test_shared_levels_act_as_the_dense_precision_would():
    random = np.random.default_rng(0)
    blocks = np.split(random.permutation(14), [3, 5, 6, 10, 12])
    roots = [random.normal(size=(len(block), len(block) + 3)) for block in blocks]
    levels = np.empty(14, dtype=np.int64)
    for block, level in zip(blocks, [0, 0, 0, 1, 1, -1], strict=True):
        levels[block] = level
    precision = BlockPrecision(blocks, [root @ root.T for root in roots], levels, 0.8)
    covariance = np.linalg.inv(precision.to_sparse().toarray())
    dense = np.linalg.inv(covariance + 0.8 * ((levels[:, None] == levels) & (levels >= 0)))

    root = precision.whiten(np.eye(14))
    np.testing.assert_allclose(root.T @ root, dense, atol=1e-9)
    assert precision.log_det() == pytest.approx(np.linalg.slogdet(dense)[1])
    assert precision.n_links == np.count_nonzero(np.abs(np.triu(dense, 1)) > 1e-12)
