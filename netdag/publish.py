"""Write a result with its report."""

from pathlib import Path

from netdag.results.folder import write_result
from netdag.results.result import Result


def publish(result: Result, folder: Path) -> None:
    from netdag.report.page import write_report

    write_result(result, folder)
    write_report(result, folder)
