"""The cells' positions in tissue, and the sections that they lie in."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from netdag.inputs.labels.columns import Labels, as_labels, is_missing
from netdag.inputs.sections import planes_of, warn_of_overlap
from netdag.inputs.source import Source
from netdag.inputs.text.numbers import MISSING
from netdag.settings.data import PrepareSettings
from netdag.util import notes
from netdag.util.arrays import Floats, Ints
from netdag.util.errors import NetdagError, nearest, some

_COSMX_KEYS = ("spatial_fov", "global")
"""Where squidpy and SpatialData keep CosMx's positions. Their `spatial` restarts in each field."""
_COSMX_COLUMNS = ["CenterX_global_px", "CenterY_global_px"]
VENDORS_COLUMNS = (
    _COSMX_COLUMNS,
    ["x_centroid", "y_centroid"],
    ["center_x", "center_y"],
    ["pxl_col_in_fullres", "pxl_row_in_fullres"],
)
_CURE = "Give `coordinates` a key of `obsm`, two or three columns of `obs`, or `none`."


@dataclass(frozen=True)
class Positions:
    """`coordinates` is cells x 2 or 3, in the file's order. A cell without a position has NaN."""

    coordinates: Floats
    sections: Labels

    def of_cells(self, cells: Ints) -> "Positions":
        return Positions(self.coordinates[cells], self.sections.of_cells(cells))


def read_positions(source: Source, settings: PrepareSettings) -> Positions | None:
    """The positions of all cells, or None if there are none or they are not to be used."""
    is_auto = settings.coordinates == ["auto"]
    names = usual_place(source) if is_auto else settings.coordinates
    if names == ["none"] or settings.cell_network is not None:
        if usual_place(source):
            notes.decide(
                "The cells' positions were ignored, since `cell_network` gives their neighbours."
                if settings.cell_network
                else "The cells' positions were ignored, since `coordinates` is `none`, as it is "
                "by default with `preset: paper`, `max_block_size: 1`, `n_blocks` or `cut_height`."
            )
        return None
    if not names:
        if settings.sections is not None:
            notes.warn(f"`sections` has no effect, since no positions were found. {_CURE}")
        elif likely := [key for key in source.obsm if "spatial" in key.lower()]:
            notes.decide(f"{some(likely)} of `obsm` was not read as positions. {_CURE}")
        return None
    place = f"{some(names)} of `{'obsm' if len(names) == 1 else 'obs'}`"
    try:
        coordinates = _usable(axes_in(source, names), source.obs.index)
    except NetdagError as error:
        if not is_auto:
            raise NetdagError(f"`coordinates` cannot be {place}: {error} {_CURE}") from None
        notes.warn(f"The positions in {place} were not used: {error} {_CURE}")
        return None
    notes.decide(f"The cells' positions were read from {place}.")
    sections = read_sections(source, settings)
    if (planes := planes_of(coordinates, sections)) is not None:
        coordinates, sections = coordinates[:, :2], planes
    warn_of_overlap(coordinates, sections, source.obs)
    return Positions(coordinates, sections)


def read_sections(source: Source, settings: PrepareSettings) -> Labels:
    """The section of each cell, whether or not the cells have positions."""
    obs = source.obs
    if (name := settings.sections) is not None:
        if name not in obs:
            raise NetdagError(
                f"`sections` names the column {name!r}, which the cells do not have. "
                + nearest(name, obs.columns)
            )
        sections = as_labels(obs[name])
        if len(sections.names) > len(obs) / 2:
            raise NetdagError(
                f"`sections` names the column {name!r}, but its {len(sections.names):,} different "
                "values do not group the cells. Name a column of labels."
            )
        return sections
    place = usual_place(source) if settings.coordinates == ["auto"] else settings.coordinates
    if not (columns := named_sections(source, place)):
        return Labels(np.zeros(len(obs), np.int64), ["section"])
    notes.decide(f"The sections were taken from {some(columns)}. `sections` names another column.")
    labels = obs[columns[0]]
    for name in columns[1:]:
        within = ("/" + obs[name].astype(str)).where(~is_missing(obs[name]), "")
        labels = (labels.astype(str) + within).rename(name)
    return as_labels(labels)


def named_sections(source: Source, place: list[str]) -> list[str]:
    """CosMx's fields of view are sections only for the positions that restart in each."""
    is_global = place == _COSMX_COLUMNS or bool(set(place) & set(_COSMX_KEYS))
    return [name for name in source.sections if not (is_global and name.startswith("fov"))]


def usual_place(source: Source) -> list[str]:
    """The key of `obsm` or the columns of `obs` that `coordinates: auto` takes, if any."""
    if source.is_joined and "spatial" in source.obsm:
        return ["spatial"]
    keys = [[key] for key in (*_COSMX_KEYS, "spatial") if key in source.obsm]
    columns = [pair for pair in VENDORS_COLUMNS if set(pair) <= set(source.obs)]
    if "spatial" not in source.obsm:
        return next(iter(columns), [])
    return _COSMX_COLUMNS if keys == [["spatial"]] and _COSMX_COLUMNS in columns else keys[0]


def axes_in(source: Source, names: list[str]) -> Floats:
    """Cells x 2 or 3 numbers, from a key of `obsm` or from columns of `obs`."""
    choices = list(source.obsm if len(names) == 1 else source.obs)
    for name in names:
        if name not in choices:
            raise NetdagError(f"there is no {name!r}. {nearest(name, choices)}")
    entry = source.obsm[names[0]]() if len(names) == 1 else source.obs[names]
    shape: tuple[int, ...] = getattr(entry, "shape", ())
    if len(shape) != 2 or shape[0] != len(source.obs) or shape[1] not in (2, 3):
        raise NetdagError(f"the shape is {shape}, and not {len(source.obs):,} cells x 2 or 3 axes.")
    axes = []
    for _, column in pd.DataFrame(entry.toarray() if sparse.issparse(entry) else entry).items():
        values = column if column.dtype.kind in "iuf" else column.astype(object)
        numbers = pd.to_numeric(values, errors="coerce")
        words = values[numbers.isna() & values.notna()].astype(str)
        if len(words := words[~words.isin(MISSING)]):
            raise NetdagError(f"there is text among the numbers: {some(words.unique(), 3)}.")
        axes.append(numbers.to_numpy(np.float64, na_value=np.nan))
    return np.column_stack(axes)


def _usable(axes: Floats, cells: pd.Index) -> Floats:
    """Without a third axis that says nothing."""
    varying = [axis for axis in axes.T if len(np.unique(axis[np.isfinite(axis)])) > 1]
    coordinates = np.column_stack(varying) if len(varying) >= 2 else axes
    lost = ~np.isfinite(coordinates).all(axis=1)
    if lost.mean() > 0.5:
        raise NetdagError(f"{lost.sum():,} of the {len(cells):,} cells have no position.")
    if not varying:
        raise NetdagError("all cells have the same position.")
    if len(varying) == 2 < axes.shape[1]:
        notes.decide("One of the three axes of the positions is constant, and was left out.")
    if lost.any():
        notes.warn(
            f"{lost.sum():,} of the {len(cells):,} cells have no position: "
            f"{some(cells[lost], 3)}. They were kept, as cells without neighbours."
        )
    coordinates[lost] = np.nan
    return coordinates
