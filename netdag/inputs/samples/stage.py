"""Read one sample of any format, and keep its cells in a file that is quick to pass over."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
from scipy import sparse

from netdag.inputs.guides.counts import guide_counts
from netdag.inputs.opening import open_source
from netdag.inputs.values.layers import choose_layer
from netdag.settings.model import resolve
from netdag.settings.read import SampleSettings
from netdag.util import notes
from netdag.util.errors import NetdagError

GUIDES = "guides"


def stage_sample(path: str, staged: Path, own: SampleSettings) -> None:
    """The file is an AnnData of one layer, with any guides' UMIs as a second one inside it.

    Counts come first, since only those are alike in all samples.
    """
    settings = resolve(
        own.model_dump() | {"values": "counts" if own.values == "auto" else own.values}
    )
    try:
        with notes.collect(quiet=True) as found:
            source = open_source(path, settings)
            chosen = choose_layer(source, settings, [])
            guides = guide_counts(source, own.guide_counts) if own.guide_counts else None
    except NetdagError as error:
        raise NetdagError(f"In the sample {path}: {error}") from None
    with h5py.File(staged, "w") as root:
        root.attrs["holds"] = "values" if own.values == "as-is" else str(chosen.scale)
        root["notes"] = json.dumps(vars(found))
        _write(root, source.obs, chosen.layer.var, chosen.layer.chunks())
        if guides:
            _write(
                root.create_group(GUIDES), source.obs[[]], pd.DataFrame(index=guides[0]), guides[1:]
            )


def _write(
    group: Any, obs: pd.DataFrame, var: pd.DataFrame, chunks: Iterable[sparse.csr_array]
) -> None:
    from anndata.io import write_elem

    for key, table in {"obs": obs, "var": var}.items():
        texts = table.select_dtypes(exclude=["number", "bool"]).astype(object)
        plain = table.assign(
            **{name: texts[name].fillna("").map(str).astype(object) for name in texts}
        )
        plain = plain.rename(columns=lambda name: name.replace("/", "_"))
        write_elem(group, key, plain.set_axis(pd.Index(table.index, dtype=object).rename(None)))
    matrix, lengths = group.create_group("X"), [np.zeros(1, np.int64)]
    matrix.attrs.update({"encoding-type": "csr_matrix", "shape": (len(obs), len(var))})
    parts = {
        name: matrix.create_dataset(name, (0,), kind, maxshape=(None,), chunks=(1 << 16,))
        for name, kind in {"data": np.float32, "indices": np.int32}.items()
    }
    for chunk in chunks:
        lengths.append(np.diff(chunk.indptr))
        for name, part in parts.items():
            part.resize((len(part) + chunk.nnz,))
            part[len(part) - chunk.nnz :] = getattr(chunk, name)
    matrix["indptr"] = np.concatenate(lengths).cumsum()
