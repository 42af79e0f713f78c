import numpy as np
import pytest

from netdag.inputs.matrices import chunks
from netdag.settings.data import PrepareSettings
from netdag.steps.prepare.survey import survey
from netdag.util.errors import NetdagError


def test_what_was_found(counts):
    counts.layers["umi"] = counts.X
    counts.X = counts.X - 1
    counts.obs["score"] = np.resize([0.5, 1.5], 120)
    counts.obs["barcode"] = counts.obs_names
    found = survey(counts, PrepareSettings(genes="g0001,G0002"))
    assert found.layers == {"X": "scaled values", "umi": "counts"}
    assert found.label_columns == {"type": ["B", "NK", "T"], "batch": ["1", "2"]}
    for text in ("120 cells x 300 genes", "umi, as counts", "'G0001', 'G0002'", "0.5 GB"):
        assert text in found.describe()


@pytest.mark.parametrize("wrong", [{"genes": "G0001,G00O2"}, {"cell_type": "typ"}, {"layer": "x"}])
def test_typos_are_raised(counts, wrong):
    with pytest.raises(NetdagError, match="Did you mean"):
        survey(counts, PrepareSettings(**wrong))


def test_only_the_first_cells_are_read(make_counts, monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_ENTRIES", 1000)
    data = make_counts(1000, 10)
    data.X[-1] = -1
    assert survey(data, PrepareSettings()).values == "counts"
