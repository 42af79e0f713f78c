from netdag.jobs.job import running
from netdag.settings.analysis import LeafSettings
from netdag.steps.leaves.step import fit_leaves

with running(snakemake) as job:
    inputs = job.load("prepared"), job.load_chosen_dependence(), job.settings(LeafSettings)
    job.save(fit_leaves(int(snakemake.wildcards.number), *inputs))
