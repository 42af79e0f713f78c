"""Call each cell's guides from their UMIs."""

import numpy as np
import pandas as pd
from scipy import sparse

from netdag.inputs.guides.calling import least_umis
from netdag.inputs.matrices.features import GUIDE_KIND
from netdag.inputs.source import Source
from netdag.util import notes
from netdag.util.errors import NetdagError, some


def call_guides(source: Source, key: str) -> tuple[list[str], sparse.csr_array]:
    """The guides' names, sorted, and cells x guides with a 1 where the cell has the guide."""
    names, counts = guide_counts(source, key)
    if (counts.data < 0).any() or not np.array_equal(counts.data, np.rint(counts.data)):
        raise NetdagError(
            "`guide_counts` must hold UMIs, but has values that are no whole counts. Give the raw "
            "counts, or name a column of calls in `perturbation`."
        )
    if not names.is_unique:
        raise NetdagError(f"Guides share a name: {some(names[names.duplicated()])}. Rename them.")
    calls, n_cells = (
        sparse.csc_array(counts[:, order := names.argsort()], dtype=float),
        len(source.obs),
    )
    calls.eliminate_zeros()
    if calls.data.max(initial=0) == 1:
        notes.decide("`guide_counts` holds only 0 and 1, which were taken as calls.")
        return names[order].tolist(), sparse.csr_array(calls)
    cuts = np.array([least_umis(own, n_cells) for own in np.split(calls.data, calls.indptr[1:-1])])
    calls.data = (calls.data >= np.repeat(cuts, np.diff(calls.indptr))).astype(float)
    calls.eliminate_zeros()
    if not calls.nnz:
        raise NetdagError(
            "No guide of `guide_counts` stands out from stray counts in any cell. Check that these "
            "are the guides' UMIs, or name a column of calls in `perturbation`."
        )
    n_guides, typical = calls.sum(axis=1), np.median(cuts[np.isfinite(cuts)])
    notes.decide(
        f"Each guide was called from its own number of UMIs, {typical:.0f} for a typical one. "
        f"{np.mean(n_guides == 0):.0%} of the cells have no guide, "
        f"{np.mean(n_guides == 1):.0%} one and {np.mean(n_guides > 1):.0%} several."
    )
    return names[order].tolist(), sparse.csr_array(calls)


def guide_counts(source: Source, key: str) -> tuple[pd.Index, sparse.csr_array]:
    offered = [*source.modalities, *source.obsm]
    fitting = [
        name for name in offered if (GUIDE_KIND.search(name) if key == "auto" else name == key)
    ]
    if len(fitting) != 1:
        raise NetdagError(
            f"`guide_counts` is {key!r}, which must pick one table of guide UMIs, but the data "
            f"have {some(offered) or 'no CRISPR features, other modalities or `obsm`'}. Name one, "
            "or give Cell Ranger's matrix with its CRISPR features."
        )
    notes.decide(f"The guides' UMIs were read from {(key := fitting[0])!r}.")
    if key not in source.modalities:
        if not isinstance(table := source.obsm[key](), pd.DataFrame):
            raise NetdagError(
                f"`obsm[{key!r}]` does not name its guides. Store it as a DataFrame, with the "
                "guides as its columns."
            )
        return table.columns.astype(str), sparse.csr_array(table.to_numpy(float))
    guides = source.modalities[key]()
    layer = guides.layers.get("counts") or guides.layers["X"]
    counts = sparse.vstack(list(layer.chunks()), format="csr")
    if not guides.obs.index.equals(source.obs.index):
        if not guides.obs.index.is_unique:
            raise NetdagError(
                f"Cell names repeat in {key!r}, so they cannot be matched. Rename them."
            )
        # A cell that the guides' table lacks gets the empty row at the end.
        counts.resize((counts.shape[0] + 1, counts.shape[1]))
        counts = counts[guides.obs.index.get_indexer(source.obs.index)]
    return layer.var.index, counts
