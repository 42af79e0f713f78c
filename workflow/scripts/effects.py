from netdag.analyses.screens.effects import estimate_effects
from netdag.jobs.job import running

with running(snakemake) as job:
    job.save(estimate_effects(*map(job.load, ["responses", "prepared", "combined"])))
