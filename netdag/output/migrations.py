"""Bring the summary of an earlier format up to date. Its tables open as they are."""

from collections.abc import Callable
from typing import Any

from netdag.output.catalogue import FORMAT_VERSION

Summary = dict[str, Any]


def _from_format_1(summary: Summary) -> Summary:
    """Logs were analysed without hidden factors, and all learners voted."""
    added: Summary = {"count_model": "log", "median_reliability": None, "hidden_factors": []}
    added |= {"n_perturbations": 0, "n_refits": 0, "prior_trust": None}
    added |= {"has_regulons": False, "has_specificity": False, "n_leaves": 0}
    return summary | added | {"voters": summary["learners"]}


_MIGRATIONS: dict[int, Callable[[Summary], Summary]] = {1: _from_format_1}


def migrated(summary: Summary) -> Summary:
    for version in range(summary["format_version"], FORMAT_VERSION):
        summary = _MIGRATIONS[version](summary)
    return summary | {"format_version": FORMAT_VERSION}
