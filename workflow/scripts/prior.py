from netdag.jobs.job import running
from netdag.prepare.prior import resolve_prior
from netdag.settings.data import PriorSettings

with running(snakemake) as job:
    job.save(resolve_prior(job.load("prepared"), job.settings(PriorSettings)))
