"""Find the files that make up an input. This module is quick to import: the workflow uses it."""

import re
from itertools import product
from pathlib import Path
from typing import NamedTuple

from netdag.util.errors import NetdagError, some

_PACKED = r"(?:\.(?:gz|bz2|xz|zip))?"
_EXTENSIONS = re.compile(
    rf"(?i)(?:\.(?:h5(?:ad|mu)?|hdf5|zarr|loom|mtx|csv|tsv|tab|txt))*{_PACKED}$"
)
_TENX_MATRIX = re.compile(rf"(.*?)(?:matrix)?\.mtx{_PACKED}")
_GENE_FILES = ("features", "genes", "all_genes", "gene_?names", "gene_ids", "var", "cols")
_CELL_FILES = ("barcodes", "cell_metadata", "cells", "cell_?names", "obs", "rows", "metadata")
_SIDE_MATRIX = re.compile(r"(?i)unspliced|ambiguous|nascent|^UniqueAndMult|^umiDedup")
_MAIN_MATRICES = ("matrix", "cells_x_genes", "cells_x_genes.total")

_CSV = rf"\.csv{_PACKED}"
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


class TenxFiles(NamedTuple):
    """kallisto keeps the `symbols` of the genes in a file of their own."""

    matrix: Path
    genes: Path
    barcodes: Path
    symbols: Path | None


def dataset_name(path: str | Path) -> str:
    """Return the name of the file or folder, without the extensions that give its format."""
    name = Path(path).name
    if name in ("", ".."):
        name = Path(path).resolve().name
    return _EXTENSIONS.sub("", name) or name


def input_files(path: str | Path) -> list[Path]:
    """Return the files whose content makes up the input, in a fixed order."""
    matrix, table = locate(Path(path))
    if is_zarr_folder(matrix):
        return sorted(file for file in matrix.rglob("*") if file.is_file())
    return [file for file in (*(tenx_files(matrix) or [matrix]), table) if file]


def locate(path: Path) -> tuple[Path, Path | None]:
    """Return the matrix that a path stands for, and any vendor's table of its cells' positions."""
    if is_zarr_folder(path):
        return _table_in(path) or path, None
    if path.is_dir() and not _matrices(path, "*"):
        path = _matrix_in(path) or path
    return path, _table_beside(_only_matrix(path) if path.is_dir() else path)


def is_zarr_folder(path: Path) -> bool:
    return (path / ".zgroup").is_file() or (path / "zarr.json").is_file()


def tenx_files(path: Path) -> TenxFiles | None:
    """Find the files of a Matrix Market folder, given it or its matrix. Other files give None.

    The names may share a prefix, as in GEO's `GSM123_matrix.mtx.gz`.
    """
    matrix = _only_matrix(path) if path.is_dir() else path
    named = _TENX_MATRIX.fullmatch(matrix.name)
    if not named or not matrix.exists():
        return None
    return TenxFiles(
        matrix,
        _required(matrix, named[1], _GENE_FILES, f"{named[1]}features.tsv or {named[1]}genes.tsv"),
        _required(matrix, named[1], _CELL_FILES, f"{named[1]}barcodes.tsv"),
        _companion(matrix, named[1], (r"genes\.names",)),
    )


def _only_matrix(folder: Path) -> Path:
    """Pipelines put parts and variants of the counts beside the main matrix."""
    matrices = _matrices(folder, "*") or _matrices(folder, "alevin/*")
    matrices = [file for file in matrices if not _SIDE_MATRIX.search(file.name)] or matrices
    if len({dataset_name(matrix) for matrix in matrices}) == 1:
        return matrices[0]
    main = [matrix for matrix in matrices if dataset_name(matrix) in _MAIN_MATRICES]
    cells = {
        _companion(file, dataset_name(file).removesuffix("matrix"), _CELL_FILES)
        for file in matrices
    }
    if main and len(cells) == 1:
        return main[0]
    choices = matrices or _matrices(folder, "*/*") or _matrices(folder, "*/*/*")
    if choices:
        raise NetdagError(
            f"{folder} is not itself one 10x matrix. Give the path of one of those in it: "
            f"{some(choice.relative_to(folder) for choice in choices)}."
        )
    raise NetdagError(
        f"{folder} is a folder, but neither a zarr store nor a 10x folder with a matrix.mtx, nor "
        "the output of Space Ranger, Xenium, MERSCOPE or CosMx. Give the path of the data file, "
        "or list several in a sample sheet."
    )


def _matrices(folder: Path, pattern: str) -> list[Path]:
    return _named(folder, f"(?-i:{_TENX_MATRIX.pattern})", pattern)


def _companion(matrix: Path, prefix: str, kinds: tuple[str, ...]) -> Path | None:
    """Return the file of names that shares most of the matrix's prefix, down to none of it."""
    files = sorted(matrix.parent.iterdir())
    cuts = [len(prefix), *reversed([cut.start() for cut in re.finditer(r"[._-]", prefix)]), 0]
    for cut, kind in product(cuts, kinds):
        name = re.compile(rf"{re.escape(prefix[:cut])}[._-]?{kind}\.(?:tsv|txt|csv){_PACKED}")
        for file in files:
            if name.fullmatch(file.name):
                return file
    return None


def _required(matrix: Path, prefix: str, kinds: tuple[str, ...], usual: str) -> Path:
    if not (file := _companion(matrix, prefix, kinds)):
        raise NetdagError(f"{matrix} needs {usual} beside it, gzipped or not, for its names.")
    return file


def _matrix_in(folder: Path) -> Path | None:
    """Return the matrix file or folder within a vendor's folder, if this is one."""
    places = [folder / a / b for a in ("", "outs") for b in (f"binned_outputs/{_BINS}", _BINS, "")]
    for place in places:
        for pattern in list(_TABLES)[:-1]:
            found = _named(place, f".*{pattern}")
            # Without positions, a raw matrix is Cell Ranger's, and mostly empty droplets.
            found = [one for one in found if not pattern.startswith("raw") or _table_beside(one)]
            if len({one.name.partition(".csv")[0].removesuffix(".h5") for one in found}) > 1:
                raise NetdagError(
                    f"{place} holds several matrices: {some(one.name for one in found)}. Give the "
                    "path of one, or list them in a sample sheet."
                )
            if found:
                return min(found, key=Path.is_dir)
    return None


def _table_beside(matrix: Path) -> Path | None:
    """Find the table of positions of a matrix file or folder. CSV comes before Parquet."""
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
    return _table_beside(folder) if is_in_folder else None


def _table_in(store: Path) -> Path | None:
    """Return the AnnData within a SpatialData store, if this is one."""
    tables = [*_named(store / "tables", ".*"), store / "table/table"]
    tables = [one for one in tables if (one / "obs").is_dir()]
    usual = [one for one in tables if one.name in ("table", _BINS)]
    if len(usual or tables) > 1:
        raise NetdagError(
            f"{store} holds several tables. Give the path of one of those in it: "
            f"{some(one.relative_to(store) for one in tables)}."
        )
    return next(iter(usual or tables), None)


def _named(folder: Path, pattern: str, within: str = "*") -> list[Path]:
    # macOS leaves a hidden "._" twin of each file on foreign disks.
    name = re.compile(rf"(?i)(?!\.){pattern}")
    return sorted(file for file in folder.glob(within) if name.fullmatch(file.name))
