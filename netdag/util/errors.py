"""The one exception that users are meant to see, and help in wording it."""

import errno
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class NetdagError(ValueError):
    """Input or settings that netdag cannot use. The message names the cause and the cure."""


def some(names: Iterable[object], most: int = 5) -> str:
    """List the first few names, and count the rest."""
    quoted = [repr(str(name)) for name in names]
    rest = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def nearest(name: object, choices: Iterable[object]) -> str:
    """A sentence that offers the valid choices closest to a mistyped name."""
    by_folded = {str(choice).casefold(): str(choice) for choice in choices}
    if not by_folded:
        return "There are none to choose from."
    close = get_close_matches(str(name).casefold(), by_folded, n=3, cutoff=0.6)
    if close:
        return f"Did you mean {' or '.join(repr(by_folded[match]) for match in close)}?"
    return f"The choices are {some(by_folded.values(), 12)}."


@contextmanager
def explained() -> Iterator[None]:
    """Turn a lack of memory, disk space or permission into an error that gives the cure."""
    try:
        yield
    except MemoryError:
        raise NetdagError(
            "There is not enough memory. Lower `n_genes` or `n_background`, or allow more."
        ) from None
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            cure = "Free some disk space, in TMPDIR too; the same command then resumes."
        elif error.errno in (errno.EACCES, errno.EROFS, errno.ENOTDIR, errno.EEXIST):
            cure = "Choose another place, or change its permissions."
        else:
            raise
        raise NetdagError(
            f"Cannot use {error.filename or 'a file'}: {error.strerror}. {cure}"
        ) from None
