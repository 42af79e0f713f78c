import anndata as ad
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from netdag import NetdagError
from netdag.inputs.cell_network import is_neighbour_graph, read_links
from netdag.inputs.opening import open_source
from netdag.settings.model import resolve
from netdag.util import notes

NAMES = [f"AAAC{'ACGT'[n % 4]}{'ACGT'[n // 4]}-1" for n in range(16)]
APART = ~np.eye(16, dtype=bool)
RELATED = np.equal.outer(np.arange(16) // 4, np.arange(16) // 4) & APART
KINSHIP = RELATED * np.add.outer(np.arange(16), np.arange(16)) / 4
DISTANCES = np.where(RELATED, np.add.outer(np.arange(16), np.arange(16)) % 3, 9) * APART


def cells(uns=None, **obsp):
    data = ad.AnnData(np.ones((16, 2)), pd.DataFrame(index=NAMES), obsp=obsp, uns=uns)
    return open_source(data, resolve({}))


def links(name, source=None):
    found = read_links(source or cells(), str(name), resolve({})).toarray()
    return np.maximum(found, found.T)


def pairs(**columns):
    upper = np.triu_indices(16, 1)
    ends = {"cell1": np.take(NAMES, upper[0]), "cell2": np.take(NAMES, upper[1])}
    return pd.DataFrame(ends | {name: values[upper] for name, values in columns.items()})


@pytest.mark.parametrize(
    ("table", "written", "expected"),
    [
        (pairs(weight=KINSHIP), {}, KINSHIP),
        (pairs(similarity=KINSHIP), {"sep": ";", "decimal": ","}, KINSHIP),
        (pairs(weight=KINSHIP), {"header": False}, KINSHIP),
        (pairs(weight=KINSHIP), {"index": True}, KINSHIP),
        (pd.concat([pairs(weight=KINSHIP)] * 2), {}, KINSHIP),
        (pairs(same_clone=RELATED), {}, RELATED),
        (pairs(weight=np.where(RELATED, KINSHIP, np.nan)), {}, KINSHIP),
        (pairs(correlation=np.where(RELATED, KINSHIP, -0.1)), {}, KINSHIP),
        (pairs(distance=DISTANCES), {}, RELATED),
        (pairs(distance=DISTANCES).query("distance < 9"), {}, RELATED),
        (pairs(clone=np.where(RELATED, np.arange(16) // 4, -1)).query("clone >= 0"), {}, RELATED),
    ],
)
def test_edge_lists(table, written, expected, tmp_path):
    table.to_csv(tmp_path / "pairs.csv", **{"index": False} | written)
    np.testing.assert_array_equal(links(tmp_path / "pairs.csv"), expected)


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [("kinship.csv", KINSHIP, KINSHIP), ("tree_dist.csv", DISTANCES, RELATED)],
)
def test_matrix_files(name, values, expected, tmp_path):
    table = pd.DataFrame(values, NAMES, NAMES)
    from_r = table.rename(columns=lambda cell: cell.replace("-", "."))
    for one, index in ((table[::-1], True), (from_r, True), (table, False)):
        one.to_csv(tmp_path / name, index=index)
        np.testing.assert_array_equal(links(tmp_path / name), expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"(({NAMES[0]}:1,{NAMES[1]}:1):1,\n{NAMES[2]});", "Newick"),
        (f"[&R] ({NAMES[0]},{NAMES[1]});", "Newick"),
        ("\n".join(f"node{n // 4},{cell}" for n, cell in enumerate(NAMES)), "lineage tree"),
        ("\n".join(" ".join(map(str, row)) for row in RELATED.astype(int)), "without cell names"),
    ],
)
def test_what_is_not_read_is_named(text, message, tmp_path):
    (tmp_path / "cells.txt").write_text(text)
    with pytest.raises(NetdagError, match=message):
        links(tmp_path / "cells.txt")


def test_graphs_of_distances_are_not_taken_for_affinities():
    graph = sparse.csr_matrix(KINSHIP)
    source = cells(spatial_distances=graph, kin=graph, signed=KINSHIP - ~RELATED)
    np.testing.assert_array_equal(links("spatial_distances", source), RELATED)
    np.testing.assert_array_equal(links("kin", source), KINSHIP)
    with notes.collect() as said:
        np.testing.assert_array_equal(links("signed", source), KINSHIP)
    assert "negative" in said.warnings[0]


@pytest.mark.parametrize(
    ("key", "parameters", "expected"),
    [
        ("connectivities", None, True),
        ("lineage_connectivities", None, False),
        ("pca_connectivities", {"method": "umap"}, True),
        ("connectivities", {"method": "umap", "use_rep": "spatial"}, False),
        ("near_connectivities", {"coord_type": "generic"}, False),
    ],
)
def test_scanpys_record_tells_a_graph_of_similar_cells(key, parameters, expected):
    uns = parameters and {"record": {"connectivities_key": key, "params": parameters}}
    assert is_neighbour_graph(cells(uns, **{key: KINSHIP}), key) == expected
