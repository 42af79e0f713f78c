"""Turn a file's bytes into text, whatever its compression, encoding and line ends."""

import bz2
import codecs
import gzip
import io
import lzma
import re
from pathlib import Path
from typing import IO, Any

from netdag.inputs.text.faults import reading, reject_foreign, require
from netdag.util import notes
from netdag.util.errors import NetdagError

_COMPRESSIONS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip,
    rb"BZh[1-9](1AY|\x17rE)": bz2,
    rb"\xfd7zXZ": lzma,
}
# UTF-32 comes first, since its little-endian mark begins like that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_UTF8 = "utf-8-sig"


def _as_western(error: Any) -> tuple[str, int]:
    """Read only what is not UTF-8 as Windows-1252, since files joined by hand can hold both."""
    return error.object[error.start : error.end].decode("cp1252"), error.end


codecs.register_error("netdag-western", _as_western)


def decode(path: str | Path, encoding: str | None = None) -> str:
    """The text of a file, with `\\n` for line ends. `encoding` serves if it is not Unicode."""
    path = Path(path)
    with reading(path), open_text(path, find_encoding(path, encoding)) as stream:
        return stream.read()


def open_bytes(path: Path) -> IO[bytes]:
    """Open a file, and unpack it on the way if its first bytes show it to be compressed."""
    with path.open("rb") as stream:
        start = stream.read(8)
    for signature, library in _COMPRESSIONS.items():
        if re.match(signature, start):
            return library.open(path)
    return path.open("rb")


def open_text(path: Path, encoding: str) -> IO[str]:
    errors = "netdag-western" if encoding == _UTF8 else "strict"
    return io.TextIOWrapper(open_bytes(path), encoding, errors)


def find_encoding(path: Path, legacy: str | None = None) -> str:
    """The file's Unicode encoding; failing that `legacy`, or with a warning Windows-1252."""
    require(path)
    with reading(path):
        with open_bytes(path) as stream:
            start = stream.read(4096)
        reject_foreign(path, start)
        if wide := _wide_encoding(start):
            return wide
        if re.search(rb"[\x00-\x08]", start):
            raise NetdagError(
                f"{path} is neither text nor in a format that netdag reads. If it should be, it "
                "is damaged: copy, export or download it again."
            )
        if not (word := _undecodable_word(path, "utf-8")):
            return _UTF8
        return _code_page(path, legacy, word)


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each Latin letter.
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _undecodable_word(path: Path, encoding: str) -> bytes:
    """The first word of the file that is not valid in `encoding`; empty if all are."""
    decoder = codecs.getincrementaldecoder(encoding)()
    with open_bytes(path) as stream:
        try:
            while block := stream.read(1 << 20):
                decoder.decode(block)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError as error:
            before = re.split(rb'[\s,;"]', error.object[: error.start][-20:])[-1]
            return before + re.split(rb'[\s,;"]', error.object[error.start :][:20])[0]
    return b""


def _code_page(path: Path, legacy: str | None, word: bytes) -> str:
    cure = "save it as UTF-8, or for a matrix or label table set `encoding`"
    encoding = legacy or "cp1252"
    try:
        fault = _undecodable_word(path, encoding)
    except LookupError:
        raise NetdagError(
            f"`encoding` is {legacy!r}, which is unknown. Examples are cp1250, cp1251 and gbk."
        ) from None
    if fault:
        raise NetdagError(f"{path} is neither UTF-8 nor {encoding} (see {fault!r}): {cure}.")
    if not legacy:
        notes.warn(
            f"{path.name} is not Unicode, and was read as Western European text. If "
            f"{word.decode(encoding)!r} looks wrong, {cure}."
        )
    return legacy or _UTF8
