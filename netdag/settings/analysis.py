"""Settings for the cell network, its estimators, the subsamples and the outputs."""

from typing import Annotated, Literal

from pydantic import Field, NonNegativeFloat, PositiveInt

from netdag.settings.base import Edges, Listed, Preset, Seeded, StepSettings
from netdag.settings.learners import AllLearners
from netdag.util.limits import MAX_ITERATIONS, PATH_LENGTH


class PaperSettings(StepSettings):
    noise_estimator: Literal["natural", "scaled-lasso"] = "natural"
    """How the genes' noise variances are estimated before the main fit."""

    precision_penalty: float | None = Field(None, gt=0)
    """The penalty λ₂ on the cell precision. By default 0.01, or p / 10 when a block has more
    cells than there are target genes, p."""

    path_length: int = Field(PATH_LENGTH, ge=2)
    """The number of Lasso penalties λ₁ among which BIC chooses."""

    max_iterations: int = Field(MAX_ITERATIONS, ge=1)
    """The most rounds of block coordinate descent at each λ₁."""


Height = NonNegativeFloat | dict[str, NonNegativeFloat]


class CellSettings(Seeded, Preset):
    max_block_size: int = Field(40, ge=1, le=1500)
    """The cap on a clustered block. Blocks also stay smaller than the number of target genes."""

    n_blocks: Annotated[list[PositiveInt], Listed] = Field([])
    """Cut the trees into this many blocks instead. Several run side by side, and BIC chooses."""

    cut_height: Annotated[list[Height], Listed] = Field([])
    """Cut at this height instead: a number, or one per cell type. Several run side by side."""

    def cuts(self) -> dict[str, int | Height | None]:
        """What defines each cell network, by the network's name. None is the automatic cut."""
        cuts: dict[str, int | Height | None] = {f"N{count}": count for count in self.n_blocks}
        for place, height in enumerate(self.cut_height, start=1):
            cuts[f"heights{place}" if isinstance(height, dict) else f"height{height:g}"] = height
        return cuts or {"auto": None}


class DecorrelationSettings(Seeded, Preset):
    pass


class DependenceSettings(PaperSettings, DecorrelationSettings):
    pass


class CrossValidationSettings(Seeded):
    noise_correction: Literal["auto"] | Annotated[float, Field(ge=0, le=1)] = "auto"
    """The share from 0 to 1 of the counting noise that the choice of edges allows for. More removes
    indirect links, but makes the edges arbitrary where genes move in programs. `auto` chooses it by
    cross-validation."""


class ConsensusSettings(Preset):
    min_confidence: float = Field(0.5, ge=0, le=1)
    """`edges.tsv` leaves out the edges under this confidence. 0 keeps all."""


class ResampleSettings(Seeded):
    resamples: int = Field(20, ge=0, le=10_000)
    """The number of subsamples, each half of the cells, that give confidence. 0 turns them off."""


class SubsampleSettings(ResampleSettings, AllLearners):
    pass


class LeafSettings(ResampleSettings, ConsensusSettings):
    pass


class GroupSettings(StepSettings):
    min_group_size: int = Field(30, ge=10)
    """Groups of `group_by` with fewer cells are skipped."""

    reference_group: str | None = None
    """The group that the others are compared with. By default an ordered category's first
    level, or else a label such as `control` or `healthy`, or else the first: 2 before 10."""


class OutputSettings(StepSettings):
    ranking_length: int = Field(1_000_000, ge=1)
    """The most rows in `ranking.tsv`."""

    reference: Edges = None
    """Known edges to score the ranking against. They are used for nothing else."""
