import numpy as np
import pandas as pd
import pytest

from netdag import NetdagError
from netdag.jobs import store
from netdag.util import notes
from netdag.util.files import file_names, written_whole


def test_values_and_notes_come_back(tmp_path, simulation):
    table = pd.DataFrame(
        {"gene": ["NA", "é"], "holds": pd.array([None, True]), "weight": [0.1, np.nan]}
    )
    with notes.collect():
        notes.warn("Careful.")
        store.save({"cells": simulation.precision, "table": table}, tmp_path / "a.npz")
    with notes.collect() as inherited:
        loaded = store.load(tmp_path / "a.npz")
    assert inherited.warnings == ["Careful."]
    assert (loaded["cells"].to_sparse() != simulation.precision.to_sparse()).nnz == 0
    pd.testing.assert_frame_equal(loaded["table"], table)


def test_large_arrays_are_used_where_they_lie(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "MOST_READ", 1000)
    random = np.random.default_rng(0)
    arrays = {n: random.random((n, 37)).T.astype("f4" if n % 2 else "f8") for n in range(50, 63)}
    store.save(arrays, path := tmp_path / "a.npz")
    with np.load(path) as archive:
        assert np.array_equal(archive["0"], arrays[50])
    for key, array in store.load(path).items():
        assert np.array_equal(array, arrays[key])
        assert array.flags.aligned and not array.flags.writeable


def test_a_cut_file_is_named(tmp_path):
    store.save(np.arange(1000), path := tmp_path / "a.npz")
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(NetdagError, match="damaged"):
        store.load(path)


def test_an_interrupted_write_keeps_the_old_file(tmp_path):
    (path := tmp_path / "a").write_text("old")
    with pytest.raises(KeyboardInterrupt), written_whole(path) as draft:
        draft.write_text("ne")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_labels_get_distinct_plain_file_names():
    names = file_names(["CD4+/T", "cd4+ t", "../é", "細胞", "胞"])
    assert list(names.values()) == ["CD4+_T", "cd4+_t_2", "e", "group", "group_2"]
