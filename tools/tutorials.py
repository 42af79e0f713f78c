"""Follow the tutorials as a reader would. `make pictures` keeps the pictures that they draw."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"
TUTORIALS = ["first-network", "regulons", "related-cells", "screen"]


def follow(
    name: str, folder: Path, python: Path = Path(sys.executable), demo_options: str = ""
) -> list[Path]:
    """Run a page's commands and code in their order. Returns the pictures that the page shows."""
    text = (DOCS / "tutorials" / f"{name}.md").read_text(encoding="utf-8")
    text = text.replace("netdag demo\n```", f"netdag demo {demo_options}\n```")
    program = ["import subprocess"] + [
        code if language == "python" else f"subprocess.run(['bash', '-ec', {code!r}], check=True)"
        for language, code in re.findall(r"```(bash|python)\n(.*?)```", text, re.DOTALL)
    ]
    path = f"{python.parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "MPLBACKEND": "Agg"}
    subprocess.run([python, "-c", "\n".join(program)], cwd=folder, env=environment, check=True)
    return [folder / file for file in re.findall(r"\]\(\.\./pictures/(.*?)\)", text)]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        for tutorial in TUTORIALS:
            for picture in follow(tutorial, Path(temporary)):
                shutil.copy(picture, DOCS / "pictures")
