from netdag.jobs.job import running
from netdag.settings.analysis import DependenceSettings
from netdag.steps.dependence.step import estimate_dependence

with running(snakemake) as job:
    prepared, prior, candidates = map(job.load, ["prepared", "prior", "cell_networks"])
    name, settings = snakemake.wildcards.network, job.settings(DependenceSettings)
    job.save(estimate_dependence(prepared, candidates, name, prior, settings))
