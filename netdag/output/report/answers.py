"""The plain sentences with which the report opens."""

import math
from dataclasses import dataclass

import pandas as pd

from netdag.output.report.networks import majority_pairs
from netdag.output.report.words import count, listing, p_value
from netdag.output.result import Result

LEVEL = 0.05
CONFIDENT = 0.9

_DASH = "\N{NO-BREAK SPACE}–\N{WORD JOINER}\N{NO-BREAK SPACE}"

_LIMITS_OF_THE_TEST = {
    "given": "The links were given, not learned by netdag. The test is valid if they were fixed "
    "without looking at these genes.",
    "background": "The blocks were learned from the other genes of the same cells, so the test "
    "shows likeness, not its cause: kinship, a shared state, sequencing depth or the target genes "
    "driving those others would look the same.",
    "targets": "The blocks were learned from these same genes, so even independent cells would "
    "seem dependent. Supply background genes or known blocks for a real test.",
}


@dataclass(frozen=True)
class Answer:
    """A question, its answer in a few words, the grounds for it, and what it does not show."""

    question: str
    verdict: str
    grounds: str
    limit: str = ""


def main_answers(result: Result) -> list[Answer]:
    return [
        Answer("Are the cells dependent?", *_dependence(result)),
        Answer("Did de-correlation help?", *_benefit(result)),
        Answer("Which edges can be trusted?", *_trust(result)),
    ]


def cautions(result: Result) -> dict[str, str]:
    """What to keep in mind, by subject."""
    return {
        "Cell type": _cell_types(result),
        "Directions": "They come from observational data under a linear Gaussian model with no "
        "feedback and no hidden common causes. An arrow is a hypothesis for an experiment, and an "
        "edge need not be direct binding.",
        "Convergence": "The estimate of the cells' dependence converged."
        if result.summary["converged"]
        else "An estimate of the cells' dependence did not converge, so treat the results as "
        "provisional.",
    }


def _dependence(result: Result) -> tuple[str, str, str]:
    p, origin = result.summary["dependence_p_value"], result.summary["cell_network_origin"]
    if result.evidence["n_links"] == 0:
        return "Not tested", "No two cells are linked, so there is nothing to test.", ""
    if p == 1:
        grounds = (
            "The test gave p = 1, as it does when the blocks are the cell types or covariates."
        )
        return "The test cannot tell", grounds, ""
    test = f"permutation test, p\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}{p_value(p)}"
    if math.isclose(p, 1 / (result.evidence["permutations"] + 1)):
        test += ", the smallest it can give"
    if p > LEVEL:
        grounds = f"Linked cells are not clearly more alike than others of their kind ({test})."
        return "No sign of it", grounds, "Cells may still depend on each other along other links."
    verdicts = {
        "given": "Yes",
        "background": "They look dependent",
        "targets": "The test cannot tell",
    }
    grounds = f"Linked cells are more alike than other cells of their kind ({test})."
    return verdicts[origin], grounds, _LIMITS_OF_THE_TEST[origin]


def _benefit(result: Result) -> tuple[str, str, str]:
    if result.evidence["left_unchanged"]:
        grounds = (
            "There was no clear sign that it would improve the model, so the cells were treated as "
            "independent, and no edge changed."
        )
        return "It was not applied", grounds, "The automatic decisions below give the reason."
    gain = result.evidence["fit"].get("held_out_gain")
    if gain is None:
        verdict, grounds, limit = _benefit_by_fit(result)
    else:
        verdict = "Yes, the model predicts better" if gain > 0 else "No"
        # A Gaussian's log-likelihood per value is -ln(variance) / 2, up to a constant.
        grounds = (
            "On genes held out of the fit, it gained as much as if their noise variance had fallen "
            f"by {-math.expm1(-2 * gain):.1%}."
        )
        limit = "Better prediction does not prove that each changed edge is right."
        if not _better_by_bic(result).any():
            limit += " BIC, which charges more for each parameter, prefers independent cells."
        if result.summary["cell_network_origin"] == "targets":
            verdict = "Perhaps"
            limit = "Those genes also shaped the blocks, so this gain is flattering."
    before, after = majority_pairs(result, "raw"), majority_pairs(result, "decorrelated")
    whose = (
        " that at least half of the learners found" if len(result.summary["learners"]) > 1 else ""
    )
    grounds += (
        f" De-correlation removed {len(before - after):,} of the {count(len(before), 'edge')}"
        f"{whose}, and added {len(after - before):,}."
    )
    return verdict, grounds, limit


def _better_by_bic(result: Result) -> pd.Series:
    """For each learner, on the chosen cell network."""
    rows = result.comparison[result.comparison["chosen"]]
    return rows["bic_decorrelated"] < rows["bic_raw"]


def _benefit_by_fit(result: Result) -> tuple[str, str, str]:
    better = _better_by_bic(result)
    verdict = "For some learners" if better.any() else "Not by BIC"
    if better.all():
        verdict = "The model fits better"
    grounds = (
        "BIC, which weighs fit against the number of parameters, improved for "
        f"{better.sum()} of {count(len(better), 'learner')}."
    )
    limit = (
        "The paper's procedure is judged on the data that it was fitted to, and can overfit. "
        "The default preset checks on held-out genes."
    )
    return verdict, grounds, limit


def _trust(result: Result) -> tuple[str, str, str]:
    edges, learners = result.edges, result.summary["learners"]
    if edges.empty:
        return "No edges were found", "No pair of genes had enough support to be joined.", ""
    if not result.summary["settings"]["resamples"]:
        grounds = f"The network has {count(len(edges), 'edge')}."
        if len(learners) > 1:
            unanimous = (edges["learners"].str.count(",") == len(learners) - 1).sum()
            grounds += f" Every learner found {unanimous:,} of them."
        return "Confidence was not measured", grounds, "Set `resamples` above 0 to measure it."
    stable = edges[edges["confidence"] >= CONFIDENT]
    oriented = stable["directed"] & (stable["direction_confidence"] >= CONFIDENT)
    grounds = f"came back in at least {CONFIDENT:.0%} of the refits on random halves of the data."
    if stable.empty:
        grounds = f"No edge {grounds}"
    else:
        n_oriented = f"{oriented.sum():,}" if oriented.any() else "none"
        first = listing(stable["source"].head(3) + _DASH + stable["target"].head(3))
        grounds = (
            f"Each {grounds} The direction is as stable for {n_oriented} of them. "
            f"The list starts with {first}."
        )
    limit = "Confidence measures stability. It is not the probability that an edge is real."
    return f"{count(len(stable), 'stable edge')} out of {len(edges):,}", grounds, limit


def _cell_types(result: Result) -> str:
    summary = result.summary
    if summary["n_cell_types"] < 2:
        return (
            "All cells were taken as one type. If they are a mixture, edges may only reflect the "
            "differences between types; set `cell_type` to check."
        )
    text = (
        f"It explains {summary['variance_between_cell_types']:.0%} of a gene's variance on average."
    )
    if (summary["settings"]["cell_type"] or "cell_type") in summary["covariates"]:
        return f"{text} That part was removed first, so edges describe variation within types."
    holding = int(result.edges["within_cell_types"].sum())
    return (
        f"{text} That part was not removed: {holding:,} of {count(len(result.edges), 'edge')} also "
        "hold within types, and any others may only reflect the differences between types."
    )
