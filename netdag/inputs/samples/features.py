"""Tell which genes of several samples are the same."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from netdag.inputs.names.gene_names import gene_names
from netdag.inputs.names.spelling import ENSEMBL_ID, spelling
from netdag.inputs.samples.sheet import Sample
from netdag.inputs.text.headings import counts_up
from netdag.util import notes
from netdag.util.errors import NetdagError, some

LEAST_SHARED = 0.1
"""Samples that share less of their genes name them in different ways."""


def match_features(
    samples: Sequence[Sample], tables: list[pd.DataFrame], are_genes: bool
) -> tuple[pd.DataFrame, list[np.ndarray]]:
    """The `var` of all samples, and the row in it of each sample's features.

    Two genes that have ids of one kind are matched by those. Others are matched by name, and
    namesakes in their order. So are guides, whose ids hold only within one experiment.
    """
    shown: list[str] = []
    aliases: list[str] = []
    by_id: dict[str, int] = {}
    by_name: dict[str, list[int]] = defaultdict(list)
    places: list[np.ndarray] = []
    for number, (sample, var) in enumerate(zip(samples, tables, strict=True)):
        if number and var.equals(tables[number - 1]):
            places.append(places[-1])
            continue
        names, others, ids = _names(var)
        own = [by_id.get(one, -1) if are_genes else -1 for one in ids]
        n_before, claimed = len(shown), set(own) - {-1}
        has_like_ids = len(claimed) > LEAST_SHARED * min(len(by_id), len(ids))
        identified = set(by_id.values()) if has_like_ids else set()
        for at, (name, other, one) in enumerate(zip(names, others, ids, strict=True)):
            if own[at] < 0:
                free = (row for row in by_name[name] if row not in claimed)
                own[at] = next(
                    (row for row in free if not one or row not in identified), len(shown)
                )
                claimed.add(own[at])
            if (row := own[at]) == len(shown):
                shown.append(name)
                aliases.append(other)
            elif shown[row] == aliases[row] and name != other:
                shown[row], aliases[row] = name, other
            if row not in by_name[name]:
                by_name[name].append(row)
            if one:
                by_id.setdefault(one, row)
        places.append(np.array(own, np.int32))
        if are_genes and (places[-1] < n_before).sum() < LEAST_SHARED * min(n_before, len(own)):
            raise NetdagError(
                f"The sample {sample.name!r} shares next to no genes with those before it: it has "
                f"{some(names, 3)}, and they have {some(shown, 3)}. Name the genes alike in all."
            )
        if has_like_ids:
            notes.decide("The samples' genes were matched by their ids, wherever they have some.")
    return pd.DataFrame({"gene_ids": aliases}, shown), places


def _names(var: pd.DataFrame) -> tuple[list[str], list[str], list[str]]:
    """Each feature's name, its other name, and its id without a version or "" if it has none."""
    with notes.collect(quiet=True):
        names = gene_names(var)
    stated = var.filter(regex=r"(?i)^(gene|feature).?ids?$").astype(str).to_numpy().T.tolist()
    columns = [names.aliases, names.shown, *names.further]
    ensembl = [one for one in columns if sum(map(bool, map(ENSEMBL_ID.match, one))) > len(one) / 2]
    # Some tools repeat the symbols as ids, or merely number the rows.
    stated = [one for one in stated if one != names.shown and not counts_up(one)]
    ids = pd.Series(map(spelling, next(iter(ensembl + stated), [""] * len(var))), dtype=object)
    return names.shown, names.aliases, ids.where(~ids.duplicated(keep=False), "").tolist()
