"""Write a result with its report."""

from pathlib import Path

from netdag.errors import explained
from netdag.report.page import write_report
from netdag.results.claim import claimed
from netdag.results.folder import write_result
from netdag.results.result import Result


def save(result: Result, folder: str | Path) -> None:
    """Write the files that `netdag run` writes, in place of any earlier result in `folder`."""
    folder = Path(folder)
    with explained(), claimed(folder):
        write_result(result, folder)
        write_report(result, folder)
