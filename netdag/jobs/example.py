"""The demo's data: a simulated tissue, and the blood cells that scanpy installs."""

import warnings
from importlib.metadata import distribution
from pathlib import Path

import anndata
import numpy as np
from scipy import sparse

from netdag.output.result import Result
from netdag.util.files import written_whole
from netdag.util.h5ad import write_h5ad

TISSUE = "simulated_tissue"


def write_example(path: Path) -> None:
    """The file's name says which example it is."""
    cells = _tissue() if path.stem == TISSUE else _blood_cells()
    with written_whole(path) as draft:
        write_h5ad(cells, draft)


def against_truth(result: Result, path: Path) -> str:
    """The true and false edges of the simulated tissue in `path`, whatever their direction."""
    true = set(map(frozenset, anndata.read_h5ad(path).uns["true_edges"]))
    before, after = (
        set(map(frozenset, result.networks[result.summary["voters"][0], variant].values[:, :2]))
        for variant in ("raw", "decorrelated")
    )
    return (
        f"These cells are simulated, from a network of {len(true)} edges. Before de-correlation, "
        f"netdag finds {len(before & true)} true and {len(before - true)} false edges. After it, "
        f"netdag finds {len(after & true)} true and {len(after - true)} false edges, and keeps the "
        f"{len(result.edges)} that subsampling confirms."
    )


def _tissue() -> anndata.AnnData:
    """Counts of a known network, in which each gene also has a spatial pattern of its own."""
    from netdag.simulate import simulate_counts

    truth = simulate_counts(
        2000, 30, n_edges=30, n_background=0, tissue="fields", level=10, depth_spread=0
    )
    truth.adata.obs["size_factor"] = 1.0
    truth.adata.uns["true_edges"] = np.array(truth.genes, dtype=object)[np.argwhere(truth.dag)]
    return truth.adata


def _blood_cells() -> anndata.AnnData:
    """700 cells' UMI counts (Zheng et al. 2017), with their types in `obs["bulk_labels"]`."""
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
    return anndata.AnnData(
        sparse.csr_matrix(counts.astype(np.int32)),
        obs=logged.obs[["bulk_labels", "phase"]].copy(),
        obsm={"X_umap": logged.obsm["X_umap"]},
        var=logged.raw.var[[]].copy(),
    )
