from netdag.jobs.job import running
from netdag.steps.diagnostics.step import diagnose_fit

with running(snakemake) as job:
    job.save(diagnose_fit(job.load_stages(), job.load("combined")))
