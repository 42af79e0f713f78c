from netdag.jobs.job import running
from netdag.settings.data import PriorSettings
from netdag.steps.learn.prior import resolve_prior

with running(snakemake) as job:
    job.save(resolve_prior(job.load("measured"), job.settings(PriorSettings)))
