"""Read a Matrix Market file.

The usual kind, a plain list of entries, is read piece by piece, since SciPy would hold all of it
in memory. SciPy reads the other kinds.
"""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import io, sparse

from netdag.inputs.matrices.chunks import new_spool
from netdag.inputs.matrices.spool import Spool
from netdag.inputs.text.decoding import open_bytes
from netdag.inputs.text.faults import reading, reject_foreign, require
from netdag.util import notes
from netdag.util.errors import NetdagError

PIECE_ENTRIES = 1 << 22
_BANNER = re.compile(
    rb"matrix\s+(coordinate|array)\s+((?:unsigned-)?integer|real|double|pattern)\s+(\S+)"
)


class Header(NamedTuple):
    shape: tuple[int, int]
    n_entries: int
    n_lines: int
    is_plain: bool


def read_header(path: Path) -> Header:
    require(path)
    with reading(path), open_bytes(path) as stream:
        banner = stream.readline(4096)
        if b"%%MatrixMarket" not in banner:
            reject_foreign(path, banner)
        kind = _BANNER.search(banner.lower())
        if not kind:
            raise NetdagError(
                f"{path} does not start like a Matrix Market file of real numbers, for example "
                "with '%%MatrixMarket matrix coordinate integer general'. Export it again."
            )
        if kind[2] == b"pattern":
            notes.warn(f"{path.name} says only where values are not zero, so each was read as 1.")
        is_plain = kind[1] == b"coordinate" and kind[2] != b"pattern" and kind[3] == b"general"
        for n_lines, line in enumerate(stream, start=2):
            if line.strip() and not line.startswith(b"%"):
                n_rows, n_columns, *stated = map(int, line.split())
                n_entries = stated[0] * (1 if is_plain else 2) if stated else n_rows * n_columns
                return Header((n_rows, n_columns), n_entries, n_lines, is_plain)
        raise ValueError("it ends before the size of the matrix")


def spool_entries(path: Path, header: Header, genes_in_rows: bool) -> Spool:
    """Sort the entries, which may come in any order, by cell."""
    n_cells, n_genes = header.shape[::-1] if genes_in_rows else header.shape
    spool, n_entries = new_spool(n_genes), 0
    with open_bytes(path) as stream:
        if not header.is_plain:
            whole = sparse.csr_array(io.mmread(stream), dtype=np.float64)
            spool.add(whole.T.tocsr() if genes_in_rows else whole)
            return spool
        pieces = pd.read_csv(
            stream,
            sep=r"\s+",
            skiprows=header.n_lines,
            names=["gene", "cell", "value"] if genes_in_rows else ["cell", "gene", "value"],
            dtype={"gene": np.int64, "cell": np.int64, "value": np.float64},
            # By default a line that was cut before its value would count as NaN.
            keep_default_na=False,
            na_values=["NA", "NaN", "nan"],
            float_precision="round_trip",
            chunksize=PIECE_ENTRIES,
        )
        for piece in pieces:
            n_entries += len(piece)
            places = (piece["cell"].to_numpy() - 1, piece["gene"].to_numpy() - 1)
            spool.add(sparse.csr_array((piece["value"].to_numpy(), places), (n_cells, n_genes)))
    if n_entries != header.n_entries:
        raise ValueError(f"it has {n_entries:,} entries and announces {header.n_entries:,}")
    return spool
