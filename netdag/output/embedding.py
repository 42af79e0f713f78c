"""The input's own UMAP, on which the report shows the regulons."""

from pathlib import Path

import numpy as np
from anndata import AnnData

from netdag.util.arrays import Floats


def own_umap(data: AnnData | Path, n_cells: int) -> Floats | None:
    """Cells x 2, in the input's order. Only AnnData's formats are looked at."""
    found = data.obsm.get("X_umap") if isinstance(data, AnnData) else _stored(data)
    if found is None:
        return None
    places = np.asarray(found)
    usable = places.ndim == 2 and len(places) == n_cells and places.dtype.kind in "fiu"
    return places[:, :2].astype(float) if usable and places.shape[1] > 1 else None


def _stored(path: Path) -> object:
    import h5py
    from anndata.io import read_elem

    if (path / "obsm" / "X_umap").is_dir():
        import zarr

        return read_elem(zarr.open(path / "obsm" / "X_umap", mode="r"))
    if not (path.is_file() and h5py.is_hdf5(path)):
        return None
    with h5py.File(path, locking=False) as file:
        stored = file.get("obsm/X_umap")
        return stored[()] if isinstance(stored, h5py.Dataset) else None
