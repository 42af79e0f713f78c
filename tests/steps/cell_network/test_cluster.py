import numpy as np
import pytest
from scipy import sparse
from scipy.cluster.hierarchy import fcluster, linkage
from sklearn.metrics import adjusted_rand_score

from netdag.steps.cell_network.cluster import grow_trees
from netdag.steps.cell_network.dendrogram import cut_by_count, network_of


def related_cells(n_blocks, size, n_genes=400, seed=0):
    rng = np.random.default_rng(seed)
    truth = rng.permutation(np.repeat(np.arange(n_blocks), size))
    shared = rng.normal(size=(n_blocks, n_genes))
    return shared[truth] + 0.7 * rng.normal(size=(len(truth), n_genes)), truth


def one_type(profiles):
    return np.zeros(len(profiles), dtype=int)


@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array])
def test_trees_and_cuts_are_scipys(store):
    profiles, _ = related_cells(6, 10)
    expected = linkage(profiles, method="complete", metric="correlation")
    trees = grow_trees(store(profiles), one_type(profiles), seed=0, centre_genes=False)
    np.testing.assert_allclose(trees[0].linkage, expected, atol=1e-5)
    for count in (1, 4, 17, 60):
        labels = network_of(trees, cut_by_count(trees, count)).labels
        assert adjusted_rand_score(labels, fcluster(expected, count, "maxclust")) == 1


def test_rare_and_common_genes_give_the_tree_of_the_centred_values():
    random = np.random.default_rng(0)
    profiles = random.random((80, 300)) * (random.random((80, 300)) < np.geomspace(0.01, 1, 300))
    expected = linkage(profiles - profiles.mean(axis=0), method="complete", metric="correlation")
    (tree,) = grow_trees(sparse.csr_array(profiles), one_type(profiles), seed=0)
    np.testing.assert_allclose(tree.linkage, expected, atol=1e-5)


def test_level_cut_is_the_highest_that_keeps_blocks_small():
    profiles = np.random.default_rng(1).normal(size=(80, 20))
    (tree,) = grow_trees(profiles, one_type(profiles), seed=0)
    sizes = network_of([tree], [tree.cut_by_size(7, level=True)]).sizes
    coarser = fcluster(tree.linkage, len(sizes) - 1, "maxclust")
    assert sizes.max() <= 7 < np.bincount(coarser).max()


def test_blocks_stay_within_a_type_and_under_the_cap():
    profiles, _ = related_cells(5, 20)
    types = np.append(np.arange(99) % 2, 2)
    trees = grow_trees(profiles, types, seed=0)
    network = network_of(trees, [tree.cut_by_size(8, level=False) for tree in trees])
    assert 1 < network.sizes.max() <= 8
    assert all(len(set(types[block])) == 1 for block in network.blocks())


@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array])
def test_splitting_a_large_type_keeps_its_blocks(store):
    profiles, truth = related_cells(100, 20)
    trees = grow_trees(store(profiles), one_type(profiles), seed=0, largest=300)
    assert max(len(tree.cells) for tree in trees) <= 300
    network = network_of(trees, [tree.cut_by_size(20, level=False) for tree in trees])
    assert adjusted_rand_score(network.labels, truth) > 0.9


def test_identical_cells_can_be_split():
    profiles = np.tile(np.arange(5.0), (50, 1))
    trees = grow_trees(profiles, one_type(profiles), seed=0, largest=10)
    assert sorted(np.concatenate([tree.cells for tree in trees])) == list(range(50))
    assert max(len(tree.cells) for tree in trees) <= 10
