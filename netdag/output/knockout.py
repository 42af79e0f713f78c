"""What the network predicts when genes are knocked out or raised."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from netdag.output.result import Result
from netdag.util.arrays import Floats, Ints
from netdag.util.errors import NetdagError, nearest

DEFAULT_SPREADS = 2.0
"""How far a gene is moved, in its own standard deviations. The data say little of more."""
COVERAGE = 0.9

_LONGEST_PATH = 50


def knockout(
    result: Result, genes: str | Iterable[str] | Mapping[str, float], *, raised: bool = False
) -> pd.DataFrame:
    """Predict how every gene changes when some are knocked out or raised.

    The genes are held at their new level, whatever their regulators do, and the change spreads
    along the edges. An edge without a direction passes on half of it. The prediction goes through a
    gene's RNA, so it misses a protein that acts whatever its RNA does, such as a kinase.

    Parameters
    ----------
    result
        From `netdag.infer` or `netdag.load`.
    genes
        One or several target genes, each of which is lowered by two standard deviations of its
        log expression; or a mapping from each gene to its change in log expression.
    raised
        Raise the genes instead. A mapping carries its own signs.

    Returns
    -------
    pandas.DataFrame
        A row per gene, largest change first: `gene` and `change`, in log expression; and `low` and
        `high`, between which 90% of the refits' predictions lie. These are empty without refits.

    Examples
    --------
    >>> netdag.knockout(result, "STAT1").head()
    >>> netdag.knockout(result, {"STAT1": -1.5, "IRF1": 0.5})
    """
    names, spreads = result.adata.var_names, gene_spreads(result)
    wanted = genes.split(",") if isinstance(genes, str) else list(genes)
    moved = np.array([_place_of(str(gene).strip(), names) for gene in wanted], dtype=np.int64)
    if isinstance(genes, Mapping):
        changes = _checked(genes)
    else:
        changes = (1 if raised else -1) * DEFAULT_SPREADS * spreads[moved]
    if not len(moved):
        raise NetdagError("Name at least one gene to knock out.")

    change = Network(result.edges, names, spreads).response(moved, changes)
    low = high = np.full(len(names), np.nan)
    if result.refits is not None:
        refits = (
            result.refits[result.refits["refit"] == k] for k in range(result.summary["n_refits"])
        )
        # Refits of the leaves are not kept, so their edges are the same in each.
        to_leaves = result.edges[result.edges["learners"] == "leaf"]
        refits = (pd.concat([edges, to_leaves]) if len(to_leaves) else edges for edges in refits)
        drawn = [Network(edges, names, spreads).response(moved, changes) for edges in refits]
        low, high = np.quantile(drawn, [(1 - COVERAGE) / 2, (1 + COVERAGE) / 2], axis=0)
        low, high = np.minimum(low, change), np.maximum(high, change)
    table = pd.DataFrame({"gene": names.to_numpy(), "change": change, "low": low, "high": high})
    return table.iloc[np.argsort(-np.abs(change), kind="stable")].reset_index(drop=True)


def gene_spreads(result: Result) -> Floats:
    """The standard deviation of each gene's log expression, in the order of `result.adata`."""
    if "variance" in result.adata.var:
        return np.sqrt(result.adata.var["variance"].to_numpy())
    if result.reliability is None:
        return np.std(result.adata.layers["decorrelated"], axis=0)
    return np.sqrt(
        result.reliability.set_index("gene")["true_variance"][result.adata.var_names].to_numpy()
    )


class Network:
    """A table of edges, ready to pass changes on."""

    def __init__(self, edges: pd.DataFrame, names: pd.Index, spreads: Floats) -> None:
        tails, heads = (names.get_indexer(edges[end]) for end in ("source", "target"))
        weights, is_open = edges["weight"].to_numpy(float), ~edges["directed"].to_numpy(bool)
        # The other way round, an edge has the same weight between standardised genes.
        turned = (weights * (spreads[tails] / spreads[heads]) ** 2)[is_open]
        self._tails, self._heads = np.r_[tails, heads[is_open]], np.r_[heads, tails[is_open]]
        self._is_open = np.r_[is_open, is_open[is_open]]
        self._weights = np.r_[weights, turned] * np.where(self._is_open, 0.5, 1)
        self._links = self._matrix(np.ones(len(self._tails)), len(names))

    def response(self, moved: Ints, changes: Floats) -> Floats:
        """An edge without a direction is taken to lead away from the moved genes."""
        steps = dijkstra(self._links, indices=moved, min_only=True)
        onward = ~self._is_open | (steps[self._heads] > steps[self._tails])
        onward &= ~np.isin(self._heads, moved)
        passing = self._matrix(self._weights * onward, len(steps)).T
        total = np.zeros(len(steps))
        total[moved] = changes
        wave = total.copy()
        for _ in range(_LONGEST_PATH):
            if not (wave := passing @ wave).any():
                break
            total += wave
        return total

    def _matrix(self, entries: Floats, size: int) -> sparse.csr_array:
        places = self._tails.astype(np.int32), self._heads.astype(np.int32)
        return sparse.csr_array((entries, places), shape=(size, size))


def _place_of(gene: str, names: pd.Index) -> int:
    found = np.flatnonzero(names == gene)
    found = found if len(found) else np.flatnonzero(names.str.casefold() == gene.casefold())
    if len(found) != 1:
        raise NetdagError(
            f"{gene!r} is none of this result's target genes. {nearest(gene, names)} To add a "
            f"gene, list it in `genes` and run again."
        )
    return int(found[0])


def _checked(changes: Mapping[str, float]) -> Floats:
    numbers = pd.to_numeric(pd.Series(list(changes.values())), errors="coerce").to_numpy(float)
    if not np.isfinite(numbers).all():
        raise NetdagError(
            f"Each change must be a number, such as -1.5, but they are {dict(changes)}."
        )
    return numbers
