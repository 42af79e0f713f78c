"""The numbers behind the report's figures."""

from typing import Any

from netdag.compare.consensus import Consensus
from netdag.stages.analysis import Analysis


def gather_evidence(analysis: Analysis, consensus: Consensus) -> dict[str, Any]:
    return {"fit": analysis.dependence.fit.details}
