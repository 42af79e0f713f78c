"""Read networks among genes, as other tools write them."""

import re
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from netdag.inputs.matrices.frames import read_parquet
from netdag.inputs.names.spelling import AnySpelling
from netdag.inputs.priors import edge_columns as edges
from netdag.inputs.priors import network_matrix
from netdag.inputs.priors.lists import arrow_pairs, as_file, listed_names, written_pairs
from netdag.inputs.text import headings
from netdag.inputs.text.columns import Columns, read_columns
from netdag.inputs.text.files import decode, reading, require
from netdag.inputs.text.numbers import MISSING, TRUTHS, to_weights
from netdag.inputs.text.table import read_table
from netdag.util import notes
from netdag.util.arrays import Floats
from netdag.util.errors import NetdagError

_PREVIEW_ROWS = 50


def read_network(given: list[tuple[str, str]] | str, known: Collection[str] = ()) -> pd.DataFrame:
    """Return a row per edge, with `source`, `target` and a signed `weight`, which may be NaN.

    `given` is a list of pairs, text like `A>B,C>D`, or the path of an edge list or a matrix.
    `known` holds names that may occur, and helps to tell a file's layout.
    """
    if not isinstance(given, str) or not (path := as_file(given, known)):
        return _unweighted(written_pairs(given, known))
    if ".gmt" in map(str.lower, path.suffixes):
        return _from_gene_sets(path)
    table = _open(path, known)
    if isinstance(table, pd.DataFrame):
        return table
    if pairs := arrow_pairs(table):
        return _unweighted(pairs)
    network, ends = _ends(table := edges.edge_rows(table))
    if (column := edges.weight_column(table, ends, any_numbers=False)) is not None:
        try:
            network["weight"] = _numbers(table, column)
            notes.decide(f"The weights in {path.name} were taken from {table.describe(column)}.")
        except NetdagError:
            notes.warn(f"{path.name} has no clear decimal mark, so its weights were not used.")
    if (column := edges.sign_column(table, ends)) is not None:
        signs = pd.Series(table.values[column]).str.casefold().map(edges.SIGNS).astype(float)
        network["weight"] = (network["weight"].abs().fillna(1) * signs).fillna(network["weight"])
    if (column := edges.truth_column(table, ends)) is not None:
        is_false = [not TRUTHS.get(said.casefold(), said == "1") for said in table.values[column]]
        network.loc[is_false, "weight"] = 0
    for end in ("source", "target"):
        if lists := listed_names(network[end], table.known):
            network[end] = [lists.get(name, [name]) for name in network[end]]
            network = network.explode(end, ignore_index=True)
    return _without_zeros(_without_missing_ends(network, table), path)


def read_ranking(path: Path) -> pd.DataFrame:
    """Return rows of `source`, `target` and `score`, where a higher score is a likelier edge."""
    require(path)
    table = _open(path, ())
    if isinstance(table, pd.DataFrame):
        return table[["source", "target"]].assign(score=table["weight"].abs())
    network, ends = _ends(table)
    if (column := edges.weight_column(table, ends, any_numbers=True)) is None:
        raise NetdagError(f"{path} needs three columns: source, target and a numeric score.")
    scores, place = _numbers(table, column), f"{table.describe(column)} of {path.name}"
    words = headings.words(table.header[column]) if table.header else set()
    is_log = any(word.startswith(("log", "neglog")) for word in words)
    how = "highest first"
    if words & edges.SMALL_IS_BEST and not is_log and not words & edges.SCORES:
        scores, how = -scores, "lowest first"
    elif words & edges.SIGNED and not is_log:
        scores, how = np.abs(scores), "by size, whatever the sign"
    elif (scores < 0).any() and (scores > 0).any():
        if not is_log and not words & edges.SCORES:
            scores, how = np.abs(scores), "by size, whatever the sign"
        notes.warn(
            f"There are values of both signs in {place}, which were ranked {how}. Head it "
            "`weight` if the sign tells activation from repression, and `score` if not."
        )
    notes.decide(f"Pairs were ranked by {place}, {how}.")
    return network[["source", "target"]].assign(score=scores)


