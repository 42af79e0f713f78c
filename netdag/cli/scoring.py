"""Score a ranking that is given as a file, netdag's own or another tool's."""

from pathlib import Path

from netdag.inputs.names.gene_names import GeneNames
from netdag.inputs.names.matching import GeneFinder
from netdag.inputs.priors.knowledge import reference_edges
from netdag.inputs.priors.lists import read_names
from netdag.inputs.priors.networks import read_ranking
from netdag.inputs.text.files import require
from netdag.output.folder import load
from netdag.output.reference import evaluate


def score_files(ranking: Path, reference: Path, listed: str | None) -> dict[str, float]:
    """The reference is cut to the `listed` genes, or else to a result's own targets."""
    require(reference)
    if ranking.name == "ranking.tsv" and ranking.with_name("summary.json").exists():
        ranking = ranking.parent
    if ranking.is_dir():
        result = load(ranking)
        table, genes = result.ranking, list(result.adata.var_names)
    else:
        # The genes that a short table happens to name would make a flattering universe.
        table, genes = read_ranking(ranking), None
    ranked = sorted({*table["source"], *table["target"], *(genes or [])})
    if listed is not None:
        finder = GeneFinder(GeneNames(ranked, ranked))
        genes = list(finder.respell(read_names(listed, ranked), "genes").values())
        ranked = sorted({*ranked, *genes})
    return evaluate(table, reference_edges(str(reference), GeneNames(ranked, ranked)), genes)
