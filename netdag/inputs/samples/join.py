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

from netdag.inputs.matrices.annotated import from_store
from netdag.inputs.matrices.chunks import chunk_height, regroup
from netdag.inputs.matrices.frames import typed_column
from netdag.inputs.matrices.stores import open_hdf5
from netdag.inputs.names.gene_names import gene_names
from netdag.inputs.samples.sheet import Sample, read_sheet
from netdag.inputs.samples.stage import GUIDES, stage_sample
from netdag.inputs.source import Layer, Source
from netdag.settings.data import PrepareSettings
from netdag.settings.read import SampleSettings
from netdag.util import notes
from netdag.util.errors import NetdagError, some
from netdag.util.progress import progress

LEAST_SHARED = 0.1
"""Samples that share less of their genes name them in different ways."""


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
    for sample, file in zip(samples, files, strict=True):
        with open_hdf5(file) as root:
            holding.setdefault(root.attrs["holds"], []).append(sample.name)
            notes.repeat(notes.Notes(**json.loads(root["notes"][()])))
    if len(holding) > 1:
        kinds = "; ".join(f"{kind} in {some(names, 3)}" for kind, names in holding.items())
        raise NetdagError(f"The samples hold unlike values: {kinds}. Give the counts of all.")
    source = _joined(samples, [from_store(partial(open_hdf5, file), file) for file in files])
    numbers = source.obs.pop("_sample").to_numpy()
    for heading in samples[0].labels:
        fields = [sample.labels[heading] for sample in samples]
        labels = (
            np.array(fields, object) if heading == "sample" else typed_column(fields, "\t", "auto")
        )
        source.obs[heading] = labels[numbers]
    notes.decide(f"{len(samples):,} samples were joined. Cells are named <sample>_<barcode>.")
    if not settings.guide_counts:
        return source
    guides = _joined(samples, [from_store(partial(_guides_of, file), file) for file in files], 0)
    key = "CRISPR" if settings.guide_counts == "auto" else settings.guide_counts
    return replace(source, modalities={key: lambda: guides})


@contextmanager
def _guides_of(file: Path) -> Iterator[Any]:
    with open_hdf5(file) as root:
        yield root[GUIDES]


def _joined(
    samples: Sequence[Sample], sources: list[Source], least: float = LEAST_SHARED
) -> Source:
    """Genes are matched by their symbols where there are any, and namesakes in their order."""
    known: dict[tuple[str, int], int] = {}
    layers, places, tables = [], [], []
    for sample, source in zip(samples, sources, strict=True):
        layers.append(layer := source.layers["X"])
        with notes.collect(quiet=True):
            names = gene_names(layer.var)
        keys = zip(names.shown, pd.Series(0, names.shown).groupby(level=0).cumcount(), strict=True)
        n_before = len(known)
        places.append(
            own := np.array([known.setdefault(key, len(known)) for key in keys], np.int32)
        )
        if np.count_nonzero(own < n_before) < least * min(n_before, len(own)):
            raise NetdagError(
                f"The sample {sample.name!r} shares next to no genes with those before it: it has "
                f"{some(names.shown, 3)}, and they have {some((key[0] for key in known), 3)}. "
                "Name the genes alike in all."
            )
        tables.append(pd.DataFrame({"gene_ids": names.aliases}, names.shown)[own >= n_before])

    def blocks() -> Iterator[sparse.csr_array]:
        for layer, own in zip(layers, places, strict=True):
            for chunk in layer.chunks():
                parts = chunk.data, own[chunk.indices], chunk.indptr
                yield sparse.csr_array(parts, (chunk.shape[0], len(known))).sorted_indices()

    obs = pd.concat(
        source.obs.set_axis(f"{sample.name}_" + source.obs.index).assign(_sample=number)
        for number, (sample, source) in enumerate(zip(samples, sources, strict=True))
    )
    size = sum(layer.stored_values for layer in layers)
    layer = Layer(pd.concat(tables), lambda: regroup(blocks(), chunk_height(len(known))), size)
    lacking = {
        sample.name: frozenset(layer.var.index.delete(own))
        for sample, own in zip(samples, places, strict=True)
    }
    return Source(obs, {"X": layer}, lacking=lacking)
