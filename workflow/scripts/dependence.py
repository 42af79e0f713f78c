from netdag.jobs.job import running
from netdag.settings.analysis import DependenceSettings
from netdag.steps.dependence.step import estimate_dependence

with running(snakemake) as job:
    inputs = job.load("measured"), job.load("cell_networks"), snakemake.wildcards.network
    given = job.load("prior"), job.load("noise_variance"), job.settings(DependenceSettings)
    job.save(estimate_dependence(*inputs, *given))
