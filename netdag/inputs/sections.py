"""Sections that nobody named: planes of a third axis, and sections that share their axes."""

import re

import numpy as np
import pandas as pd

from netdag.inputs.labels.columns import Labels
from netdag.util import notes
from netdag.util.arrays import Floats, Ints

_MOST_PLANES, _MOST_SECTIONS, _MOST_PROBED = 30, 1000, 20_000
_SECTION_WORD = re.compile(
    r"(?i)section|slice|slide|sample|librar|batch|donor|patient|animal|fov|bregma|orig.ident"
)


def planes_of(coordinates: Floats, sections: Labels) -> Labels | None:
    """The sections, split by a third axis that has few values and is no distance like the others.

    Planes that lie about as far apart as the cells within them are a lattice, and stay a volume.
    """
    if coordinates.shape[1] < 3:
        return None
    planes, depths = pd.factorize(coordinates[:, 2], sort=True)
    if len(depths) > min(_MOST_PLANES, len(planes) / 10):
        return None
    names = [f"plane {depth:g}" for depth in depths] + ["no plane"]
    if len(sections.names) > 1:
        names = [f"{section}, {name}" for section in sections.names for name in names]
    joint = sections.codes * (len(depths) + 1) + planes % (len(depths) + 1)
    spacing = np.median(_neighbours(coordinates[:, :2], joint, 1)[2])
    if spacing / 2 <= np.median(np.diff(depths)) <= 3 * spacing:
        return None
    notes.decide(
        f"The third axis of the positions only numbers {len(depths)} planes, which were taken as "
        "sections. If they are depths within one section, give `coordinates` the other two axes."
    )
    used, codes = np.unique(np.array(names)[joint], return_inverse=True)
    return Labels(codes.astype(np.int64), used.tolist())


def warn_of_overlap(coordinates: Floats, sections: Labels, obs: pd.DataFrame) -> None:
    """Warn if a column, or the order of the file, divides the cells into layers on the same axes.

    Such layers are intermixed, as cell types can be. But cells take up room within their section
    only, so the very closest pairs join different sections, and seldom different cell types.
    """
    cells, near, distances = _neighbours(coordinates, sections.codes, 6)
    closest = np.argsort(distances[:, 0], kind="stable")[: len(cells) // 25]
    # On a single lattice, no pair is closer than usual.
    closest = closest[distances[closest, 0] < np.median(distances[:, -1]) / 2]
    suspects = {}
    labels = {name: obs[name] for name in obs if obs[name].dtype.kind != "f"}
    for name, column in {**labels, None: pd.Series(np.arange(len(obs)) * 8 // len(obs))}.items():
        ends = column.iloc[np.column_stack([cells, near]).ravel()]
        codes, levels = pd.factorize(ends.astype(str) if ends.dtype == object else ends)
        codes = codes.reshape(len(cells), -1)
        alike = codes[:, 1:] == codes[:, :1]
        if not 1 < len(levels) <= min(_MOST_SECTIONS, len(obs) / 20):
            continue
        by_chance = ((np.bincount(codes[:, 0] + 1) / len(cells)) ** 2).sum()
        expected = max(alike[closest, 1:].sum() / 5, by_chance * len(closest))
        excludes = expected >= 10 and alike[closest, 0].sum() < expected / 3
        # Patches that lie side by side mix along their borders, and small ones do so more.
        is_mixed = alike.mean() < min(0.8, 1 - 4 * np.sqrt(len(levels) / len(obs)))
        is_named = is_mixed and bool(_SECTION_WORD.search(str(name)))
        if excludes or is_named:
            suspects[name] = (name is not None, excludes, is_named, -alike.mean(), len(levels))
    if suspects:
        likely = max(suspects, key=suspects.__getitem__)
        notes.warn(
            "Several sections seem to lie on the same axes, so that cells of different sections "
            "were taken for neighbours. Name the column of sections in `sections`"
            + ("." if likely is None else f"; it is probably {likely!r}.")
        )


def _neighbours(coordinates: Floats, groups: Ints, count: int) -> tuple[Ints, Ints, Floats]:
    """Evenly spread cells, their nearest cells in their group, and the distances to those."""
    from scipy.spatial import KDTree

    placed = np.flatnonzero(~np.isnan(coordinates[:, 0]))
    apart = 4 * np.ptp(coordinates[placed], axis=0).max() * groups[placed]
    points = np.column_stack([coordinates[placed], apart])
    probed = np.arange(0, len(placed), 1 + len(placed) // _MOST_PROBED)
    tree = KDTree(points, balanced_tree=False)
    distances, near = tree.query(points[probed], min(count + 1, len(placed)))
    # Where positions repeat, a cell need not come first among its own neighbours.
    near = np.where(near == probed[:, None], near[:, :1], near)
    return placed[probed], placed[near[:, 1:]], distances[:, 1:]
