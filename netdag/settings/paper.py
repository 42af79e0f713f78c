"""Settings of the published estimator, which `preset: paper` runs."""

from typing import Literal

from pydantic import Field

from netdag.settings.base import StepSettings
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
