from netdag.jobs.job import running
from netdag.settings.analysis import DecorrelationSettings
from netdag.steps.decorrelate.step import decorrelate_cells

with running(snakemake) as job:
    inputs = job.load("measured"), job.load_named("dependences")
    job.save(*decorrelate_cells(*inputs, job.settings(DecorrelationSettings)))
