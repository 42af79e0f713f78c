"""What an input is called and which files make it up. Quick to import: the workflow uses it."""

import re
from pathlib import Path
from typing import NamedTuple

from netdag.util.errors import NetdagError, some

_PACKED = r"(?:\.(?:gz|bz2|xz|zip))?"
_EXTENSIONS = re.compile(rf"(?i)(?:\.(?:h5ad|h5|hdf5|zarr|loom|mtx|csv|tsv|tab|txt))*{_PACKED}$")
_TENX_MATRIX = re.compile(rf"(.*?)(?:matrix)?\.mtx{_PACKED}")


class TenxFiles(NamedTuple):
    matrix: Path
    genes: Path
    barcodes: Path


def dataset_name(path: str | Path) -> str:
    """The name of the file or folder, without the extensions that give its format."""
    name = Path(path).name
    if name in ("", ".."):
        name = Path(path).resolve().name
    return _EXTENSIONS.sub("", name) or name


def input_files(path: str | Path) -> list[Path]:
    """The files whose content makes up the input, in a fixed order."""
    path = Path(path)
    if is_zarr_folder(path):
        return sorted(file for file in path.rglob("*") if file.is_file())
    return list(tenx_files(path) or [path])


def is_zarr_folder(path: Path) -> bool:
    return (path / ".zgroup").is_file() or (path / "zarr.json").is_file()


def tenx_files(path: Path) -> TenxFiles | None:
    """The three files of a 10x folder, given the folder or its matrix. None for other files.

    The names may share a prefix, as in GEO's `GSM123_matrix.mtx.gz`.
    """
    matrix = _only_matrix(path) if path.is_dir() else path
    named = _TENX_MATRIX.fullmatch(matrix.name)
    if not named or not matrix.exists():
        return None
    return TenxFiles(
        matrix,
        _companion(matrix, named[1], ("features", "genes")),
        _companion(matrix, named[1], ("barcodes",)),
    )


def _only_matrix(folder: Path) -> Path:
    matrices = _matrices(folder, "*")
    if len({dataset_name(matrix) for matrix in matrices}) == 1:
        return matrices[0]
    choices = matrices or _matrices(folder, "*/*") or _matrices(folder, "*/*/*")
    if choices:
        raise NetdagError(
            f"{folder} is not itself one 10x matrix. Give the path of one of those in it: "
            f"{some(choice.relative_to(folder) for choice in choices)}."
        )
    raise NetdagError(
        f"{folder} is a folder, but neither a zarr store nor a 10x folder with a matrix.mtx. "
        "Give the path of the data file."
    )


def _matrices(folder: Path, pattern: str) -> list[Path]:
    # macOS leaves a hidden "._" twin of each file on foreign disks.
    visible = (file for file in folder.glob(pattern) if not file.name.startswith("."))
    return sorted(file for file in visible if _TENX_MATRIX.fullmatch(file.name))


def _companion(matrix: Path, prefix: str, kinds: tuple[str, ...]) -> Path:
    for kind in kinds:
        name = re.compile(rf"{re.escape(prefix)}[._-]?{kind}\.(?:tsv|txt|csv){_PACKED}")
        for file in sorted(matrix.parent.iterdir()):
            if name.fullmatch(file.name):
                return file
    wanted = " or ".join(f"{prefix}{kind}.tsv" for kind in kinds)
    raise NetdagError(f"{matrix} needs {wanted} beside it, gzipped or not, for its names.")
