"""Find the matrix and the table of cells among a vendor's files. The workflow imports this."""

import re
from pathlib import Path

from netdag.util.errors import NetdagError, some

_CSV = r"\.csv(?:\.(?:gz|bz2|xz|zip))?"
_TABLES = {
    r"filtered_feature_bc_matrix(?:\.h5)?": "tissue_positions(?:_list)?",
    r"cell_feature_matrix(?:\.h5)?": "cells",
    rf"cell_by_gene(?P<end>.*){_CSV}": "cell_metadata",
    rf"exprMat_file(?P<end>.*){_CSV}": "metadata_file",
    r"raw_feature_bc_matrix(?:\.h5)?": "tissue_positions(?:_list)?",
    r"matrix\.mtx.*": "tissue_positions(?:_list)?",
}
"""The names of matrices, the best first, and of their tables of cells. Both may have a prefix."""
_BINS = "square_008um"
"""The size of Visium HD's bins that 10x Genomics recommends."""


def matrix_in(folder: Path) -> Path | None:
    """The matrix file or folder within a vendor's folder, if this is one."""
    places = [folder / a / b for a in ("", "outs") for b in (f"binned_outputs/{_BINS}", _BINS, "")]
    for place in places:
        for pattern in list(_TABLES)[:-1]:
            found = _named(place, f".*{pattern}")
            # Without positions, a raw matrix is Cell Ranger's, and mostly empty droplets.
            found = [one for one in found if not pattern.startswith("raw") or table_beside(one)]
            if len({one.name.partition(".csv")[0].removesuffix(".h5") for one in found}) > 1:
                raise NetdagError(
                    f"{place} holds several matrices: {some(one.name for one in found)}. Give the "
                    "path of one, or list them in a sample sheet."
                )
            if found:
                return min(found, key=Path.is_dir)
    return None


def table_beside(matrix: Path) -> Path | None:
    """The table of positions that belongs to a matrix file or folder. CSV comes before Parquet."""
    for pattern, table in _TABLES.items():
        if not (named := re.fullmatch(f"(?i)(.*){pattern}", matrix.name)):
            continue
        # A table without the matrix's prefix may be that of another sample in the folder.
        namesakes = {one.name.removesuffix(".h5") for one in _named(matrix.parent, f".*{pattern}")}
        start, end = (re.escape(part or "") for part in (named[1], named.groupdict().get("end")))
        start = f"(?:{start})?" if len(namesakes) == 1 else start
        name = rf"{start}(?:spatial_)?{table}{end}(?:{_CSV}|\.parquet)"
        found = _named(matrix.parent, name) + _named(matrix.parent / "spatial", name)
        if found:
            return min(found, key=lambda file: file.suffix == ".parquet")
    is_in_folder = ".mtx" in matrix.name and matrix.absolute().parent.name.endswith("_matrix")
    folder = matrix.parent if matrix.parent.name else matrix.absolute().parent
    return table_beside(folder) if is_in_folder else None


def table_in(store: Path) -> Path | None:
    """The AnnData within a SpatialData store, if this is one."""
    tables = [*_named(store / "tables", ".*"), store / "table/table"]
    tables = [one for one in tables if (one / "obs").is_dir()]
    usual = [one for one in tables if one.name in ("table", _BINS)]
    if len(usual or tables) > 1:
        raise NetdagError(
            f"{store} holds several tables. Give the path of one of those in it: "
            f"{some(one.relative_to(store) for one in tables)}."
        )
    return next(iter(usual or tables), None)


def _named(folder: Path, pattern: str) -> list[Path]:
    # macOS leaves a hidden "._" twin of each file on foreign disks.
    name = re.compile(rf"(?i)(?!\.){pattern}")
    return sorted(file for file in folder.glob("*") if name.fullmatch(file.name))
