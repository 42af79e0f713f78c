"""The first lines of the summary: what kind of answer this is, by cross-validation."""

from typing import Any

from netdag.output.catalogue import NOT_HELD_OUT
from netdag.steps.pipeline import Stages

MEANINGS = {
    "network": "In cross-validation a network predicts other cells better than a factor model "
    "does, so the edges hold more than co-regulation.",
    "co-regulation": "The edges show co-regulation: in cross-validation a factor model without "
    "edges predicts other cells as well, so direct and indirect links could not be told apart.",
    "nothing": "In cross-validation neither a network nor a factor model predicts other cells "
    "better than independent genes do, so any edge is only a lead.",
}


def held_out_findings(stages: Stages) -> dict[str, Any]:
    if (validation := stages.validation) is None:
        return NOT_HELD_OUT
    baselines, has_counts = validation.baselines, stages.measured.measurement is not None
    return {
        "answer": baselines.kind,
        "meaning": MEANINGS[baselines.kind],
        "halves_agree": _short(validation.agreement),
        "noise_correction": validation.correction if has_counts else None,
        "held_out": {
            "network_gain": _short(baselines.network),
            "factor_gain": _short(baselines.factors),
            "n_factors": baselines.n_factors,
            "agreement_by_correction": [
                [correction, _short(share)]
                for correction, share in sorted(validation.tried.items() if has_counts else [])
            ],
        },
    }


def _short(value: float | None) -> float | None:
    return None if value is None else round(value, 4)
