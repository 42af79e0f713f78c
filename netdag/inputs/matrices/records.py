"""What scanpy, squidpy and SpatialData record in `uns`, read without loading its images."""

from typing import Any

import numpy as np
import pandas as pd

from netdag.inputs.matrices.frames import as_text
from netdag.inputs.source import SCANPYS_GRAPHS

_GRAPH_KEYS = ("connectivities_key", "distances_key")


def recorded(uns: Any, obs: pd.DataFrame) -> dict[str, Any]:
    """The fields of a `Source` that `uns` fills, whether it is in memory or stored."""
    return {"sections": _section_columns(uns, obs), "expression_graphs": _expression_graphs(uns)}


def _section_columns(uns: Any, obs: pd.DataFrame) -> tuple[str, ...]:
    """The column of tissue sections, if there is one. squidpy lists its values as libraries."""
    libraries = set(map(str, _group(uns, "spatial")))
    named = [_text(_group(uns, "spatialdata_attrs"), "region_key")]
    if len(libraries) > 1:
        labels = obs.select_dtypes(include=["category", "object", "string"])
        named += [name for name in labels if set(map(str, labels[name].unique())) <= libraries]
    usable = (name for name in (*named, "library_id") if name in obs and obs[name].nunique() > 1)
    return tuple(usable)[:1]


def _expression_graphs(uns: Any) -> frozenset[str]:
    """The keys of `obsp` that scanpy's `neighbors` filled from expression, and not from positions.

    It always records a `method`, which squidpy does not.
    """
    found = SCANPYS_GRAPHS
    for name in uns:
        record = _group(uns, name)
        keys, parameters = {_text(record, key) for key in _GRAPH_KEYS}, _group(record, "params")
        is_scanpys = "method" in parameters and "spatial" not in _text(parameters, "use_rep")
        found = found | keys if is_scanpys else found - keys if parameters else found
    return found - {""}


def _group(parent: Any, key: str) -> Any:
    child = parent.get(key)
    return child if hasattr(child, "keys") and not hasattr(child, "shape") else {}


def _text(parent: Any, key: str) -> str:
    value = parent.get(key, "")
    if hasattr(value, "attrs") and np.prod(getattr(value, "shape", None) or 1) == 1:
        value = np.ravel(value[()])[0] if hasattr(value, "shape") else ""
    return as_text(value) if isinstance(value, str | bytes) else ""
