"""The files that pass a step's value, and the notes made so far, from job to job.

A file is a NumPy archive: arrays, and a JSON tree that says how to put them together. No pickle.
These files are a cache, which `history` has rebuilt when they are damaged or the code has changed.
"""

import json
import sys
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from netdag.util import notes
from netdag.util.errors import NetdagError


def save(value: object, path: Path) -> None:
    arrays: dict[str, Any] = {}
    tree = json.dumps(_take_apart([value, notes.so_far()], arrays))
    with path.open("wb") as stream:
        np.savez(stream, tree=np.frombuffer(tree.encode(), dtype=np.uint8), **arrays)


def load(path: Path) -> Any:
    from zipfile import BadZipFile

    try:
        with np.load(path, allow_pickle=False) as arrays:
            value, earlier = _put_together(json.loads(arrays["tree"].tobytes()), arrays)
    except (BadZipFile, EOFError, ValueError):
        raise NetdagError(f"{path} is damaged. Run netdag again to rebuild it.") from None
    notes.inherit(earlier)
    return value


def _take_apart(value: Any, arrays: dict[str, Any]) -> Any:
    """Plain values and lists stay as they are. Anything else becomes {kind: parts}."""

    def each(items: Any) -> list[Any]:
        return [_take_apart(item, arrays) for item in items]

    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, np.ndarray):
        if value.dtype == object:
            return {"text": value.tolist()}
        arrays[key := str(len(arrays))] = value
        return {"array": key}
    if isinstance(value, list):
        if len(value) > 1 and all(isinstance(item, np.ndarray) for item in value):
            # Θ can have a hundred thousand blocks, too many for an archive entry each.
            joined = np.concatenate([item.ravel() for item in value])
            return {"arrays": each([joined, [list(item.shape) for item in value]])}
        return each(value)
    if isinstance(value, dict):
        return {"dict": each([list(pair) for pair in value.items()])}
    if is_dataclass(value):
        parts = [getattr(value, field.name) for field in fields(value)]
        return {"record": [type(value).__name__, *each(parts)]}
    if hasattr(value, "indptr"):
        return {"sparse": each([value.data, value.indices, value.indptr, *value.shape])}
    columns = [[name, str(value[name].dtype), value[name].to_numpy()] for name in value]
    for column in columns:
        if column[1] == "boolean":
            column[2] = value[column[0]].to_numpy(dtype=float, na_value=np.nan)
    return {"table": each(columns)}


def _put_together(tree: Any, arrays: Any) -> Any:
    if isinstance(tree, list):
        return [_put_together(item, arrays) for item in tree]
    if not isinstance(tree, dict):
        return tree
    ((kind, parts),) = tree.items()
    match kind, _put_together(parts, arrays):
        case "array", key:
            return arrays[key]
        case "text", items:
            return np.array(items, dtype=object)
        case "arrays", [joined, shapes]:
            pieces = np.split(joined, np.cumsum([np.prod(shape) for shape in shapes])[:-1])
            return [piece.reshape(shape) for piece, shape in zip(pieces, shapes, strict=True)]
        case "dict", pairs:
            return dict(pairs)
        case "record", [name, *values]:
            return _record_class(name)(*values)
        case "sparse", [data, indices, indptr, *shape]:
            from scipy.sparse import csr_array

            return csr_array((data, indices, indptr), shape=tuple(shape))
        case "table", columns:
            import pandas as pd

            return pd.DataFrame({name: pd.Series(data).astype(to) for name, to, data in columns})
    raise ValueError(kind)


def _record_class(name: str) -> Any:
    """A job has imported the classes that its step takes, wherever they live."""
    for module in [module for key, module in sys.modules.items() if key.startswith("netdag.")]:
        if is_dataclass(found := vars(module).get(name)):
            return found
    raise LookupError(f"No imported module of netdag has the class {name}.")
