"""Serve the staged samples as one data set, with one of them open at a time."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from netdag.inputs.labels.table import join_sheet
from netdag.inputs.matrices.annotated import from_store
from netdag.inputs.matrices.chunks import chunk_height, regroup
from netdag.inputs.matrices.stores import open_hdf5
from netdag.inputs.samples.features import match_features
from netdag.inputs.samples.sheet import Sample, read_sheet
from netdag.inputs.samples.stage import GUIDES, stage_sample
from netdag.inputs.source import Layer, Source
from netdag.settings.data import PrepareSettings
from netdag.settings.read import SampleSettings
from netdag.util import notes
from netdag.util.arrays import Floats
from netdag.util.errors import NetdagError, some
from netdag.util.progress import progress


@contextmanager
def opened(data: Any, settings: PrepareSettings) -> Iterator[Any]:
    """The input itself, or the samples of the sheet, staged in a temporary folder."""
    if (data is None) == (settings.samples is None):
        raise NetdagError("Give either one input or a sample sheet in `samples`.")
    if settings.samples is None:
        yield data
        return
    samples = read_sheet(settings.samples, settings.encoding)
    own = SampleSettings(**settings.model_dump(include=set(SampleSettings.model_fields)))
    with TemporaryDirectory() as folder:
        files = [Path(folder, f"{number}.h5") for number in range(len(samples))]
        for sample, file in zip(progress(samples, "Reading samples"), files, strict=True):
            stage_sample(sample.path, file, own)
        yield join_samples(samples, files, settings)


def join_samples(
    samples: Sequence[Sample], files: Sequence[Path], settings: PrepareSettings
) -> Source:
    """Cells are named `<sample>_<barcode>`. The sheet's labels replace any of the same name."""
    holding: dict[str, list[str]] = {}
    sections, graphs = ["sample"], []
    for sample, file in zip(samples, files, strict=True):
        with open_hdf5(file) as root:
            sections += json.loads(root.attrs["sections"])
            graphs += json.loads(root.attrs["expression_graphs"])
            holding.setdefault(root.attrs["holds"], []).append(sample.name)
            notes.repeat(notes.Notes(**json.loads(root["notes"][()])))
    if len(holding) > 1:
        kinds = "; ".join(f"{kind} in {some(names, 3)}" for kind, names in holding.items())
        raise NetdagError(f"The samples hold unlike values: {kinds}. Give the counts of all.")
    parts = [from_store(partial(open_hdf5, file), file) for file in files]
    source = _joined(samples, parts)
    source = replace(
        source,
        obsm={key: partial(_positions, parts, key) for part in parts for key in part.obsm},
        obsp={key: partial(_graph, parts, key) for part in parts for key in part.obsp},
        sections=tuple(name for name in dict.fromkeys(sections) if name in [*source.obs, "sample"]),
        expression_graphs=frozenset(graphs),
    )
    join_sheet(source.obs, samples, source.obs.pop("_sample").to_numpy(), settings.decimal)
    notes.decide(f"{len(samples):,} samples were joined. Cells are named <sample>_<barcode>.")
    if not settings.guide_counts:
        return source
    tables = [from_store(partial(_guides_of, file), file) for file in files]
    guides = _joined(samples, tables, are_genes=False)
    key = "CRISPR" if settings.guide_counts == "auto" else settings.guide_counts
    return replace(source, modalities={key: lambda: guides})


@contextmanager
def _guides_of(file: Path) -> Iterator[Any]:
    with open_hdf5(file) as root:
        yield root[GUIDES]


def _positions(sources: list[Source], key: str) -> Floats:
    """A sample without positions has NaN, and a flat one beside volumes has the depth 0."""
    parts = [
        one.obsm[key]() if key in one.obsm else np.full((len(one.obs), 2), np.nan)
        for one in sources
    ]
    width = max(part.shape[1] for part in parts)
    return np.vstack([np.pad(part, [(0, 0), (0, width - part.shape[1])]) for part in parts])


def _graph(sources: list[Source], key: str) -> sparse.csr_array:
    parts = [
        one.obsp[key]() if key in one.obsp else sparse.csr_array((len(one.obs),) * 2)
        for one in sources
    ]
    return sparse.block_diag(parts, format="csr")


def _joined(samples: Sequence[Sample], sources: list[Source], are_genes: bool = True) -> Source:
    layers = [source.layers["X"] for source in sources]
    var, places = match_features(samples, [layer.var for layer in layers], are_genes)

    def blocks() -> Iterator[sparse.csr_array]:
        for layer, own in zip(layers, places, strict=True):
            for chunk in layer.chunks():
                parts = chunk.data, own[chunk.indices], chunk.indptr
                yield sparse.csr_array(parts, (chunk.shape[0], len(var))).sorted_indices()

    obs = pd.concat(
        source.obs.set_axis(f"{sample.name}_" + source.obs.index).assign(_sample=number)
        for number, (sample, source) in enumerate(zip(samples, sources, strict=True))
    )
    size = sum(layer.stored_values for layer in layers)
    layer = Layer(var, lambda: regroup(blocks(), chunk_height(len(var))), size)
    lacking = {
        sample.name: frozenset(layer.var.index.delete(own))
        for sample, own in zip(samples, places, strict=True)
    }
    return Source(obs, {"X": layer}, lacking=lacking)
