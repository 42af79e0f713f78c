"""Take a folder for a result, so that neither another run nor the user's own files come to harm."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from netdag.util.errors import NetdagError, some
from netdag.util.files import file_lock

OWNED = (
    "summary.json",
    "report.html",
    "edges.tsv",
    "ranking.tsv",
    "comparison.tsv",
    "group_edges.tsv",
    "network.graphml",
    "netdag.h5ad",
    "evidence.json",
    "networks",
    "groups",
    "exports",
    "figures",
)
"""All that a result can hold. A new result replaces these, in this order, and nothing else."""


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Snakemake's own lock outlives a killed run, and does not see a run started elsewhere."""
    mark = folder / ".netdag"
    present = [name for name in OWNED if (folder / name).exists()]
    if present and not mark.exists() and not {"summary.json", "netdag.h5ad"} <= set(present):
        raise NetdagError(
            f"{folder} is not a netdag result, and writing one there would replace its "
            f"{some(present)}. Choose another folder or name."
        )
    mark.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        try:
            stack.enter_context(file_lock(mark / "lock", wait=False))
        except TimeoutError:
            raise NetdagError(
                f"Another run is writing to {folder.resolve()}. Wait for it, or choose another "
                "folder or name."
            ) from None
        yield
