"""The files that start a user's own project."""

import textwrap
from pathlib import Path

from netdag.settings.described import as_text, described_settings
from netdag.util.bundle import bundled
from netdag.util.errors import NetdagError, some

_SNAKEFILE = """\
import netdag


include: netdag.snakefile()


rule default:
    input:
        rules.all.input,
"""

_CONFIG_START = """\
# Run this project with `snakemake --cores all`.

# Each data set gets a folder of its own in here.
results: results

datasets:
  # The name of the result folder. Add as many data sets as you like.
  cells:
    # An .h5ad, .zarr, .loom, 10x or CSV input. `netdag check` shows what it holds.
    path: cells.h5ad
    # Any setting from below can also stand here, for this data set alone.

# All settings follow, with their defaults. Remove the # before one to change it.
"""


def write_project(folder: Path) -> list[Path]:
    texts = {
        folder / "config" / "config.yaml": _commented_config(),
        folder / "Snakefile": _SNAKEFILE,
    }
    for name in ("profiles/default/config.yaml", "profiles/slurm/config.yaml"):
        texts[folder / name] = bundled(name).read_text(encoding="utf-8")
    if existing := [path for path in texts if path.exists()]:
        raise NetdagError(f"This would overwrite {some(existing)}. Choose another folder.")
    for path, text in texts.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    return list(texts)


def _commented_config() -> str:
    lines, section = [_CONFIG_START], ""
    for setting in described_settings():
        if setting.section != section:
            section = setting.section
            lines.append(f"# ---- {section} ----\n")
        choices = f" One of: {', '.join(setting.choices)}." if setting.choices else ""
        lines += [f"# {line}" for line in textwrap.wrap(setting.description + choices, 96)]
        lines.append(f"#{setting.name}: {as_text(setting.default)}\n")
    return "\n".join(lines)
