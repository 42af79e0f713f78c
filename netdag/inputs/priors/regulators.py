"""List the genes that may regulate others: the user's own, or the known transcription factors."""

import re
import sqlite3
from contextlib import closing
from functools import cache
from pathlib import Path

from netdag.inputs.names.gene_names import GeneNames
from netdag.inputs.priors.lists import read_names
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
_AS_IN_HUMANS = {
    r"^Trp(?=[567]3$)": "Tp",  # mouse
    r"^Zfp(?=\d+$)": "Znf",  # mouse and rat
    r"^([a-z\d.]{2,}?)[ab]{1,2}(\.\d)?$": r"\1",  # the zebrafish's duplicates
    r"^([a-z\d-]+)\.[LS]$": r"\1",  # the frog's subgenomes
}
_LOCUS = re.compile(r".*\d{5}.*|Y[A-P][LR]\d{3}[WC].*")


def regulator_names(given: list[str] | str, names: GeneNames) -> list[str]:
    known = names.known
    # A file or a gene that happens to be called `tfs` comes first.
    if given not in ("tfs", ["tfs"]) or names_a_file(given) or "tfs" in known:
        return read_names(given, known, flagged={"tf", "tfs", "factor", "regulator"})
    release, listed = _jaspar()
    found = {group: _among(known, factors, group) for group, factors in listed.items()}
    group = max(found, key=lambda group: len(found[group]))
    # A few factors have no symbol, and are listed by their locus. They are no stand-in for all.
    if sum(map(bool, map(_LOCUS.fullmatch, found[group]))) >= 0.9 * len(found[group]):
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


def _among(known: set[str], factors: set[str], group: str) -> list[str]:
    folded = {name.casefold() for name in factors}
    found = {name for name in known if name.casefold() in folded}
    if group == "vertebrates":
        for pattern, human in _AS_IN_HUMANS.items():
            fits = filter(re.compile(pattern).match, known)
            found |= {name for name in fits if re.sub(pattern, human, name).casefold() in folded}
    elif group == "insects" and not all(map(str.isupper, found)):
        # In the fly, case alone tells short names apart: dl is dorsal, and Dl is Delta.
        exact = {name.casefold() for name in found & factors}
        doubtful = {n for n in found if n.casefold() in exact or (n.isalpha() and len(n) < 4)}
        found -= doubtful - factors
    return sorted(found)


@cache
def _jaspar() -> tuple[str, dict[str, set[str]]]:
    """Return the names in each group. Building the motifs, as pyjaspar would, takes seconds."""
    import pyjaspar

    release = pyjaspar.JASPAR_LATEST_RELEASE
    path = pyjaspar.get_jaspardb_path(pyjaspar.jaspar_releases[release])
    query = "select val, name from matrix join matrix_annotation using (id) where tag = 'tax_group'"
    with closing(sqlite3.connect(f"{Path(path).as_uri()}?immutable=1", uri=True)) as database:
        rows = database.execute(query).fetchall()
    # A motif of two factors together is called A::B.
    return release, {
        group: {part for own, name in rows if own == group for part in name.split("::")}
        for group in ORGANISMS
    }
