from netdag.jobs.job import running
from netdag.settings.analysis import LeafSettings
from netdag.steps.learn.leaves.step import fit_chunks

with running(snakemake) as job:
    cells = job.load("prepared"), job.load_chosen_dependence()
    choices = job.load("holdout"), job.load("prior"), job.settings(LeafSettings)
    job.save(fit_chunks(int(snakemake.wildcards.number), *cells, *choices))
