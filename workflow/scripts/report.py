from pathlib import Path

from netdag.jobs.job import running
from netdag.output.folder import load
from netdag.output.report.page import write_report

with running(snakemake):
    folder = Path(snakemake.output.page).parent
    write_report(load(folder), folder)
