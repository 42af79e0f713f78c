from netdag.jobs.job import running
from netdag.settings.analysis import CrossValidationSettings
from netdag.steps.learn.cross_validation import cross_validate

with running(snakemake) as job:
    inputs = map(job.load, ["prepared", "dependence", "prior"])
    job.save(cross_validate(*inputs, job.settings(CrossValidationSettings)))
