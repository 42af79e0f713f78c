"""Settings of the published estimator, which `preset: paper` runs."""

from typing import Literal

from pydantic import Field

from netdag.settings.base import StageSettings


class PaperSettings(StageSettings):
    noise_estimator: Literal["natural", "scaled-lasso"] = "natural"
    """With `preset: paper`, how the genes' noise variances are estimated before the main fit."""

    precision_penalty: float = Field(0.01, gt=0)
    """With `preset: paper`, the penalty λ₂ on the cell precision. Raise it for large blocks."""

    path_length: int = Field(20, ge=2)
    """With `preset: paper`, the number of Lasso penalties λ₁ among which BIC chooses."""

    max_iterations: int = Field(100, ge=1)
    """With `preset: paper`, the most rounds of block coordinate descent at each λ₁."""
