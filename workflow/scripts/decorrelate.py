from netdag.jobs.job import running
from netdag.steps.decorrelate.step import gather_moments

with running(snakemake) as job:
    job.save(gather_moments(job.load("prepared"), job.load_named("dependences")))
