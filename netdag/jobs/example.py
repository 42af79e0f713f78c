"""The demo's data: 700 blood cells from 10x Genomics (Zheng et al. 2017), which scanpy installs."""

import warnings
from importlib.metadata import distribution
from pathlib import Path

import anndata
import numpy as np
from scipy import sparse

from netdag.util.files import written_whole
from netdag.util.h5ad import write_h5ad


def write_example(path: Path) -> None:
    """Write the cells' UMI counts, with their types in `obs["bulk_labels"]`."""
    # This is the file behind scanpy.datasets.pbmc68k_reduced(); importing scanpy takes seconds.
    shipped = distribution("scanpy").locate_file("scanpy/datasets/10x_pbmc68k_reduced.h5ad")
    with warnings.catch_warnings(action="ignore"):
        if Path(str(shipped)).exists():
            logged = anndata.read_h5ad(str(shipped))
        else:
            import scanpy

            logged = scanpy.datasets.pbmc68k_reduced()
    per_ten_thousand = np.expm1(logged.raw.X.toarray())
    counts = np.round(per_ten_thousand * logged.obs[["n_counts"]].to_numpy() / 1e4)
    cells = anndata.AnnData(
        sparse.csr_matrix(counts.astype(np.int32)),
        obs=logged.obs[["bulk_labels", "phase"]].copy(),
        obsm={"X_umap": logged.obsm["X_umap"]},
        var=logged.raw.var[[]].copy(),
    )
    with written_whole(path) as draft:
        write_h5ad(cells, draft)
