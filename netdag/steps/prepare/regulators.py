"""The genes that may regulate others: a list of the user's, or the known transcription factors."""

import sqlite3
from contextlib import closing
from functools import cache
from pathlib import Path

from netdag.steps.prepare.gene_names import GeneNames
from netdag.steps.read.lists import read_names
from netdag.util import notes
from netdag.util.errors import NetdagError, some
from netdag.util.files import names_a_file

ORGANISMS = {
    "vertebrates": "a vertebrate",
    "insects": "a fly",
    "nematodes": "a worm",
    "fungi": "a yeast",
    "plants": "a plant",
}
"""JASPAR's groups."""


def means_factors(given: list[str] | str | None, names: GeneNames) -> bool:
    """A file or a gene that happens to be called `tfs` comes first."""
    return given in ("tfs", ["tfs"]) and not names_a_file(given) and "tfs" not in names.known


def regulator_names(given: list[str] | str, names: GeneNames) -> list[str]:
    if not means_factors(given, names):
        return read_names(given, names.known)
    release, listed = _jaspar()
    found = {
        group: sorted({name for name in names.known if name.casefold() in factors})
        for group, factors in listed.items()
    }
    group = max(found, key=lambda group: len(found[group]))
    if not found[group]:
        raise NetdagError(
            "`regulators: tfs` knows transcription factors by their symbols, and finds none among "
            f"the genes ({some(names.shown)}). Add a column of symbols to `var`, or name a file of "
            "your own in `regulators`."
        )
    notes.decide(
        f"Judging by its gene names the organism is {ORGANISMS[group]}, and {len(found[group]):,} "
        f"genes are transcription factors in {release}. That lists factors with a known motif, "
        f"about two thirds of a human's, and no cofactors. `regulators` takes a file of your own."
    )
    return found[group]


@cache
def _jaspar() -> tuple[str, dict[str, set[str]]]:
    """The names in each group. Building the motifs, as pyjaspar would, takes seconds."""
    import pyjaspar

    release = pyjaspar.JASPAR_LATEST_RELEASE
    path = pyjaspar.get_jaspardb_path(pyjaspar.jaspar_releases[release])
    query = "select val, name from matrix join matrix_annotation using (id) where tag = 'tax_group'"
    with closing(sqlite3.connect(f"{Path(path).as_uri()}?immutable=1", uri=True)) as database:
        rows = database.execute(query).fetchall()
    # A motif of two factors together is called A::B.
    return release, {
        group: {part for own, name in rows if own == group for part in name.casefold().split("::")}
        for group in ORGANISMS
    }
