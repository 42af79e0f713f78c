"""Where the workflow, its configs and its profiles are installed."""

from pathlib import Path


def bundled(name: str) -> Path:
    """They lie inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return (package / "bundled" if (package / "bundled").is_dir() else package.parent) / name


def snakefile() -> str:
    """The path of the installed workflow, for `include:` or `module:` in another Snakefile."""
    return str(bundled("workflow/Snakefile"))
