"""Figures of the regulons' activity."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from netdag.plot.programs import heat_map
from netdag.plot.style import DIVERGING, axis_for, literal
from netdag.util.errors import NetdagError, nearest
from netdag.util.limits import SMALL_REGULON

if TYPE_CHECKING:
    from netdag.output.result import Result

_MOST_COLUMNS = 45
_MOST_CELLS = 20_000


def activity_by_type(result: "Result", ax: Axes | None = None) -> Axes:
    """The most specific regulons of each cell type, and their mean activity in every type."""
    activity = _activity(result)
    if result.specificity is None:
        raise NetdagError(
            "There is no map of activity by cell type, because `cell_type` was not set."
        )
    by_type = result.specificity.groupby("cell_type", sort=False)
    shown = by_type.head(int(np.clip(_MOST_COLUMNS // by_type.ngroups, 1, 10)))["regulon"].unique()
    standard = (activity[shown] - activity[shown].mean()) / activity[shown].std().clip(lower=1e-9)
    means = standard.groupby(result.adata.obs["cell_type"], observed=True).mean()
    return heat_map(means, ax, "Regulon", "Mean activity, in standard deviations")


def activity_umap(result: "Result", ax: Axes | None = None, *, regulon: str | None = None) -> Axes:
    """A regulon's or a program's activity on the input's own UMAP: by default the most specific."""
    found = [one for one in (result.activity, result.program_activity) if one is not None]
    activity = pd.concat(found, axis=1) if any(one.size for one in found) else _activity(result)
    if "X_umap" not in result.adata.obsm:
        raise NetdagError(
            'There is no UMAP of activity, because the input has no `obsm["X_umap"]`.'
        )
    has_regulons = result.regulons is not None and len(result.regulons) > 0
    regulon = regulon or (best_regulons(result) if has_regulons else activity.columns)[0]
    if regulon not in activity:
        raise NetdagError(f"There is no regulon {regulon!r}. {nearest(regulon, activity.columns)}")
    cells = np.random.default_rng(0).permutation(len(activity))[:_MOST_CELLS]
    values = activity[regulon].to_numpy()[cells]
    limit = max(np.quantile(np.abs(values), 0.98), 0.1)

    ax = axis_for(
        ax, xlabel="UMAP 1", ylabel="UMAP 2", xticks=[], yticks=[], title=literal(regulon)
    )
    size = float(np.clip(8000 / len(cells), 1, 14))
    colours: dict[str, Any] = {"cmap": DIVERGING, "vmin": -limit, "vmax": limit}
    across, up = result.adata.obsm["X_umap"][cells].T[:2]
    points = ax.scatter(across, up, s=size, c=values, lw=0, rasterized=True, **colours)
    ax.set_facecolor("#eef1f4")
    ax.figure.colorbar(points, ax.inset_axes((1.03, 0.1, 0.03, 0.8)), label="Activity")
    return ax


def best_regulons(result: "Result") -> list[str]:
    """Most specific to a cell type first; without types, most varied first. Small ones last."""
    if result.specificity is None:
        merits = _activity(result).std()
    else:
        merits = result.specificity.groupby("regulon")["specificity"].max()
    assert result.regulons is not None
    is_small = result.regulons["source"].value_counts() < SMALL_REGULON
    return sorted(merits.index, key=lambda name: (is_small[name], -merits[name]))


def _activity(result: "Result") -> pd.DataFrame:
    if (activity := result.activity) is None or activity.empty:
        raise NetdagError("There are no regulons. Set `regulators`, or use `preset: regulons`.")
    return activity
