"""Tell what a file is from its first bytes, and turn a failure to read it into one message."""

import errno
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from netdag.util.errors import NetdagError, is_out_of_room, nearest

_EXPORT = "Save a matrix as .h5ad or as a 10x folder, and a table or list as CSV."
_FOREIGN = {
    rb"[XAB]\n\0\0\0[\2\3]|RD[XAB][23]\n": f"an R data file, which only R reads. {_EXPORT}",
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "a spreadsheet or a zip archive. Save it as CSV or unpack it.",
    rb"(?s).{257}ustar": "a tar archive. Unpack it first.",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|head|\?xml)": (
        "a web page, as a failed download leaves. Download it again."
    ),
    rb"version https://git-lfs": "a Git LFS pointer, not the data. Run `git lfs pull`.",
    rb"%PDF-|\{\\rtf": "a formatted document. Save it as plain text.",
    rb"PAR1..\x15|ARROW1\0|\x93NUMPY|\x80[\2-\5]": f"in a format netdag does not read. {_EXPORT}",
    rb"\x89HDF": "an HDF5 file, where plain text is needed. If it is compressed, unpack it.",
    rb"%%MatrixMarket": (
        "a Matrix Market file without names. Call it matrix.mtx, and put barcodes.tsv and "
        "features.tsv beside it."
    ),
}


def require(path: Path) -> None:
    """Stop unless there is something at `path`."""
    with reading(path):
        if not path.exists():
            beside = [file.name for file in path.parent.glob("*")]
            hint = f" {nearest(path.name, beside)}" if beside else ""
            raise NetdagError(f"{path} does not exist.{hint}")
        if path.is_file() and not path.stat().st_size:
            raise NetdagError(f"{path} is empty. Copy, export or download it again.")


def reject_foreign(path: Path, start: bytes) -> None:
    """Stop if `start`, the first bytes of the file, show that it is not a text table."""
    for signature, verdict in _FOREIGN.items():
        if re.match(signature, start):
            raise NetdagError(f"{path} is {verdict}")


@contextmanager
def reading(origin: object) -> Iterator[None]:
    """Report any failure inside the block as a fault of the input `origin`.

    The libraries for HDF5, zarr and compression raise nearly every kind of exception on damaged
    files, so none can be singled out.
    """
    try:
        yield
    except (NetdagError, MemoryError):
        raise
    except Exception as error:
        cure = {
            errno.EACCES: "Check its permissions.",
            errno.EISDIR: "Give a file, not a folder.",
            errno.EAGAIN: "Close the program that is writing to it.",
        }.get(
            getattr(error, "errno", None) or 0,
            "It seems damaged or cut short: copy, export or download it again.",
        )
        if is_out_of_room(error):
            cure = (
                "Free some disk space or quota in the temporary folder, or set TMPDIR to another."
            )
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise NetdagError(f"Cannot read {origin} ({cause}). {cure}") from error
