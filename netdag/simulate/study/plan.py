"""The designs of the paper's Tables 1 to 4, and the choice of them that a study runs.

The workflow reads this at start-up, so it imports little.
"""

from dataclasses import dataclass, replace
from pathlib import Path

from netdag.util.errors import NetdagError, nearest

REPEATS = {"quick": 2, "full": 10}
RUN_TABLES = ["ordered", "roc", "unordered"]
FIGURES = ["roc", "ordered_log_likelihood", "shd", "jaccard", "log_likelihood"]


@dataclass(frozen=True)
class Design:
    """A design is one row. `edges` and both Jaccard indices are the paper's means over 10 runs.

    The first two are those of BCD. `network` is a cell network of the simulator, or with a real
    `dag`, repeated `copies` times, the name of a real network.
    """

    table: int
    network: str
    n_cells: int
    n_genes: int
    edges: float
    jaccard: float
    baseline_jaccard: float
    block_size: int = 20
    dag: str | None = None
    copies: int = 1

    @property
    def label(self) -> str:
        return f"{self.dag}-{self.network}" if self.dag else self.network

    @property
    def name(self) -> str:
        return f"table{self.table}-{self.label}-{self.n_cells}x{self.n_genes}"


RANDOM_DESIGNS = [
    Design(1, "equal", 150, 300, 686.2, 0.443, 0.410),
    Design(1, "toeplitz", 200, 400, 535.0, 0.586, 0.384),
    Design(1, "star", 200, 400, 543.1, 0.591, 0.541),
    Design(1, "ar", 100, 200, 253.1, 0.461, 0.420),
    Design(1, "sbm", 100, 300, 343.3, 0.435, 0.383),
    Design(2, "equal", 200, 100, 143.0, 0.570, 0.394),
    Design(2, "toeplitz", 200, 100, 167.1, 0.639, 0.351),
    Design(2, "star", 200, 100, 186.9, 0.629, 0.543),
    Design(2, "ar", 200, 100, 185.9, 0.622, 0.545),
    Design(2, "sbm", 300, 100, 140.1, 0.602, 0.507),
]

BLOCK_DESIGNS = [design for design in RANDOM_DESIGNS if design.network != "sbm"]

REAL_DESIGNS = [
    Design(3, "facebook", 100, 446, 440.9, 0.478, 0.444, 20, "andes", 2),
    Design(3, "facebook", 500, 446, 500.0, 0.686, 0.666, 50, "andes", 2),
    Design(3, "celegans_n306", 100, 224, 154.5, 0.502, 0.487, 20, "hailfinder", 4),
    Design(3, "celegans_n306", 500, 224, 168.4, 0.629, 0.624, 50, "hailfinder", 4),
    Design(3, "facebook", 100, 192, 211.0, 0.513, 0.489, 20, "barley", 4),
    Design(3, "facebook", 500, 192, 260.5, 0.696, 0.666, 50, "barley", 4),
    Design(3, "celegans_n306", 100, 280, 366.7, 0.428, 0.416, 20, "hepar2", 4),
    Design(3, "celegans_n306", 500, 280, 417.5, 0.685, 0.674, 50, "hepar2", 4),
    Design(4, "facebook", 100, 446, 424.1, 0.478, 0.467, 100, "andes", 2),
    Design(4, "celegans_n306", 100, 224, 122.0, 0.354, 0.364, 100, "hailfinder", 4),
    Design(4, "facebook", 100, 192, 252.6, 0.471, 0.448, 100, "barley", 4),
    Design(4, "celegans_n306", 100, 420, 492.3, 0.399, 0.384, 100, "hepar2", 6),
]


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
        """Return the DAG's edges and the cell network's, for a design on real structures."""
        design = self.designs[name]
        if design.dag is None or self.structures is None:
            return []
        names = f"{design.dag}_edges.csv", f"{design.network}_undirected.csv"
        return [Path(self.structures, name) for name in names]


def designs_of(size: str) -> dict[str, Design]:
    """Return the designs of all four tables, by name."""
    designs = RANDOM_DESIGNS + REAL_DESIGNS
    if size == "quick":
        designs = [_shrunk(design) for design in designs]
    return {design.name: design for design in designs}


def _shrunk(design: Design) -> Design:
    """Keep a third of the cells and genes. A real DAG can only lose its copies."""
    n_genes = design.n_genes // (design.copies if design.dag else 3)
    return replace(
        design,
        n_cells=design.n_cells // 3,
        n_genes=n_genes,
        edges=design.edges * n_genes / design.n_genes,
        block_size=design.block_size // 3,
        copies=1,
    )
