from netdag.jobs.job import running
from netdag.settings.analysis import CrossValidationSettings
from netdag.steps.learn.cross_validation import cross_validate

with running(snakemake) as job:
    settings = job.settings(CrossValidationSettings)
    job.save(cross_validate(job.load_cells(), job.load("prior"), settings))
