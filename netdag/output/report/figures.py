"""Draw the figures as SVG, for the page and as files."""

import base64
import io
import warnings
from dataclasses import dataclass
from pathlib import Path

from matplotlib import style
from matplotlib.figure import Figure

from netdag import plot
from netdag.output.result import Result
from netdag.plot.style import INK, LARGE, SMALL, WIDE
from netdag.util.errors import NetdagError

_NARROW = (3.4, 3.3)
_SIZES = {
    "network": LARGE,
    "changed_network": LARGE,
    "differences": (10.8, 4.8),
    "effect_map": LARGE,
    "similar_perturbations": (5.2, 4.6),
    "dendrograms": WIDE,
    "on_target": (10.8, 3.3),
    "tissue": (5.2, 4.2),
    "tissue_pairs": LARGE,
    "tissue_programs": (10.8, 9),
}
_SIZES |= dict.fromkeys(["activity_by_type", "program_genes", "programs_by_type"], (10.8, 4.2))
_SIZES |= dict.fromkeys(["block_sizes", "regularisation", "mixture", "convergence"], _NARROW)
_STYLE = {
    # Without a salt the ids in an SVG are random.
    "svg.hashsalt": "netdag",
    "svg.fonttype": "none",
    "font.size": 9.5,
    **dict.fromkeys(["text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"], INK),
}


@dataclass(frozen=True)
class Drawn:
    """A figure as a data URL, or else the reason why this result has no such figure."""

    url: str = ""
    reason: str = ""


def write_figures(result: Result, folder: Path) -> dict[str, Drawn]:
    """Draw each figure of `netdag.plot` into `folder/<name>.svg`."""
    figures = {}
    folder.mkdir()
    for name in plot.__all__:
        try:
            svg = _draw(result, name)
        except NetdagError as nothing:
            figures[name] = Drawn(reason=str(nothing))
            continue
        (folder / f"{name}.svg").write_bytes(svg)
        figures[name] = Drawn(f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}")
    return figures


def _draw(result: Result, name: str) -> bytes:
    svg = io.BytesIO()
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        # Text stays text, so it is the reader's fonts that must have the letters.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        figure = Figure(_SIZES.get(name, SMALL), layout="constrained")
        ax = getattr(plot, name)(result, ax=figure.subplots())
        # Maps have the tissue's shape, and would leave the rest of the figure blank.
        crop = "tight" if ax.get_box_aspect() else None
        figure.savefig(svg, format="svg", metadata={"Date": None}, bbox_inches=crop)
    return svg.getvalue()
