"""The registry of learners, with their settings.

A learner is the function `learn` of a module of `netdag.numerics.learners`. It gets each of its
settings as a keyword argument, without the prefix `<name>_`.
"""

from typing import Any, Literal

from pydantic import Field, create_model

from netdag.settings.base import Preset, StepSettings
from netdag.util.limits import MAX_CONDITIONING, MAX_PARENTS, MAX_TESTS

Engine = Literal["netdag", "causal-learn"]


class GesSettings(StepSettings):
    ges_penalty: float | None = Field(None, gt=0)
    """GES's cost per edge, in units of ln n: 1 is BIC. By default 1 + 2 ln p / ln n."""

    ges_refine: bool = True
    """After GES's two phases, keep turning edges and reordering genes while the score improves."""

    ges_restarts: int | None = Field(None, ge=0, le=100_000)
    """Further searches from perturbed orders of the genes; any number above 0 also refines. By
    default 2 for up to 100 genes with `ges_refine`, and none in the subsamples."""

    ges_max_parents: int = Field(MAX_PARENTS, ge=1)
    """The most regulators that GES gives one gene. A warning says when this limit binds."""

    ges_engine: Engine = "netdag"
    """`causal-learn` runs that package's much slower GES, as a reference."""


class PcSettings(StepSettings):
    pc_alpha: float | None = Field(None, gt=0, lt=1)
    """The level of PC's independence tests. By default 0.5 / p for p genes, at most 0.05."""

    pc_max_conditioning: int = Field(MAX_CONDITIONING, ge=0, le=100)
    """The most genes that one of PC's tests conditions on. A warning says when this binds."""

    pc_max_tests: int = Field(MAX_TESTS, ge=1)
    """The most tests that PC makes around one gene for each size of set from 2 up. A gene with
    too many neighbours for that conditions on its most correlated ones, and a warning says so."""

    pc_engine: Engine = "netdag"
    """`causal-learn` runs that package's much slower PC, as a reference."""


class CcdrSettings(StepSettings):
    ccdr_penalty: float | None = Field(None, gt=0)
    """The cost per edge by which CCDr chooses from its path, on the scale of `ges_penalty`."""

    ccdr_max_parents: int = Field(MAX_PARENTS, ge=1)
    """The most regulators that CCDr gives one gene. A warning says when this limit binds."""


class DagmaSettings(StepSettings):
    dagma_l1: float = Field(0.03, ge=0)
    """DAGMA's penalty on the size of its weights. That learner needs the package `dagma`."""

    dagma_penalty: float | None = Field(None, gt=0)
    """The cost per edge by which DAGMA's weights are cut, on the scale of `ges_penalty`."""


class BcdSettings(Preset):
    """The ordered estimate, which runs when `order` is given."""


LEARNERS: dict[str, type[StepSettings]] = {
    "ges": GesSettings,
    "pc": PcSettings,
    "ccdr": CcdrSettings,
    "dagma": DagmaSettings,
    "bcd": BcdSettings,
}

AllLearners: Any = create_model("AllLearners", __base__=tuple(reversed(LEARNERS.values())))

MODULES = {"bcd": "ordered"}
"""A learner's module, where that has another name than the learner."""

PAPER_DEFAULTS = {"ges_penalty": 1.0, "ges_refine": False, "pc_alpha": 0.05, "ccdr_penalty": 1.0}
