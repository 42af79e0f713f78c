from netdag.jobs.job import running
from netdag.settings.analysis import DependenceSettings
from netdag.steps.dependence.step import estimate_noise_variance

with running(snakemake) as job:
    inputs = job.load("measured"), job.load("cell_networks"), snakemake.wildcards.network
    job.save(estimate_noise_variance(*inputs, job.load("prior"), job.settings(DependenceSettings)))
