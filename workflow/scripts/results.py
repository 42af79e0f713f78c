from netdag.jobs.job import running
from netdag.output.assemble import assemble
from netdag.output.folder import write_result
from netdag.settings.model import Settings

with running(snakemake) as job:
    steps = ["combined", "ranked", "activity", "programs", "effects", "differences"]
    made = job.load_stages(), *map(job.load, steps)
    job.load("listed")  # Its notes name the groups that were skipped.
    write_result(assemble(*made, job.load_all("groups"), job.settings(Settings)), job.ledger)