def _from_gene_sets(path: Path) -> pd.DataFrame:
    """A line names a regulator, perhaps with (+) or (-), then a description, then its targets."""
    lines = [line.strip().split("\t") for line in decode(path).splitlines() if line.strip()]
    ending = re.compile(r"\s*\([+-]\)$")
    pairs = [(ending.sub("", one[0]), gene) for one in lines for gene in one[2:] if gene]
    if not pairs:
        raise NetdagError(
            f"{path} holds no gene set. Separate name, description and genes by tabs."
        )
    return _unweighted(pairs).drop_duplicates(ignore_index=True)


def _open(path: Path, known: Collection[str]) -> Columns | pd.DataFrame:
    """Return the columns of an edge list, or the edges of a matrix."""
    known = AnySpelling.of(known)
    with reading(path), path.open("rb") as stream:
        start = stream.read(5)
    if start == b"PAR1\x15":
        return _open_parquet(path, known)
    with notes.collect(quiet=True) as found:
        preview = read_table(path, preview=_PREVIEW_ROWS)
    header, *rows = (row.fields for row in preview.head)
    if (first := network_matrix.first_values(header, rows, known)) is not None:
        notes.repeat(found)
        return network_matrix.from_text(preview, first)
    network_matrix.reject_nameless(preview, known)
    return read_columns(path, known)


def _open_parquet(path: Path, known: Collection[str]) -> Columns | pd.DataFrame:
    frame = read_parquet(path)
    if not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(names=[name or "" for name in frame.index.names])
    frame.columns = header = [str(name) for name in frame.columns]
    if frame.empty:
        raise NetdagError(f"{path} holds a header and nothing else. Add the rows.")
    rows = _as_text(frame.head(_PREVIEW_ROWS)).tolist()
    if (first := network_matrix.first_values(header, rows, known)) is not None:
        return network_matrix.from_frame(path, frame, first)
    return Columns(path, ",", header, _as_text(frame).T.tolist(), [*range(len(frame))], known)


def _as_text(frame: pd.DataFrame) -> np.ndarray:
    return frame.astype(str).where(frame.notna(), "").to_numpy()


def _ends(table: Columns) -> tuple[pd.DataFrame, tuple[int, int]]:
    ends = edges.edge_columns(table)
    return _unweighted(table.pairs(*ends)), ends


def _unweighted(pairs: list[tuple[str, str]]) -> pd.DataFrame:
    return pd.DataFrame(pairs, columns=["source", "target"]).assign(weight=np.nan)


def _numbers(table: Columns, column: int) -> Floats:
    fields = table.values[column]
    with suppress(ValueError):
        return np.array(fields, dtype=float)
    return np.array(to_weights(fields, table.delimiter, table.path))


def _without_missing_ends(network: pd.DataFrame, table: Columns) -> pd.DataFrame:
    """R writes NA as the partner of a gene that has none. Some data do have a gene NA."""
    missing = [name for name in MISSING if table.known and name not in table.known]
    if not (lone := network[["source", "target"]].isin(missing).any(axis=1)).any():
        return network
    notes.decide(f"{lone.sum():,} rows of {table.path.name} name one gene only, and were skipped.")
    return network[~lone].reset_index(drop=True)


def _without_zeros(network: pd.DataFrame, path: Path) -> pd.DataFrame:
    if not (zero := network["weight"] == 0).any():
        return network
    if zero.all():
        notes.warn(f"All weights in {path.name} are 0. They were ignored, and each row is an edge.")
        return network.assign(weight=np.nan)
    notes.decide(f"{zero.sum():,} rows of {path.name} say 0 or false, and so are no edges.")
    return network[~zero].reset_index(drop=True)
