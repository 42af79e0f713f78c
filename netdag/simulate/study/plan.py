"""Which simulations a study runs. The workflow reads this at start-up, so it imports little."""

from dataclasses import dataclass, replace
from pathlib import Path

from netdag.simulate.study.designs import RANDOM_DESIGNS, REAL_DESIGNS, Design
from netdag.util.errors import NetdagError, nearest

REPEATS = {"quick": 2, "full": 10}
RUN_TABLES = ["ordered", "roc", "unordered"]
FIGURES = ["roc", "ordered_log_likelihood", "shd", "jaccard", "log_likelihood"]


@dataclass(frozen=True)
class Plan:
    """`structures` is the folder of real networks, without which Tables 3 and 4 are left out."""

    size: str = "quick"
    structures: str | None = None

    def __post_init__(self) -> None:
        if self.size not in REPEATS:
            raise NetdagError(
                f"`study_size` cannot be {self.size!r}. {nearest(self.size, REPEATS)}"
            )
        for name in self.designs:
            for file in self.files(name):
                if not file.is_file():
                    raise NetdagError(
                        f"There is no file {file}. Set `study_structures` to the folder of real "
                        "networks, or leave it out to skip Tables 3 and 4."
                    )

    @property
    def designs(self) -> dict[str, Design]:
        designs = designs_of(self.size).items()
        return {name: design for name, design in designs if self.structures or not design.dag}

    @property
    def tables(self) -> list[str]:
        numbered = {f"table{design.table}" for design in self.designs.values()}
        return [*sorted(numbered), "decorrelation"]

    def files(self, name: str) -> list[Path]:
        """The DAG's edges and the cell network's, for a design on real structures."""
        design = self.designs[name]
        if design.dag is None or self.structures is None:
            return []
        names = f"{design.dag}_edges.csv", f"{design.network}_undirected.csv"
        return [Path(self.structures, name) for name in names]


def designs_of(size: str) -> dict[str, Design]:
    """The designs of all four tables, by name."""
    designs = RANDOM_DESIGNS + REAL_DESIGNS
    if size == "quick":
        designs = [_shrunk(design) for design in designs]
    return {design.name: design for design in designs}


def _shrunk(design: Design) -> Design:
    """A third of the cells and genes; a real DAG can only lose its copies."""
    n_genes = design.n_genes // (design.copies if design.dag else 3)
    return replace(
        design,
        n_cells=design.n_cells // 3,
        n_genes=n_genes,
        edges=design.edges * n_genes / design.n_genes,
        block_size=design.block_size // 3,
        copies=1,
    )
