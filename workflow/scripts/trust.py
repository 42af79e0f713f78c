from netdag.jobs.job import running
from netdag.settings.base import Seeded
from netdag.steps.learn.trust import weigh_prior

with running(snakemake) as job:
    inputs = map(job.load, ["programs", "validation", "prior"])
    job.save(weigh_prior(job.load_cells(), *inputs, job.settings(Seeded)))
