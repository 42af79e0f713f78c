from netdag.jobs.job import running
from netdag.settings.data import PrepareSettings
from netdag.steps.prepare.step import normalise

with running(snakemake) as job:
    inputs = map(job.load, ["selected", "responders", "imputed"])
    job.save(normalise(*inputs, job.settings(PrepareSettings)))
