"""The data behind the volcano plots, whose size does not grow with the genes."""

from typing import Any

import numpy as np

from netdag.output.result import Result
from netdag.plot.screen import likeness, volcano_points

MOST_PERTURBATIONS = 500
MOST_NAMED = 40
ALIKE = 0.5
"""The cosine similarity above which two perturbations are said to act alike."""
_GRID = 60
"""Unlabelled genes are binned on a grid of this many steps, and each bin is drawn once."""


def volcano_data(result: Result) -> list[dict[str, Any]] | None:
    """A volcano plot for each perturbation, starting with the one that changes most genes."""
    if result.perturbations is None or (screen := result.all_effects) is None:
        return None
    alike, plots = likeness(result, MOST_PERTURBATIONS), []
    strongest = result.perturbations["n_other_genes"].nlargest(MOST_PERTURBATIONS)
    for row in strongest.index:
        name, points = screen.obs_names[row], volcano_points(screen, row)
        if points.empty:
            continue
        width, height = max(float(points["x"].abs().max()), 0.1), max(float(points["y"].max()), 6)
        named = points[points["is_called"]].head(MOST_NAMED)
        rest = points.drop(named.index)
        places = np.rint(_GRID * (rest["x"] / width + 1)) * (_GRID + 1) + np.rint(
            _GRID * rest["y"] / height
        )
        others = alike[name].drop(name).nlargest(5) if name in alike else alike.iloc[:0].sum(axis=1)
        plots.append(
            {
                "name": name,
                "nCalled": int(points["is_called"].sum()),
                "size": [round(width, 3), round(height, 1), _GRID],
                "named": [[gene, round(x, 2), round(y, 1)] for gene, x, y, _ in named.itertuples()],
                "called": np.unique(places[rest["is_called"]]).astype(int).tolist(),
                "rest": np.unique(places[~rest["is_called"]]).astype(int).tolist(),
                "alike": [
                    [other, round(value, 2)] for other, value in others[others > ALIKE].items()
                ],
            }
        )
    return plots or None
