from netdag.jobs.job import running
from netdag.steps.decorrelate.step import decorrelate_cells

with running(snakemake) as job:
    job.save(*decorrelate_cells(job.load("prepared"), job.load_named("dependences")))
