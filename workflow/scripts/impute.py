from netdag.jobs.job import running
from netdag.settings.data import PrepareSettings
from netdag.steps.prepare.step import impute_counts

with running(snakemake) as job:
    inputs = map(job.load, ["selected", "responders"])
    job.save(impute_counts(*inputs, job.settings(PrepareSettings)))
