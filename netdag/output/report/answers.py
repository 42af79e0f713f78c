"""The plain sentences with which the report opens."""

import math
from dataclasses import dataclass

import numpy as np

from netdag.output.report.networks import majority_pairs
from netdag.output.report.words import count, listing, p_value
from netdag.output.result import Result
from netdag.util.limits import SHALLOW

LEVEL = 0.05
CONFIDENT = 0.9
LEAST_GAIN = 0.0005
"""In log-likelihood per value. It stands for a thousandth of the unexplained variance."""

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
        "Counting noise": _counting_noise(result),
        "Cell type": _cell_types(result),
        "Hidden factors": _hidden_factors(result),
        "Directions": _directions(result),
        "Convergence": "The estimate of the cells' dependence converged."
        if result.summary["converged"]
        else "An estimate of the cells' dependence did not converge, so treat the results as "
        "provisional.",
    }


def _dependence(result: Result) -> tuple[str, str, str]:
    p, origin = result.summary["dependence_p_value"], result.summary["cell_network_origin"]
    origin = "targets" if origin == "neighbours" else origin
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
    if result.evidence["left_unchanged"] and not result.evidence["n_links"]:
        return "It was not applied", "No cells were linked.", "Name donors or clones in `blocks`."
    if result.evidence["left_unchanged"]:
        grounds = (
            "There was no clear sign that it would improve the model, so the cells were treated as "
            "independent, and no edge changed."
        )
        return "It was not applied", grounds, "The automatic decisions below give the reason."
    if len(gains := result.evidence.get("gains_on_other_half", [])) >= 4:
        verdict, grounds, limit = _benefit_on_other_half(gains)
        if result.summary["cell_network_origin"] == "targets" and verdict == "Yes":
            verdict = "Perhaps"
            limit = "These genes also shaped the blocks, which flatters de-correlation."
    elif result.summary["settings"]["preset"] == "paper":
        verdict, grounds, limit = _benefit_by_fit(result)
    else:
        verdict, grounds = "It was not measured", "The cells were de-correlated."
        limit = "Judging that takes `resamples` of 4 or more, and 8 blocks of like size."
    before, after = majority_pairs(result, "raw"), majority_pairs(result, "decorrelated")
    whose = (
        " that at least half of the learners found" if len(result.summary["learners"]) > 1 else ""
    )
    grounds += (
        f" De-correlation removed {len(before - after):,} of the {count(len(before), 'edge')}"
        f"{whose}, and added {len(after - before):,}."
    )
    return verdict, grounds, limit


def _benefit_on_other_half(gains: list[float]) -> tuple[str, str, str]:
    # Refits 2k and 2k + 1 are the two halves of one split.
    splits = np.reshape(gains[: len(gains) // 2 * 2], (-1, 2)).mean(axis=1)
    gain, verdict = splits.mean(), "No clear difference"
    if abs(gain) > max(2 * splits.std(ddof=1) / np.sqrt(len(splits)), LEAST_GAIN):
        verdict = "Yes" if gain > 0 else "No, it did harm"
    # A Gaussian's log-likelihood per value is -ln(variance) / 2, up to a constant.
    grounds = (
        "With it, a network learned from half of the blocks left "
        f"{abs(math.expm1(-2 * gain)):.1%} {'less' if gain > 0 else 'more'} variance unexplained "
        f"in the other half ({count(len(splits), 'split')})."
    )
    limit = (
        "This check had no part in the decision. It does not show that each changed edge is right."
    )
    if verdict.startswith("No, "):
        limit += " Prefer the `raw` networks, or set `max_block_size: 1` and leave out `blocks`."
    return verdict, grounds, limit


def _benefit_by_fit(result: Result) -> tuple[str, str, str]:
    rows = result.comparison[result.comparison["chosen"]]
    better = rows["bic_decorrelated"] < rows["bic_raw"]
    verdict = "For some learners" if better.any() else "Not by BIC"
    if better.all():
        verdict = "The model fits better"
    grounds = (
        "BIC, which weighs fit against the number of parameters, improved for "
        f"{better.sum()} of {count(len(better), 'learner')}."
    )
    limit = (
        "The paper's procedure is judged on the data that it was fitted to, and can overfit. "
        "With `resamples` of 4 or more it is checked on halves of the blocks."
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


def _directions(result: Result) -> str:
    origin = "They come"
    if "oriented_by_experiment" in result.edges:
        n_tested, n_arrows = result.edges[["oriented_by_experiment", "directed"]].sum()
        origin = (
            f"Of {count(n_arrows, 'arrow')}, {n_tested:,} rest on a perturbation. The others come"
        )
    return (
        f"{origin} from observational data under a linear model with no feedback and no other "
        f"hidden causes. Such an arrow is a hypothesis for an experiment, and an edge need not be "
        f"direct binding."
    )


def _counting_noise(result: Result) -> str:
    if (median := result.summary["median_reliability"]) is None:
        return (
            "It was not modelled, and the values were analysed as measured. If they come from "
            "shallow counts, indirect links can pass for direct ones and weights are too small."
        )
    text = f"It was modelled. It makes up {1 - median:.0%} of a typical gene's variance, "
    if median < SHALLOW:
        return text + "which is too much to tell direct from indirect links with certainty."
    return text + "which is little enough to tell most direct links from indirect ones."


def _hidden_factors(result: Result) -> str:
    if not (factors := result.summary["hidden_factors"]):
        return (
            "None was removed. An influence on many genes, such as the cell cycle, would link them."
        )
    share = sum(factor["share"] for factor in factors)
    return (
        f"Removing {count(len(factors), 'factor')} took {share:.0%} of a gene's variance on "
        f"average. Check under Measurement that none is the biology you are after."
    )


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
    if summary["n_leaves"]:
        return (
            f"{text} That part was kept, so a link may only say that two genes mark the same type."
        )
    holding = int(result.edges["within_cell_types"].sum())
    return (
        f"{text} That part was not removed: {holding:,} of {count(len(result.edges), 'edge')} also "
        "hold within types, and any others may only reflect the differences between types."
    )
