"""Write the report."""

from pathlib import Path

from netdag.files import written_whole
from netdag.results.result import Result


def write_report(result: Result, folder: Path) -> None:
    """Write `report.html` and `figures/` into `folder`."""
    (folder / "figures").mkdir(parents=True, exist_ok=True)
    tables = result.comparison.to_html(index=False) + result.edges.to_html(index=False)
    with written_whole(folder / "report.html") as draft:
        draft.write_text(
            f'<!doctype html><meta charset="utf-8"><title>netdag</title>{tables}', encoding="utf-8"
        )
