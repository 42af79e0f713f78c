from netdag.jobs.job import running
from netdag.settings.data import PrepareSettings
from netdag.steps.measure.step import measure_expression

with running(snakemake) as job:
    inputs = map(job.load, ["prepared", "programs"])
    job.save(measure_expression(*inputs, job.settings(PrepareSettings)))
