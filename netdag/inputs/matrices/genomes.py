"""Tell which genome each gene belongs to, where reads were mapped to several."""

import re

import pandas as pd

from netdag.util import notes
from netdag.util.errors import NetdagError, nearest, some

_ASSEMBLY = r"(?i)^(GRC[a-z]\d+|(?:hg|mm|rn|dm|ce|danRer|galGal|sacCer)\d+|human|mouse)[-_]+"
_MOST_GENOMES = 4


def ensembl_genomes(ids: pd.Series) -> pd.Series:
    """Symbols that were made unique by their ids look the same, but are many, or on few genes."""
    found = ids.str.extract(r"^(.+?)_+ENS[A-Z]*G\d", expand=False)
    are_genomes = found.nunique() <= _MOST_GENOMES and found.count() > len(ids) / 2
    return found.fillna("") if are_genomes else pd.Series("", ids.index)


def find_genomes(var: pd.DataFrame, wanted: str | None) -> pd.Series:
    """Each feature's genome, or "": from a column, or from the prefixes that Cell Ranger adds."""
    if "genome" in var and var["genome"].nunique():
        return var["genome"].astype(object).fillna("").astype(str)
    names = var.index.to_series()
    ids = var["gene_ids"].astype(str) if "gene_ids" in var else names
    if (genomes := ensembl_genomes(ids))[genomes != ""].nunique() > 1:
        return genomes
    prefix, id_prefix = (side.str.extract("^([^_]+)_+.", expand=False) for side in (names, ids))
    # Names such as TF_1 have a prefix too, so it takes a second sign.
    is_sure = (names != ids).any() or (prefix == wanted).any()
    guesses = [names.str.extract(_ASSEMBLY, expand=False)]
    if is_sure:
        guesses.insert(0, prefix.where(prefix == id_prefix))
    for guess in guesses:
        if guess.notna().sum() > 0.8 * len(var) and guess.nunique() <= _MOST_GENOMES:
            return guess.fillna("")
    return pd.Series("", var.index)


def choose_genome(
    genomes: list[str], wanted: str | None, origin: object, strict: bool
) -> str | None:
    """The genome to read. If that is unsettled, stop if `strict`; else warn, and give None."""
    if wanted in genomes or (wanted is None and len(genomes) < 2):
        return wanted or next(iter(genomes), None)
    if not genomes:
        notes.warn(f"`genome` is {wanted!r}, but was not used: {origin} names no genome.")
        return None
    if wanted is None:
        problem = f"{origin} holds several genomes. Set `genome` to one of {some(genomes)}."
    else:
        problem = f"{origin} has no genome {wanted!r}. {nearest(wanted, genomes)}"
    if strict:
        raise NetdagError(problem)
    notes.warn(f"{problem} As it is, all genes were read, whatever their genome.")
    return None


def without_prefix(var: pd.DataFrame, genome: str) -> pd.DataFrame:
    """Plain names and ids. The genes still answer to those with the prefix."""
    prefix = re.compile(f"^{re.escape(genome)}[-_]+")
    plain = var.assign(name_in_genome=var.index)
    if "gene_ids" in var:
        ids = var["gene_ids"].astype(str)
        plain = plain.assign(gene_ids=ids.str.replace(prefix, "", regex=True), id_in_genome=ids)
    return plain.set_axis(var.index.str.replace(prefix, "", regex=True))
