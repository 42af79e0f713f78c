"""The edges of a reference network, in the data's own gene names."""

from netdag.steps.prepare.gene_names import GeneNames
from netdag.steps.prepare.matching import GeneFinder
from netdag.steps.read.networks import read_network


def reference_edges(given: list[tuple[str, str]] | str, names: GeneNames) -> list[tuple[str, str]]:
    """Genes of the data are spelt as `names.shown` spells them. Other names stay as they are."""
    network = read_network(given, names.known)
    sources, targets = network["source"].tolist(), network["target"].tolist()
    spelt = GeneFinder(names).respell(sources + targets, "reference")
    return [(spelt[source], spelt[target]) for source, target in zip(sources, targets, strict=True)]
