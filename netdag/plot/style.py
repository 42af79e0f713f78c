"""What all figures share. Nothing here changes matplotlib's global state."""

from typing import TYPE_CHECKING, Any

from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from netdag.util.errors import NetdagError

if TYPE_CHECKING:
    from netdag.output.result import Result

# The two hues are from Okabe and Ito's palette for colour-blind readers.
BLUE = "#0072b2"
ORANGE = "#d55e00"
GREY = "#9aa3ab"
INK = "#1f2a33"
DIVERGING = LinearSegmentedColormap.from_list("netdag", [ORANGE, "white", BLUE])
PASTELS = "#e69f00 #56b4e9 #009e73 #cc79a7 #8c6bb1 #b2df8a #fb9a99 #a6761d #1f4e79 #80cdc1"
"""For the largest programs. The others stay grey."""

SMALL = (5.2, 3.3)
WIDE = (7.1, 3.3)
LARGE = (10.8, 7.2)


def axis_for(ax: Axes | None, size: tuple[float, float] = SMALL, **labels: Any) -> Axes:
    """The given axis or a new one of `size` inches, with a light frame and the given labels."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(color=GREY)
    ax.set(**labels)
    return ax


def needs_blocks(result: "Result") -> None:
    if result.evidence.get("on_graph"):
        raise NetdagError(
            "This figure is about blocks of cells, and this run had one graph of neighbours "
            "instead. `correlation_by_distance` shows their dependence."
        )


def literal(text: str, longest: int = 22) -> str:
    """A user's label in a form that matplotlib does not read as a formula, and SVG can hold."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    if len(text) > longest:
        text = text[: longest - 1] + "…"
    return text.replace("$", r"\$")
