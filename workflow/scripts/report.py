from pathlib import Path

from netdag.jobs.job import running
from netdag.report.page import write_report
from netdag.results.folder import load

with running(snakemake):
    folder = Path(snakemake.output.page).parent
    write_report(load(folder), folder)
