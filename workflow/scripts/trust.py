from netdag.jobs.job import running
from netdag.settings.base import Seeded
from netdag.steps.learn.trust import weigh_prior

with running(snakemake) as job:
    inputs = map(job.load, ["prepared", "dependence", "holdout", "prior"])
    job.save(weigh_prior(*inputs, job.settings(Seeded)))
