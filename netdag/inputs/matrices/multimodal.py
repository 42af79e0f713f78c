"""Open the RNA of a MuData, which holds one AnnData for each modality."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from netdag.inputs.matrices import annotated
from netdag.inputs.matrices.features import other_kinds
from netdag.inputs.matrices.frames import tidy
from netdag.inputs.matrices.stores import OpenStore, open_member
from netdag.inputs.source import Source
from netdag.util import notes
from netdag.util.errors import NetdagError, some

_RNA = re.compile(r"(?i)(sc|sn|m)?rna(.?seq)?|gex|genes?|(gene.?)?expression|transcriptome")
_OTHER = re.compile(r"(?i)adt|prot|cite|antibod|atac|peak|guide|g.?rna|gdo|crispr|hto|hash|airr")


def from_memory(data: Any) -> Source:
    name = _choose({name: tidy(part.var) for name, part in data.mod.items()}, "The MuData")
    labels = {other: tidy(part.obs) for other, part in data.mod.items() if other != name}
    others = {other: partial(annotated.from_memory, data.mod[other]) for other in labels}
    source = replace(annotated.from_memory(data.mod[name]), modalities=others)
    return _labelled(source, tidy(data.obs), labels)


def from_store(open_store: OpenStore, origin: object) -> Source:
    with open_store() as root:
        parts = {name: root["mod"][name] for name in sorted(root["mod"].keys())}
        name = _choose({name: annotated.read_frame(parts[name], "var") for name in parts}, origin)
        shared = annotated.read_frame(root, "obs") if "obs" in root else pd.DataFrame()
        labels = {key: annotated.read_frame(parts[key], "obs") for key in parts if key != name}
    others = {
        key: partial(annotated.from_store, partial(open_member, open_store, f"mod/{key}"), origin)
        for key in parts
    }
    return _labelled(replace(others.pop(name)(), modalities=others), shared, labels)


def _choose(features: Mapping[str, pd.DataFrame], origin: object) -> str:
    """Return the modality that is named as RNA, or else the only one that may hold genes."""
    found = [name for name in features if _RNA.fullmatch(name)] or [
        name
        for name, var in features.items()
        if not _OTHER.search(name) and (other_kinds(var) == "").any()
    ]
    if len(found) != 1:
        raise NetdagError(
            f"{origin} has the modalities {some(features)}, and does not show which is the RNA. "
            "Call that one `rna`, or save it as .h5ad."
        )
    notes.decide(f"Of the modalities {some(features)}, {found[0]!r} was read as the RNA.")
    return found[0]


def _labelled(source: Source, shared: pd.DataFrame, others: Mapping[str, pd.DataFrame]) -> Source:
    """Add the labels of the whole, and those of other modalities as `modality:column`."""
    obs = source.obs
    for table in (shared, *(labels.add_prefix(f"{name}:") for name, labels in others.items())):
        new = table.loc[:, ~table.columns.isin(obs.columns)]
        if new.index.equals(obs.index) or new.index.is_unique:
            obs = pd.concat([obs, new.reindex(obs.index)], axis=1)
        elif len(new.columns):
            notes.warn(f"Cell names repeat, so these labels were not joined: {some(new.columns)}.")
    return replace(source, obs=obs)
