"""Follow the tutorials as a reader would. `make pictures` keeps the pictures that they draw.

`python -m tools.tutorials tissue` follows that one alone, which draws the README's picture.
"""

import re
import sys
import tempfile
from contextlib import chdir
from pathlib import Path
from typing import Any

import matplotlib
from PIL import Image

from tools.stand_ins import STAND_INS, standing_in

DOCS = Path(__file__).parents[1] / "docs"


def follow(name: str, folder: Path) -> tuple[dict[str, Any], list[Path]]:
    """Run a page's code. Returns its variables, and the pictures that the page shows."""
    text, variables = (DOCS / "tutorials" / f"{name}.md").read_text(encoding="utf-8"), {}
    loading, *analysis = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    with standing_in(name):
        exec(loading, variables)
    matplotlib.use("Agg")
    with chdir(folder):
        exec("\n".join(analysis), variables)
    return variables, [folder / file for file in re.findall(r"\]\(\.\./pictures/(.*?)\)", text)]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        for tutorial in sys.argv[1:] or STAND_INS:
            for picture in follow(tutorial, Path(temporary))[1]:
                # A palette makes the file a third as large.
                small = Image.open(picture).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
                small.save(DOCS / "pictures" / picture.name, optimize=True)
