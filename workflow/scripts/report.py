from pathlib import Path

from netdag.jobs.guard import say
from netdag.jobs.job import running
from netdag.output.folder import load
from netdag.output.report.page import write_report

with running(snakemake) as job:
    write_report(load(job.ledger.folder, in_memory=False), job.ledger)
    say(f"The report is in {Path(snakemake.output.page).resolve()}")
