import gzip
import subprocess
import sys

import anndata
import h5py
import numpy as np
import pytest

from netdag.inputs.formats import dataset_name, input_files
from netdag.util.errors import NetdagError

MATRIX = b"gene,a,b\n" + b"".join(b"G%d,%d,2\n" % (row, row * row) for row in range(500))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.h5ad", b"", "is empty"),
        ("a.csv", b"\n,,\n", "holds no data"),
        ("a.rds", gzip.compress(b"X\n\0\0\0\3\0\4"), "R data file"),
        ("a.h5ad", gzip.compress(b"RDX3\nX\n"), "R data file"),
        ("a.xlsx", b"PK\3\4" + bytes(50), "spreadsheet"),
        ("a.h5ad", b"\n<!DOCTYPE html><html>", "web page"),
        ("a.h5ad", b"version https://git-lfs.github.com/spec/v1", "git lfs pull"),
        ("a.h5ad.gz", gzip.compress(b"\x89HDF\r\n\x1a\n"), "unpack"),
        ("a.tar.gz", gzip.compress(bytes(257) + b"ustar"), "tar archive"),
        ("a.loom", MATRIX, "not an HDF5 file"),
        ("a.zarr.zip", b"PK\3\4" + bytes(50), "cut short"),
        ("a.csv.gz", gzip.compress(MATRIX)[:-200], "cut short"),
        ("a.csv", MATRIX[:-4], "line 501"),
        ("a.dat", bytes(range(256)), "neither text nor"),
        ("a.txt", b"NANOG\nSOX2\n", "not a matrix"),
        ("a.csv", b"source,target\nNANOG,SOX2\n", "no columns of numbers"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_wrong_files(name, content, message, write, opened):
    with pytest.raises(NetdagError, match=message) as raised:
        opened(write(content, name))
    assert name in str(raised.value)


def test_truncated_misnamed_and_foreign_hdf5(tmp_path, opened):
    path = tmp_path / "cells.h5ad"
    anndata.AnnData(np.ones((3, 2))).write_h5ad(path)
    assert len(opened(path.rename(tmp_path / "cells.h5")).obs) == 3
    with pytest.raises(NetdagError, match=r"does not exist. Did you mean 'cells.h5'"):
        opened(path)
    path.write_bytes((tmp_path / "cells.h5").read_bytes()[:-500])
    with pytest.raises(NetdagError, match="cut short"):
        opened(path)
    with h5py.File(path, "w") as root:
        root["assays/RNA"] = [1]
    with pytest.raises(NetdagError, match="holds 'assays'"):
        opened(path)


def test_things_that_are_not_data(tmp_path, opened):
    with pytest.raises(NetdagError, match="is a folder"):
        opened(tmp_path)
    with pytest.raises(NetdagError, match="not ndarray"):
        opened(np.ones((2, 2)))
    with pytest.raises(NetdagError, match="no cells"):
        opened(anndata.AnnData(np.ones((0, 2))))


@pytest.mark.parametrize(
    ("path", "name"),
    [
        ("data/pbmc.v1.2.h5ad", "pbmc.v1.2"),
        ("GSE1 counts.CSV.gz", "GSE1 counts"),
        ("a.zarr.zip", "a"),
        ("run/filtered/", "filtered"),
    ],
)
def test_dataset_name(path, name):
    assert dataset_name(path) == name


def test_input_files(tmp_path):
    (tmp_path / "X").mkdir()
    files = [tmp_path / ".zgroup", tmp_path / "X" / "0"]
    for file in files:
        file.touch()
    assert input_files(tmp_path) == files
    assert input_files(files[1]) == files[1:]


def test_what_the_workflow_imports_is_light():
    code = (
        "import sys, netdag.inputs.formats, netdag.inputs.text.files, netdag.inputs.priors.lists;"
        "assert not {'pandas', 'scipy', 'h5py'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
